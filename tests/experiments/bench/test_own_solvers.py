import math
import pickle
import shlex
import sys
from dataclasses import dataclass, replace

import numpy as np
import pytest

from tests.experiments.campaigns import PATIENCE, query, square
from thiefkit import Progress, Solution
from thiefkit.experiments.arrivals import Arrivals
from thiefkit.experiments.bench import bench
from thiefkit.experiments.bench.entrants import as_stored, parse_entrants
from thiefkit.experiments.bench.jobs import Job, perform
from thiefkit.experiments.store import open_store

SOLVER = """
from thiefkit import Progress, Solution

def run(instance, parameters, budget, rng, initial):
    from helpers import COUNT
    yield Progress(Solution([0, 1, 2, 3], range(parameters.get("count", COUNT))))
"""
# It never flushes, and goes on only when its first lines have been seen.
PROGRAM = """
import os, sys, time

print("objective: -90")
print("objective: 1000")
while not os.path.exists(sys.argv[3]):
    time.sleep(0.01)
print("objective: -40")
open(sys.argv[2], "w").write("[1,2,3,4] []")
"""


@dataclass(frozen=True)
class Options:
    count: int = 0


def taker(instance, parameters: Options, budget, rng, initial):
    yield Progress(Solution([0, 1, 2, 3], range(parameters.count)))


@pytest.fixture
def file(tmp_path):
    (tmp_path / "helpers.py").write_text("COUNT = 0")
    (tmp_path / "mine.py").write_text(SOLVER)
    return f"{tmp_path}/mine.py:run"


def test_labels_parameters_and_seeds_are_stored_and_an_edit_is_a_new_solver(file, store, tmp_path):
    solvers = {
        "file": file,
        "file, greedy": (file, {"count": np.int64(2)}),
        "object": taker,
        "object, greedy": (taker, Options(2)),
        "module": f"{__name__}:taker:count=2",
    }

    def campaign(**options):
        options |= {"max_iterations": 1, "bound": False, "workers": 1}
        runs = bench(square(), solvers, store=store, seeds=np.array([7, 0]), **options)
        return [(run.seed, run.solver, run.objective) for run in runs]

    # The files were read at the start, so this edit does not reach the campaign under way.
    first = campaign(on_progress=lambda _: (tmp_path / "helpers.py").write_text("COUNT = 2"))

    objectives = dict(zip(solvers, [-40, 100, -40, 100, 100], strict=True))
    assert first == [(seed, *each) for seed in (7, 0) for each in objectives.items()]
    with open_store(store) as results:
        facts = results.solvers()
    assert [facts[label].parameters.get("count") for label in solvers] == [None, 2, 0, 2, 2]
    assert campaign()[:2] == [(7, "file #2", 100), (7, "file, greedy #2", 100)]
    assert query(store, "SELECT count(*) FROM runs") == [(14,)]


def test_a_function_whose_parameters_an_earlier_release_did_not_store_had_its_defaults():
    default, other = parse_entrants({"a": taker, "b": (taker, {"count": 1})}, [])
    old = default.facts._replace(parameters={})

    assert as_stored(default, [old]) == replace(default, facts=old)
    assert as_stored(other, [old]) == other


def test_the_command_takes_a_list_of_seeds(arguments, program, cli):
    assert cli(*arguments, "--seeds", "3,8-9").status == 0

    assert sorted(program.started) == [3, 8, 9]


def test_a_programs_claims_are_timed_while_it_runs_and_stay_unconfirmed(tmp_path, monkeypatch):
    seen, look = tmp_path / "seen", Arrivals.look

    def look_and_tell(arrivals):
        look(arrivals)
        if arrivals.seconds(len("objective: -90\nobjective: 1000\n"), math.inf) < math.inf:
            seen.touch()

    monkeypatch.setattr(Arrivals, "look", look_and_tell)
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    (tmp_path / "program.py").write_text(PROGRAM)
    words = [sys.executable, str(tmp_path / "program.py"), "{instance}", "{output}", str(seen)]
    [entrant] = parse_entrants([], [shlex.join(words)])

    outcome = perform(pickle.dumps(Job(square(), entrant, 1, 600, None, PATIENCE)))

    assert outcome.trace == ((outcome.seconds, -40),)
    first, *later = outcome.unconfirmed
    assert (first.objective, first.seconds < outcome.seconds) == (-90, True)
    assert [point.objective for point in later] in ([], [-40])
