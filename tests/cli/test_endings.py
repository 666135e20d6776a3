import errno
import os
import subprocess
import sys

import pytest


@pytest.fixture
def fail_with(cli, monkeypatch):
    def run(error):
        def version(_):
            raise error

        monkeypatch.setattr("importlib.metadata.version", version)
        return cli("--version")

    return run


def test_ctrl_c_exits_with_130(fail_with):
    assert fail_with(KeyboardInterrupt()).status == 130


@pytest.mark.parametrize(
    "error", [EOFError("Ran out of input"), BrokenPipeError(errno.EPIPE, "a child has died")]
)
def test_an_error_is_not_taken_for_a_user_who_has_left(fail_with, error):
    with pytest.raises(type(error)) as raised:
        fail_with(error)
    assert raised.value is error


def test_output_that_nobody_reads_ends_a_command_in_silence():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-u", "-m", "thiefkit", "--version"]
    ended = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (1, b"")


def test_a_name_that_the_output_cannot_encode_is_escaped(examples, tmp_path):
    instance = tmp_path / "café.ttp"
    instance.write_bytes((examples / "small.ttp").read_bytes())
    (tmp_path / "empty.sol").write_text("[1]\n[]\n")
    command = [sys.executable, "-m", "thiefkit", "check", instance, tmp_path / "empty.sol"]
    ended = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert (ended.stdout.split()[1], ended.stderr) == (rb"caf\xe9", b"")
