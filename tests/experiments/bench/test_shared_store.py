"""A campaign beside readers of its store, and beside other campaigns."""

import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager

import psutil
import pytest

from tests.experiments.campaigns import EMPTY_HANDED, PATIENCE, fill, query, square, wait_until
from thiefkit import InputError
from thiefkit.experiments.bench import bench
from thiefkit.experiments.bench.agenda import Agenda
from thiefkit.experiments.bench.claims import open_claims
from thiefkit.experiments.bench.entrants import parse_entrants
from thiefkit.experiments.bench.ledger import open_ledger
from thiefkit.experiments.bench.plan import Plan
from thiefkit.experiments.bench.sources import find_sources
from thiefkit.experiments.runs import Limits, Outcome
from thiefkit.experiments.store import RunIdentity, open_store
from thiefkit.experiments.store.opening import backlog_path

_HOLDER = """
import sqlite3, sys
store = sqlite3.connect(sys.argv[1], timeout=240)
store.execute(sys.argv[2])
print(store.execute("SELECT count(*) FROM runs").fetchall(), flush=True)
sys.stdin.read()
"""


@contextmanager
def held(store, begin="BEGIN"):
    """Another process keeps a transaction open, as a database browser may."""
    command = [sys.executable, "-c", _HOLDER, store, begin]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline()
        yield


def seeds(store):
    with open_store(store) as results:
        return sorted(run.seed for run in results.runs())


def files_of(store):
    return sorted(file.name for file in store.parent.glob(f"{store.name}*"))


@pytest.mark.parametrize("begin", ["BEGIN", "BEGIN IMMEDIATE"])
def test_a_whole_campaign_passes_while_its_store_is_held(begin, arguments, program, store, cli):
    fill(store, square(capacity=9), {"earlier": [1.0]})

    with held(store, begin):
        first, again, report = cli(*arguments), cli(*arguments), cli("report", store)
        with open_store(store) as results:
            seen = results.runs()
        assert query(store, "SELECT count(*) FROM runs") == [(1,)]

    assert (first.status, again.status) == (0, 0)
    assert "runs.db-backlog" in first.err
    assert report.out.startswith("runs.db: 6 runs of 2 solvers on 2 instances")
    assert cli(*arguments).out.startswith("Nothing left to do")
    assert sorted(program.started) == [1, 2, 3, 4, 5]
    assert files_of(store) == ["runs.db"]
    with open_store(shutil.copy(store, store.with_name("copy"))) as results:
        assert results.runs() == seen
        assert [results.solution(run) for run in seen] == [EMPTY_HANDED] * 6
        assert results.trace(seen[-1])[:, 1].tolist() == [-40]
    assert query(store, "PRAGMA journal_mode") == [("delete",)]


@pytest.mark.parametrize(("ending", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_campaign_ended_while_its_store_is_held_loses_nothing(
    *, ending, status, arguments, program, store, launch, cli
):
    program.hold(1)
    program.hold(3)
    campaign = launch("thiefkit", *arguments, "--workers", "1")
    program.process_holding(1)

    with held(store):
        program.release(1)
        program.process_holding(3)
        wait_until(lambda: seeds(store) == [1, 2])
        campaign.send_signal(ending)
        assert campaign.wait(PATIENCE) == status

    program.release(3)
    assert cli(*arguments).status == 0
    assert sorted(program.started) == [1, 2, 3, 3, 4, 5]
    assert query(store, "SELECT seed FROM runs ORDER BY seed") == [(1,), (2,), (3,), (4,), (5,)]
    assert files_of(store) == ["runs.db"]


def test_the_store_catches_up_as_soon_as_it_is_free(arguments, program, store, launch):
    fill(store, square(), {})
    program.hold(3)
    with held(store):
        launch("thiefkit", *arguments, "--workers", "1")
        wait_until(lambda: seeds(store) == [1, 2])

    wait_until(lambda: query(store, "SELECT seed FROM runs") == [(1,), (2,)])


def test_an_interrupt_ends_the_wait_for_a_store_that_cannot_even_be_read(arguments, store, launch):
    fill(store, square(), {})
    with held(store, "BEGIN EXCLUSIVE"):
        campaign = launch("thiefkit", *arguments)
        opened = psutil.Process(campaign.pid).open_files
        wait_until(lambda: any(file.path == str(store.resolve()) for file in opened()))

        campaign.send_signal(signal.SIGINT)

        assert campaign.wait(PATIENCE) == 130


def test_a_backlog_that_was_merged_just_before_a_crash_adds_nothing(store):
    fill(store, square(), {"solver": [1.0, 2.0]})
    shutil.copy(store, backlog_path(store))

    assert seeds(store) == [1, 2]


def test_a_backlog_is_not_mixed_into_a_new_store(store):
    fill(backlog_path(store), square(), {"solver": [1.0]})

    with pytest.raises(InputError, match="belongs to a store that is gone"):
        bench(square(), store=store)

    assert files_of(store) == ["runs.db-backlog"]


@pytest.mark.parametrize("first_dies", [False, True])
def test_two_campaigns_share_the_runs_and_one_takes_over_if_the_other_dies(
    first_dies, arguments, program, store, launch, tmp_path
):
    program.hold(2)
    first = launch("thiefkit", *arguments, "--workers", "1")
    program.process_holding(2)
    (tmp_path / "link").symlink_to(store)
    log = tmp_path / "log"
    with log.open("w") as errors:
        second = launch("thiefkit", *arguments, "--store", tmp_path / "link", stderr=errors)
    wait_until(lambda: "another campaign" in log.read_text() and seeds(store) == [1, 3, 4, 5])

    if first_dies:
        first.kill()
        first.wait()
    program.release(2)

    assert (first.wait(PATIENCE), second.wait(PATIENCE)) == (-9 if first_dies else 0, 0)
    assert sorted(program.started) == ([1, 2, 2, 3, 4, 5] if first_dies else [1, 2, 3, 4, 5])
    assert seeds(store) == [1, 2, 3, 4, 5]


def test_a_failure_that_another_campaign_has_just_repeated_is_not_repeated_again(store):
    entrants = parse_entrants(["rls"], [])
    plan = Plan(find_sources([square()]), entrants, [1, 2], Limits(10), False, None, True)
    with open_ledger(store, print) as ledger, open_claims(store) as claims:
        for task in plan.runs():
            ledger.record(task, Outcome("failed"))
        with closing(sqlite3.connect(store)) as database:
            database.executescript("UPDATE runs SET finished_at = '2020-01-01T00:00:00+00:00'")
        agenda = Agenda(plan, ledger, claims, None)

        ledger.record(plan.runs()[0], Outcome("failed"))

        assert [task.seed for task, _ in agenda.jobs(print)] == [2]
        assert agenda.tally.total == 1


def test_claims_hold_between_two_campaigns_of_one_process(store):
    run = RunIdentity("", "", "", "", "", "", 1)

    with open_claims(store) as outer:
        with open_claims(store) as inner:
            taken = [inner.take(run), outer.take(run), outer.take(run._replace(seed=2))]
        assert taken == [True, False, True]
        assert outer.take(run)

    assert files_of(store) == []
