import json
import os
import signal
import socket
import subprocess
import sys

import psutil
import pytest

import thiefkit
from tests.experiments.campaigns import PATIENCE, has_ended, query, shuffle, square, wait_until
from thiefkit.experiments.bench import bench, cluster

ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
NO_THIEFKIT = "import sys; sys.modules['thiefkit'] = None"
OLD_THIEFKIT = "import thiefkit; thiefkit.__version__ = '0.0.1'"


class RealCluster:
    """A scheduler, which needs no thiefkit, and workers: each a process in a folder of its own."""

    def __init__(self, launch, folders):
        self._launch, self._folders = launch, folders
        contact = folders.mktemp("contact") / "scheduler.json"
        options = ["--port", "0", "--scheduler-file", str(contact)]
        self.scheduler = self._start("scheduler", options, NO_THIEFKIT)
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        self.address = json.loads(contact.read_text())["address"]
        self.workers = {}

    def add_workers(self, *preludes, cwd=None):
        """A worker for each piece of Python, which it runs first."""
        from distributed import Client

        options = [self.address, "--nthreads", "1", "--no-nanny"]
        for prelude in preludes:
            worker = self._start("worker", options, prelude, cwd)
            self.workers[worker.pid] = worker
        with Client(self.address, timeout=PATIENCE, set_as_default=False) as client:
            alive = sum(worker.poll() is None for worker in self.workers.values())
            client.wait_for_workers(alive, timeout=PATIENCE)

    def _start(self, role, options, prelude, cwd=None):
        folder = self._folders.mktemp(role)
        (folder / "sitecustomize.py").write_text(prelude)
        path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
        environment = os.environ | {"PYTHONPATH": path}
        module = f"distributed.cli.dask_{role}"
        return self._launch(module, *ON_LOOPBACK, *options, cwd=cwd or folder, env=environment)


@pytest.fixture
def real_cluster(launch, tmp_path_factory):
    return RealCluster(launch, tmp_path_factory)


def test_two_workers_share_a_campaign_and_one_takes_over_when_the_other_is_killed(
    real_cluster, arguments, program, store, launch, tmp_path
):
    real_cluster.add_workers("", "")
    program.hold(1)
    program.hold(2)
    # Only the campaign's own process can find the instance by this name.
    arguments[1] = "square.ttp"
    campaign = launch("thiefkit", *arguments, "--scheduler", real_cluster.address, cwd=tmp_path)
    held = [program.process_holding(seed) for seed in (1, 2)]
    workers = [process.parent().ppid() for process in held]
    assert set(workers) == set(real_cluster.workers)

    real_cluster.workers[workers[0]].kill()
    wait_until(lambda: has_ended(held[0]))
    program.release(1)
    program.release(2)

    assert campaign.wait(PATIENCE) == 0
    assert sorted(program.started) == [1, 1, 2, 3, 4, 5]
    finished = query(store, "SELECT seed, status FROM runs ORDER BY seed")
    assert finished == [(seed, "feasible") for seed in range(1, 6)]
    assert psutil.Process(workers[1]).children() == []


def test_workers_that_join_late_without_this_thiefkit_are_left_out(
    real_cluster, arguments, program, store, launch, tmp_path
):
    real_cluster.add_workers("")
    program.hold(1)
    log = tmp_path / "log"
    with log.open("w") as errors:
        campaign = launch(
            "thiefkit", *arguments, "--scheduler", real_cluster.address, stderr=errors
        )
    program.process_holding(1)

    real_cluster.add_workers(NO_THIEFKIT, OLD_THIEFKIT)
    wait_until(lambda: log.read_text().count("leaving out the worker") == 2)
    program.release(1)

    assert campaign.wait(PATIENCE) == 0
    assert log.read_text().count(f"it needs thiefkit {thiefkit.__version__}") == 2
    assert "and has 0.0.1" in log.read_text()
    assert sorted(program.started) == [1, 2, 3, 4, 5]
    assert query(store, "SELECT DISTINCT status FROM runs") == [("feasible",)]


def test_a_worker_that_lacks_a_solver_stores_no_failure(real_cluster, program, store, tmp_path):
    program.script.write_text("#!/bin/sh" + program.script.read_text())
    program.script.chmod(0o755)
    (tmp_path / "program.py").write_text("import sys; open(sys.argv[2], 'w').write('[1,2,3,4] []')")
    starts = ["./program.sh", 'sh -c \'./program.sh "$0" "$1" 0\'', f"{sys.executable} program.py"]
    commands = [f"{start} {{instance}} {{output}}" for start in starts]

    def run(*solvers, **options):
        remote = {"scheduler": real_cluster.address, "on_note": notes.append}
        return bench(square(), solvers, store=store, seeds=2, bound=False, **remote, **options)

    notes = []
    real_cluster.add_workers("")
    for command in commands[:2]:
        with pytest.raises(thiefkit.InputError, match=r"no worker can go on: .*program\.sh"):
            run(commands=command)
    with pytest.raises(thiefkit.InputError, match="No module named 'tests'"):
        run(shuffle, max_iterations=1)
    assert query(store, "SELECT * FROM runs") == []

    # A solver's own files travel with it, so no worker can lack them.
    (tmp_path / "tours.py").write_text("TOUR = [0, 1, 2, 3]")
    (tmp_path / "mine.py").write_text(
        "import thiefkit, tours\n"
        "def run(*_): yield thiefkit.Progress(thiefkit.Solution(tours.TOUR))"
    )

    def delete_the_files(_):
        for name in ("tours.py", "mine.py"):
            (tmp_path / name).unlink(missing_ok=True)

    runs = run(f"{tmp_path}/mine.py:run", max_iterations=1, on_progress=delete_the_files)
    assert [each.objective for each in runs] == [-40, -40]

    real_cluster.add_workers("", cwd=tmp_path)
    for command in commands:
        notes.clear()
        assert [each.status for each in run(commands=command)] == ["feasible", "feasible"]
        assert sum("leaving out the worker" in note for note in notes) == 1
    assert notes[-1].endswith("it lacks program.py")


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_a_campaign_that_loses_its_scheduler_says_so_and_resumes_anywhere(
    *, ending, real_cluster, arguments, program, store, launch, cli
):
    real_cluster.add_workers("")
    program.hold(3)
    remote = ["--scheduler", real_cluster.address, "--workers", "1"]
    campaign = launch("thiefkit", *arguments, *remote, stderr=subprocess.PIPE, text=True)
    program.process_holding(3)

    real_cluster.scheduler.send_signal(ending)

    complaints = campaign.communicate(timeout=PATIENCE)[1]
    assert campaign.returncode == 2
    assert complaints.splitlines()[-1].startswith("error: the scheduler went away")
    assert "Traceback" not in complaints
    assert query(store, "SELECT seed FROM runs") == [(1,), (2,)]
    program.release(3)
    assert cli(*arguments).status == 0
    assert sorted(program.started) == [1, 2, 3, 3, 4, 5]


def test_a_scheduler_that_does_not_answer_is_bad_input(arguments, cli, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        outcome = cli(*arguments, "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")

    assert outcome.status == 2
    assert "cannot reach a scheduler at tcp://127.0.0.1:" in outcome.err


def test_a_cluster_with_more_threads_than_cores_is_warned_of():
    with cluster.open_cluster(None, os.cpu_count() + 1) as crowded:
        [warning] = crowded.warnings()

    assert f"{os.cpu_count() + 1} threads on {os.cpu_count()} cores" in warning
