"""What the tests of campaigns share: a tiny instance, a program that can be held up, and stores."""

import os
import shlex
import signal
import sqlite3
import time
from contextlib import closing

import psutil

from thiefkit import Instance, Progress, Solution
from thiefkit.experiments.runs import InstanceFacts, Limits, Outcome
from thiefkit.experiments.store import SolverFacts, open_store

# Only a test that is about to fail waits this long.
PATIENCE = 240
TEN_SECONDS = Limits(10.0)
# Round the square in time 40, with nothing picked.
EMPTY_HANDED = Solution([0, 1, 2, 3])

_PROGRAM = """
cd "$(dirname "$0")"
echo "$3" >> started
if [ -e "hold-$3" ]; then
    echo $$ > "new-$3" && mv "new-$3" "held-$3"
    while [ -e "hold-$3" ]; do sleep 0.05; done
fi
printf '[1,2,3,4]\\n[]\\n' > "$2"
"""


def square(**changes):
    """Four cities 10 apart. The optimum takes both items on the last leg, and is worth 100."""
    arguments = {
        "coordinates": [[0, 0], [10, 0], [10, 10], [0, 10]],
        "profits": [100, 50],
        "weights": [3, 2],
        "item_cities": [3, 3],
        "capacity": 5,
        "min_speed": 0.5,
        "renting_ratio": 1,
        "name": "square",
    }
    return Instance(**arguments | changes)


class Program:
    """An outside solver for `square` that logs each start, and waits on the seeds that are held."""

    def __init__(self, folder):
        self.folder = folder
        self.script = folder / "program.sh"
        self.script.write_text(_PROGRAM)
        self.command = f"sh {shlex.quote(str(self.script))} {{instance}} {{output}} {{seed}}"

    def hold(self, seed):
        (self.folder / f"hold-{seed}").touch()

    def release(self, seed):
        (self.folder / f"hold-{seed}").unlink()

    def process_holding(self, seed):
        wait_until((self.folder / f"held-{seed}").exists)
        return psutil.Process(int((self.folder / f"held-{seed}").read_text()))

    @property
    def started(self):
        return [int(seed) for seed in (self.folder / "started").read_text().split()]


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def erratic(instance, parameters, budget, rng, initial):
    """A solver that fails in the way that the instance's name says."""
    if instance.name == "raises":
        raise ZeroDivisionError("no luck")
    if instance.name == "crashes":
        os.kill(os.getpid(), signal.SIGKILL)
    assert not instance.profits.flags.writeable
    yield Progress(EMPTY_HANDED, 1e6 if instance.name == "lies" else None)


def shuffle(instance, parameters, budget, rng, initial):
    while not budget.exhausted:
        budget.count()
        yield Progress(Solution([0, *(1 + rng.permutation(instance.n_cities - 1))]))


def hangs(instance, parameters, budget, rng, initial):
    time.sleep(PATIENCE)
    yield Progress(EMPTY_HANDED)


def query(store, statement):
    with closing(sqlite3.connect(store)) as database:
        return database.execute(statement).fetchall()


def fill(path, instance, objectives, limits=TEN_SECONDS, bound=None):
    """Store made-up runs: for each solver, an objective or an `Outcome` for each seed."""
    facts = InstanceFacts.of(instance)
    solvers = [SolverFacts("builtin", label, {}, "", label) for label in objectives]
    with open_store(path, create=True) as store:
        store.register([facts], solvers)
        for solver in solvers:
            for seed, result in enumerate(objectives[solver.label], start=1):
                store.record(facts, solver, limits, seed, _outcome(result))
        if bound is not None:
            store.record(facts, SolverFacts("bound", "auto", {}, "", "(bound)"), limits, 1, bound)


def _outcome(result):
    if isinstance(result, Outcome):
        return result
    trace = ((0.01, result - 10), (0.5, result))
    return Outcome("feasible", result, None, 1.0, solution=EMPTY_HANDED, trace=trace)
