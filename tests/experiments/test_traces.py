"""The curves, as IOHanalyzer's custom import needs them."""

import pandas as pd
import pytest

from tests.experiments.campaigns import EMPTY_HANDED, fill, square
from thiefkit.experiments.runs import Limits, Outcome


@pytest.fixture
def exported(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def export():
        done = cli("export", "runs.db", "--traces", "traces.csv")
        assert done.status == 0, done.err
        return pd.read_csv("traces.csv"), done.err

    return export


def run(*trace, printed=()):
    seconds, objective = trace[-1]
    answer = {"solution": EMPTY_HANDED, "trace": trace, "unconfirmed": printed}
    return Outcome("feasible", objective, None, seconds, **answer)


def test_the_runs_of_a_solver_share_their_times_which_are_rounded_up(exported):
    first = run((0.0001, 1), (0.0021, 2), (0.0022, 3), (1.2341, 9))
    second = run((0.5, 7), printed=((0.002, 5),))
    fill("runs.db", square(), {"a": [first, second, Outcome("unknown", seconds=10)]})

    frame, notes = exported()

    assert list(frame) == [
        "milliseconds",
        "objective",
        "instance",
        "solver",
        "cities",
        "seed",
        "confirmed",
    ]
    table = frame.pivot(index="milliseconds", columns="seed")
    assert table.index.tolist() == [2, 3, 500, 1240]
    assert table["objective"].to_numpy().T.tolist() == [[1, 3, 3, 9], [5, 5, 7, 7]]
    assert table["confirmed"].to_numpy().T.tolist() == [[1, 1, 1, 1], [0, 0, 1, 1]]
    assert "leaves out 1 run without a solution" in notes


def test_a_curve_has_two_times_at_least_and_other_limits_make_another_solver(exported):
    for limits in (Limits(1), Limits(2)):
        fill("runs.db", square(), {"a": [run((0.0, 4))]}, limits)

    frame, _ = exported()

    assert frame["solver"].tolist() == ["a (1 s)"] * 2 + ["a (2 s)"] * 2
    assert frame["milliseconds"].tolist() == [1, 2, 1, 2]


def test_without_any_solution_there_is_no_file(cli, tmp_path):
    fill(tmp_path / "runs.db", square(), {"a": [Outcome("failed", error="no")]})
    done = cli("export", tmp_path / "runs.db", "--traces", tmp_path / "traces.csv")
    assert (done.status, (tmp_path / "traces.csv").exists()) == (2, False)
    assert "no curve" in done.err
