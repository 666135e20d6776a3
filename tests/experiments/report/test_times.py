"""A report at chosen times, its figures as files, and the mark of unconfirmed values."""

import re

import pytest
from matplotlib.image import imread

from tests.experiments.campaigns import EMPTY_HANDED, fill, square
from thiefkit.experiments.runs import Outcome


def run(*trace, printed=()):
    seconds, objective = max(trace[-1][0], 10), trace[-1][1]
    answer = {"solution": EMPTY_HANDED, "trace": trace, "unconfirmed": printed}
    return Outcome("feasible", objective, None, seconds, **answer)


def figures_at(rows, *columns):
    return {(row["at"], row["solver"]): tuple(row[each] for each in columns) for row in rows}


def test_the_tests_at_each_time_go_by_what_the_runs_had_then(store, report):
    for number in range(6):
        hare = [run((0.5, 50 + seed)) for seed in range(4)]
        tortoise = [run((0.5, 10 + seed), (5, 80 + seed)) for seed in range(4)]
        fill(
            store, square(name=f"s{number}", capacity=number + 1), {"hare": hare, "slow": tortoise}
        )

    text, rows = report("--at", "5,1", "--at", "1")

    assert figures_at(rows, "mean") == {
        ("1.0", "hare"): ("51.5",),
        ("1.0", "slow"): ("11.5",),
        **{(at, "hare"): ("51.5",) for at in ("5.0", "")},
        **{(at, "slow"): ("81.5",) for at in ("5.0", "")},
    }
    verdicts = re.findall(r"Significance \((.*?)\).*? (\w+) \w+ 6 0 0 0.0312 0.0312 better", text)
    assert verdicts == [
        ("TTP, 10 s, at 1 s", "hare"),
        ("TTP, 10 s, at 5 s", "slow"),
        ("TTP, 10 s", "slow"),
    ]
    assert "hare 1.00* 2.00 2.00 slow 2.00 1.00* 1.00*" in text
    assert "?" not in text


def test_a_run_counts_only_from_its_first_solution_and_whole_at_its_limit(store, report):
    fill(store, square(), {"late": [run((10.2, 70))], "broken": [Outcome("failed", error="no")]})

    text, rows = report("--at", "9,10,60")

    found = figures_at(rows, "best", "failed")
    assert [found[at, "late"][0] for at in ("9.0", "10.0", "60.0", "")] == ["", *["70.0"] * 3]
    assert found["9.0", "broken"] == ("", "1")
    assert re.findall(r"Note: (\d+) s is past the time limit", text) == ["60"]


def test_without_times_the_csv_keeps_its_columns(store, report):
    fill(store, square(), {"a": [1]})
    assert list(report()[1][0])[-1] == "doubtful_source"


def test_every_form_marks_a_value_that_a_program_only_printed(store, report, tmp_path):
    theirs = [run((9, 90), printed=((0.5, 60),))]
    fill(store, square(), {"ours": [run((0.5, 40))], "theirs": theirs})
    page, latex, folder = tmp_path / "page.html", tmp_path / "tables.tex", tmp_path / "figures"

    text, rows = report("--at", "1", "--html", page, "--latex", latex, "--figures", folder)

    assert figures_at(rows, "mean", "unconfirmed") == {
        ("1.0", "ours"): ("40.0", "0"),
        ("1.0", "theirs"): ("60.0", "1"),
        ("", "ours"): ("40.0", "0"),
        ("", "theirs"): ("90.0", "0"),
    }
    for form in (text, page.read_text(), latex.read_text()):
        assert "60.00?" in form
        assert "the evaluator has not confirmed" in form
        assert not re.search(r"[49]0\.00\?", form)
    assert "Circles mark" in page.read_text()
    assert "tab:tables:ttp-10-s-at-1-s:results" in latex.read_text()

    names = {f"ttp-10-s-{each}" for each in ("box-plots", "convergence", "performance-profile")}
    names |= {"ttp-10-s-at-1-s-box-plots", "ttp-10-s-at-1-s-performance-profile"}
    assert {file.name for file in folder.iterdir()} == {
        f"{name}.{extension}" for name in names for extension in ("pdf", "png")
    }
    assert imread(folder / "ttp-10-s-convergence.png").shape[1] == 1432
    assert b"/Type3" not in (folder / "ttp-10-s-convergence.pdf").read_bytes()


@pytest.mark.parametrize("times", ["0", "-1", "1,,2", "10s", "nan", "inf"])
def test_a_time_that_is_none_is_refused(times, store, cli):
    done = cli("report", store, f"--at={times}")
    assert done.status == 2
    assert "--at takes seconds above 0" in done.err
