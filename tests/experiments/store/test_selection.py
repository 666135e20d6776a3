import csv

import pytest

from tests.experiments.campaigns import fill, square
from thiefkit.experiments.export import run_rows
from thiefkit.experiments.runs import Outcome

THOP = {"renting_ratio": None, "max_time": 50}


@pytest.fixture
def store(tmp_path):
    path = tmp_path / "runs.db"
    elsewhere = Outcome(
        "feasible", 100, 160, machine={"processor": "b"}, versions={"thiefkit": "2"}
    )
    here = Outcome("feasible", 80, machine={"processor": "a"}, versions={"thiefkit": "1"})
    fill(path, square(name="x[1]"), {"ea": [here], "gats": [elsewhere]})
    fill(path, square(name="x1", capacity=1), {"ea": [1]})
    fill(path, square(name="both", capacity=2), {"ea2": [1]})
    fill(path, square(name="both", **THOP), {"ea2": [1]})
    return path


@pytest.mark.parametrize(
    ("solvers", "instances", "chosen"),
    [
        ([], ["x[1]"], "x[1]/ea x[1]/gats"),
        ("ea", "x*", "x[1]/ea x1/ea"),
        (["g*", "ea?"], [], "x[1]/gats both.ttp/ea2 both.thop/ea2"),
        ([], ["both"], "both.ttp/ea2 both.thop/ea2"),
        ([], ["*.thop", "x[0-9]"], "x1/ea both.thop/ea2"),
    ],
)
def test_runs_are_chosen_by_names_and_patterns(solvers, instances, chosen, store):
    rows = run_rows(store, solvers=solvers, instances=instances)
    assert [f"{row['instance']}/{row['solver']}" for row in rows] == chosen.split()


@pytest.mark.parametrize("command", ["report", "export"])
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--solver ea --solver rls", "no solver matches 'rls'; the store has 'ea', 'ea2', 'gats'"),
        ("--instance y*", "the store has 'both.thop', 'both.ttp', 'x1', 'x[1]'"),
        ("--solver gats --instance x1", "no run on those instances; these do: 'ea'"),
    ],
)
def test_a_choice_of_nothing_says_what_there_is(command, flags, message, store, cli):
    outcome = cli(command, store, "--csv", store.with_suffix(".csv"), *flags.split())

    assert (outcome.status, store.with_suffix(".csv").exists()) == (2, False)
    assert message in outcome.err


def test_a_report_on_a_part_measures_it_against_the_whole(store, cli):
    out = store.with_suffix(".csv")

    text = cli("report", store, "--solver", "ea", "--instance", "x[1]", "--csv", out).out

    [row] = csv.DictReader(out.read_text().splitlines())
    assert (row["best_known"], row["bound"]) == ("100.0", "160.0")
    assert "1 run of 1 solver on 1 instance, chosen from 5" in text
    assert "kinds of processor" not in text
    assert "2 kinds of processor" in cli("report", store).out
