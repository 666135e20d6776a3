import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.experiments.campaigns import fill, query, square
from thiefkit import Solution
from thiefkit.experiments.export import run_rows
from thiefkit.experiments.runs import Outcome

RELEASED = Path(__file__).parents[1] / "released" / "files"


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_file_and_the_data_frame_have_the_same_row_for_each_run(cli):
    shutil.copyfile(RELEASED / "store.db", "runs.db")

    assert cli("export", "runs.db", "--csv", "runs.csv").status == 0

    frame = pd.DataFrame(run_rows("runs.db"))
    pd.testing.assert_frame_equal(frame, pd.read_csv("runs.csv"))
    stored = "SELECT objective FROM runs JOIN solvers s ON s.id = solver_id WHERE kind != 'bound'"
    assert [(row["objective"],) for row in run_rows("runs.db")] == query(
        "runs.db", f"{stored} ORDER BY runs.id"
    )


def test_check_scores_each_solution_at_the_stored_objective(cli):
    shutil.copyfile(RELEASED / "store.db", "runs.db")

    outcome = cli("export", "runs.db", "--solutions", "new/best")

    best = dict(
        query(
            "runs.db",
            "SELECT name, max(objective) FROM runs JOIN instances i ON i.id = instance_id"
            " GROUP BY name",
        )
    )
    for file in (RELEASED / "small.ttp", RELEASED / "matrix.thop"):
        checked = cli("check", file, f"new/best/{file.stem}.sol", "--json").json
        assert checked["objective"] == pytest.approx(best[file.stem], rel=1e-12)
    assert "no run found a solution on 1 instance" in outcome.err


def test_the_solution_of_a_bound_counts_unless_solvers_are_chosen(cli):
    proof = Outcome("optimal", 100, 100, solution=Solution([0, 1, 2, 3], [0, 1]))
    fill("runs.db", square(), {"a": [-40]}, bound=proof)

    for flags, items in [([], "[1,2]"), (["--solver", "a"], "[]")]:
        cli("export", "runs.db", "--solutions", ".", *flags)
        assert Path("square.sol").read_text() == f"[1,2,3,4]\n{items}\n"


def test_odd_and_clashing_names_each_get_a_file_inside_the_folder(cli):
    names = ["../up", "a/b", "a_b", "A_B", "a\\b", "..", "-rf", "nul", "twin", "twin", "=é\n"]
    names += ["x" * 300, "x" * 301, "plain_1.5"]
    for capacity, name in enumerate(names, start=1):
        fill("runs.db", square(name=name, capacity=capacity), {"a": [1]})

    assert cli("export", "runs.db", "--solutions", "out", "--csv", "out/runs.csv").status == 0
    cli("export", "runs.db", "--solutions", "one", "--instance", "a_b")

    written = {path.name for path in Path("out").glob("*.sol")}
    assert len({name.lower() for name in written}) == len(names)
    assert [name for name in written if name[0] in ".-" or name == "nul.sol"] == []
    assert {"plain_1.5.sol", *(path.name for path in Path("one").iterdir())} < written
    assert {path.name for path in Path().iterdir()} == {"runs.db", "out", "one"}
    assert "'=é" in Path("out/runs.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("export square.sol", "say what to export"),
        ("export square.sol --solutions .", "also reads or writes it"),
        ("export square.sol --csv square.sol", "also reads or writes it"),
        ("export square.sol --csv square.sol-backlog", "also reads or writes it"),
        ("report square.sol --csv square.sol-backlog", "also reads or writes it"),
        ("export square.sol --csv empty/square.sol --solutions empty", "also reads or writes it"),
        ("export square.sol --solutions square.sol-backlog", "the store needs that name"),
        ("export square.sol --solutions thesis.txt", "cannot be made a folder"),
        ("export square.sol --solutions linked", "is a link"),
    ],
)
def test_no_output_takes_the_place_of_another_file(arguments, message, cli):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}

    fill("square.sol", square(), {"a": [1]})
    Path("thesis.txt").write_text("my thesis")
    for folder in ("empty", "linked"):
        Path(folder).mkdir()
    Path("linked/square.sol").symlink_to("../thesis.txt")
    before = contents()

    outcome = cli(*arguments.split())

    assert (outcome.status, contents()) == (2, before)
    assert message in outcome.err
