"""The manual's examples run, its links lead somewhere, and its reference is complete."""

import ast
import csv
import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer.main

import thiefkit
from thiefkit.cli.main import app
from thiefkit.testing import assert_crosscheck

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
API = DOCS / "api.md"
TUTORIAL, TRIPS = DOCS / "tutorial.md", DOCS / "trips.md"
PARTS, POPULATIONS, TUNING = DOCS / "parts.md", DOCS / "populations.md", DOCS / "tuning.md"
WITH_OWN_TESTS = (TUTORIAL, TRIPS, PARTS, POPULATIONS, TUNING)
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]
BLOCK = re.compile(r"^ *```([\w{}-]*)[^\n]*\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ (?:scripts/)?thiefkit (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
PATH = re.compile(r"`([\w.-]+/[\w./-]*)`")
# Other lines show times, or values that depend on the time given.
PROVEN_LINES = re.compile(r"^(?:instance|status|objective|bound|gap) .*", re.MULTILINE)


def examples_of(page):
    return [block for block in BLOCK.findall(page.read_text()) if block[0] in ("python", "console")]


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def name_of(page):
    return str(page.relative_to(ROOT))


def links_of(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text()))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in links]


@pytest.fixture
def follow(cli, capfd, examples, tmp_path, monkeypatch):
    """Runs a page's examples in order. Gives the names that they define, and what each printed."""
    shutil.copytree(examples, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    def run(page):
        namespace, printed = {"__name__": "example"}, []
        for language, text in examples_of(page):
            if language == "python":
                exec(compile(text, page.name, "exec"), namespace)
                printed.append(capfd.readouterr().out)
                continue
            for command, shown in COMMAND.findall(text.replace("\\\n", "")):
                outcome = cli(*shlex.split(command, comments=True))
                assert outcome.status == 0, f"{command}\n{outcome.out}{outcome.err}"
                if re.search(r"^status +optimal", shown, re.MULTILINE):
                    assert PROVEN_LINES.findall(outcome.out) == PROVEN_LINES.findall(shown)
                printed.append(outcome.out)
        return namespace, printed

    return run


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if examples_of(page) and page not in WITH_OWN_TESTS],
    ids=name_of,
)
def test_the_examples_of_a_page_run_in_order(page, follow):
    _, printed = follow(page)
    assert printed


def test_the_tutorial_catches_its_bug_and_then_compares_the_mended_heuristic(follow):
    names, (_, failure, diagnosis, _, _, report) = follow(TUTORIAL)
    shown = [text for language, text in BLOCK.findall(TUTORIAL.read_text()) if language == "text"]
    assert shown[0].removesuffix("...\n") in failure
    assert shown[1] == diagnosis
    saved = Path(re.search(r"smallest failing instance: (.*)", failure)[1])
    assert thiefkit.read(saved).problem == "ttp"
    shutil.rmtree(saved.parent)

    assert (names["score"].runs, names["score"].failed) == (25, 0)
    assert [run.status for run in names["runs"]] == ["feasible"] * 12
    assert "(TTP, 30 iterations)" in report
    assert re.search(r"joint +climb +6 +0 +0 +0\.03\d* +0\.03\d* +better", report)
    assert re.search(r"^ +70 +1 +-[\d.]+ +100\.00\*", report, re.MULTILINE)
    assert "Too few seeds for a test: it takes 4" in report
    assert "<img" in Path("climb.html").read_text()


def test_the_tutorial_of_trips_shows_its_files_and_its_answers_as_they_are(follow, examples):
    _, (summary, *solved) = follow(TRIPS)
    page = TRIPS.read_text()
    assert summary in page
    routes = re.findall(r"^(?:solution|route) .*", solved[0] + solved[2], re.MULTILINE)
    assert [line in page for line in routes] == [True] * 4

    excerpts = [text for language, text in BLOCK.findall(page) if language == "text"]
    for excerpt, name in zip(excerpts, ("pickups.csv", "minutes.csv"), strict=True):
        assert set(excerpt.splitlines()) <= {"...", *(examples / name).read_text().splitlines()}
    for stop in csv.DictReader(Path("stops.csv").read_text("utf-8-sig").splitlines()):
        cells = (stop | {"arrival_time": f"{float(stop['arrival_time']):.0f}"}).values()
        assert f"| {' | '.join(cells)} |".replace("  ", " ") in page


