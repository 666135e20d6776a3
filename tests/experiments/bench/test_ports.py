import re
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress

import psutil
import pytest
from distributed import Client

from tests.experiments.campaigns import PATIENCE, square
from thiefkit.experiments.bench import bench
from thiefkit.experiments.bench.cores import usable_cores

# All that a command may hold. Any other option might open a port somewhere else.
HARMLESS = re.compile(
    r"""dask\ (scheduler | worker\ (tcp://127\.0\.0\.1:\d+ | "\$address"))
    (\ +( --host\ 127\.0\.0\.1 | --dashboard-address\ 127\.0\.0\.1:\d+
        | --no-dashboard | --no-nanny | --(nthreads|death-timeout)\ \d+
        | --(worker-)?port\ (\d+ | \$port | \$\(\(port\ \+\ 1\)\):\$\(\(port\ \+\ 64\)\))
    ))*\ *""",
    re.VERBOSE,
)


def stays_on_loopback(command):
    needed = ["--host", "--dashboard-address", *["--no-nanny"] * command.startswith("dask worker")]
    return bool(HARMLESS.fullmatch(command)) and all(option in command for option in needed)


def listening(process):
    family = [process, *process.children(recursive=True)]
    connections = []
    for member in family:
        with suppress(psutil.NoSuchProcess):
            connections += member.net_connections()
    return {tuple(each.laddr) for each in connections if each.status == psutil.CONN_LISTEN}


def free_ports(count):
    with ExitStack() as stack:
        sockets = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [each.getsockname()[1] for each in sockets]


@pytest.fixture
def documented(examples):
    """The manual's `dask` commands: a scheduler and a worker by hand, then the same under SLURM."""
    page = (examples.parent / "docs/clusters.md").read_text().replace("\\\n", "")
    page = re.sub(r'10\.0\.0\.\d|"\$\(hostname\)"', "127.0.0.1", page)
    commands = re.findall(r"^ *(dask (?:scheduler|worker) [^&\n]*)", page, re.MULTILINE)
    assert len(commands) == 4
    return commands


def ports_of(commands, port, folder):
    """What a scheduler's and a worker's command listen on, once they have met."""
    assert all(map(stays_on_loopback, commands)), f"will not run {commands}"
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:
        processes = []
        for command in commands:
            script = f'port={port} address={address}; exec "$0" -m {command}'
            process = subprocess.Popen(["sh", "-c", script, sys.executable], cwd=folder)
            stack.callback(process.wait)
            stack.callback(process.kill)
            processes.append(psutil.Process(process.pid))
        with Client(address, timeout=PATIENCE, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=PATIENCE)
        return [listening(process) for process in processes]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("--host 127.0.0.1", ""),
        ("--host 127.0.0.1", "--host 127.0.0.1 --host 0.0.0.0"),
        ("--host 127.0.0.1", "--host 127.0.0.1 --interface eth0"),
        ("--dashboard-address 127.0.0.1", "--dashboard-address "),
        ("--no-nanny", ""),
        ("tcp://127.0.0.1", "tcp://elsewhere"),
    ],
)
def test_a_command_that_might_leave_loopback_is_known_without_running_it(documented, old, new):
    assert stays_on_loopback(documented[1])
    assert not stays_on_loopback(documented[1].replace(old, new))


def test_the_documented_commands_open_the_ports_that_they_name_and_no_other(documented, tmp_path):
    ports = dict(zip(["8786", "8787", "8788", "8789"], free_ports(4), strict=True))
    commands = [re.sub(r"878\d", lambda port: str(ports[port[0]]), each) for each in documented[:2]]

    scheduler, worker = ports_of(commands, ports["8786"], tmp_path)

    named = [("127.0.0.1", port) for port in ports.values()]
    assert (scheduler, worker) == (set(named[:2]), set(named[2:]))


def test_the_commands_for_slurm_add_only_a_status_port_each_on_loopback(documented, tmp_path):
    [port] = free_ports(1)

    scheduler, worker = ports_of(sorted(documented[2:]), port, tmp_path)

    assert {host for host, _ in scheduler | worker} == {"127.0.0.1"}
    assert (len(scheduler), len(worker)) == (2, 2)
    assert ("127.0.0.1", port) in scheduler
    assert any(port < each <= port + 64 for _, each in worker)


def test_the_local_cluster_has_a_port_on_loopback_for_each_member_and_a_core_for_each_run(
    program, store
):
    before, opened, slots, notes = listening(psutil.Process()), set(), set(), []

    def look(tally):
        slots.add(tally.slots)
        opened.update(listening(psutil.Process()) - before)

    options = {"seeds": 2, "bound": False, "workers": 1000, "on_note": notes.append}
    bench(square(), commands=program.command, store=store, on_progress=look, **options)

    workers = min(2, usable_cores())
    assert [host for host, _ in opened] == ["127.0.0.1"] * (1 + workers)
    assert slots == {workers}
    assert "each run needs a core of its own" in notes[0]