def test_the_heuristic_from_parts_is_short_public_right_and_better_than_s5(follow):
    names, _ = follow(PARTS)
    heuristic = examples_of(PARTS)[0][1]
    assert len(heuristic.splitlines()) <= 60
    assert set(re.findall(r"\bparts\.(\w+)", heuristic)) <= set(thiefkit.parts.__all__)
    assert set(re.findall(r"\bthiefkit\.(\w+)", heuristic)) <= set(thiefkit.__all__)
    assert "._" not in heuristic

    # An iteration of the guide's is two of s5's: a tour in both directions.
    s5 = thiefkit.solve(names["instance"], "s5", max_iterations=10, bound=False)
    assert names["result"].objective > s5.objective
    assert_crosscheck(names["restarts"], problem="ttp", seeds=1, max_iterations=2)


def test_the_pymoo_algorithm_improves_on_a_random_population(follow):
    names, _ = follow(POPULATIONS)
    assert not names["scores"].feasible.all()
    assert names["result"].objective > names["repaired"].objectives.max()


def test_the_tuned_parameters_take_effect_and_are_tested_on_other_instances(follow):
    names, (*_, report) = follow(TUNING)
    assert len({trial.value for trial in names["study"].trials}) > 1
    instances = names["training"] + names["testing"]
    assert len({instance.fingerprint for instance in instances}) == len(instances)

    tuned = [run.objective for run in names["runs"] if run.solver == "tuned" and run.seed == 2]
    settings = {"parameters": names["study"].best_params, "seed": 2, **names["limits"]}
    again = [thiefkit.solve(each, "joint", **settings).objective for each in names["testing"]]
    assert tuned == again
    assert "24 runs of 2 solvers on 6 instances" in report


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for target, anchor in links_of(page):
        assert target.exists()
        assert not anchor or anchor in anchors_of(target)


@pytest.mark.parametrize("name", ["architecture.md", "glossary.md"])
def test_every_path_in_a_guide_to_the_code_exists(name):
    paths = PATH.findall(BLOCK.sub("", (ROOT / "docs" / name).read_text()))
    assert paths
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_code_of_each_term_opens_with_the_source_that_the_glossary_gives():
    rows = re.findall(
        r"\| ([^|]+ \d{4}) \| (.+) \|$", (ROOT / "docs/glossary.md").read_text(), re.M
    )
    assert rows
    for source, places in rows:
        for path in (ROOT / place for place in PATH.findall(places)):
            module = path / "__init__.py" if path.is_dir() else path
            opening = ast.get_docstring(ast.parse(module.read_text()))
            assert [word for word in re.findall(r"\w+", source) if word not in opening] == [], path


def test_the_readme_links_every_page_or_the_index_of_its_section():
    linked = {target for target, _ in links_of(ROOT / "README.md")}
    for index in [page for page in linked if page.name == "index.md"]:
        linked |= {target for target, _ in links_of(index) if target.parent == index.parent}
    # The site's front page stands in for the README.
    assert set(PAGES) - linked == {ROOT / "README.md", DOCS / "index.md"}


def test_every_page_that_the_code_names_exists():
    folders = ("thiefkit", "bounds", "heuristics", "models", "scripts", "tests")
    source = "".join(file.read_text() for name in folders for file in (ROOT / name).rglob("*.py"))
    mentions = set(re.findall(r"\b(docs/[\w/-]+\.md)#?([\w-]*)", source))
    assert mentions
    for page, anchor in mentions:
        assert anchor in {"", *anchors_of(ROOT / page)}, page


def test_the_citation_has_the_version_of_the_package():
    assert f"\nversion: {thiefkit.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_reference_names_every_command_and_flag():
    reference = (ROOT / "docs/command-line.md").read_text()
    for name, command in typer.main.get_command(app).commands.items():
        usage = re.search(rf"^thiefkit {name}\b.*(\n +.*)*", reference, re.MULTILINE)[0]
        flags = [option.opts for option in command.params if option.opts[0].startswith("-")]
        assert [names for names in flags if not any(flag in usage for flag in names)] == []


def test_the_reference_names_all_that_the_package_exports():
    listed = re.findall(r"^\.\. auto\w+:: thiefkit\.(\w+)(?:\(.*)?$", API.read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(thiefkit.__all__)
    assert [name for name in listed if not getattr(thiefkit, name).__doc__] == []


def test_the_reference_names_all_the_parts_and_their_members():
    entries = r"^\.\. auto\w+:: thiefkit\.parts\.(\w+)\n(?: +:members: (.*))?"
    listed = dict(re.findall(entries, API.read_text(), re.MULTILINE))
    assert sorted(listed) == sorted(thiefkit.parts.__all__)
    for name, members in listed.items():
        part = getattr(thiefkit.parts, name)
        public = [member for member in vars(part) if not member.startswith("_")]
        assert sorted(re.findall(r"\w+", members)) == sorted(public)
        assert all(each.__doc__ for each in [part, *(getattr(part, member) for member in public)])


def test_the_reference_chooses_each_member_that_it_promises():
    assert not re.search(r"automodule|:members:\s*$", API.read_text(), re.MULTILINE)
