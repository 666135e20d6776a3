"""Whatever a bundle holds, an audit ends with a plain message, in bounded memory."""

import io
import json
import os
import pickle
import random
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest

from tests.experiments.campaigns import fill, square
from thiefkit.experiments.bundle import layout

CERTIFICATE = "certificates/tiny1.npz"


def refusal(cli, path):
    done = cli("audit", path)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1), done
    return done.err


def packed(name, content, method, stated_size=None):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        archive.writestr(name, content)
        if stated_size is not None:
            archive.getinfo(name).file_size = stated_size
    return file.getvalue()


def test_what_is_no_bundle_is_refused(cli, draft):
    Path("text.zip").write_text("no zip")
    Path("other.zip").write_bytes(draft[CERTIFICATE])
    Path("cut.zip").write_bytes(draft.save().read_bytes()[:-100])
    os.mkfifo("pipe")
    fill("runs.db", square(), {"a": [1]})
    causes = {
        "runs.db": "is a store",
        "absent": "cannot be read",
        "other.zip": "has no bundle.json",
    }
    causes |= dict.fromkeys(("text.zip", "cut.zip"), "damaged")
    causes |= dict.fromkeys((".", "pipe"), "no plain file")
    for path, cause in causes.items():
        assert cause in refusal(cli, path)


def test_a_later_version_or_a_damaged_description_is_refused(cli, draft):
    sound = json.loads(draft["bundle.json"])
    draft["bundle.json"] = json.dumps(sound | {"version": 2}).encode()
    assert "has format version 2, but this thiefkit reads up to 1" in refusal(cli, draft.save())
    changes = ({"version": "1"}, {"solvers": [1]}, {"solvers": [{"label": []}]}, {"written_by": 1})
    for content in ("[" * 100_000, "[]", "\0", *(json.dumps(sound | each) for each in changes)):
        draft["bundle.json"] = content.encode()
        assert "bundle.json is damaged" in refusal(cli, draft.save())


@pytest.mark.filterwarnings("ignore:Duplicate name")
@pytest.mark.parametrize("name", ["tables/runs.csv", "tables/RUNS.csv"])
def test_a_second_member_of_one_name_is_a_fault(name, cli, draft):
    with zipfile.ZipFile(draft.save(), "a") as archive:
        archive.writestr(name, draft["tables/runs.csv"])
    done = cli("audit", "edited.zip")
    assert done.status == 1
    assert "tables/runs.csv: the bundle has several members of this name" in done.out


def test_names_neither_make_files_nor_steer_the_terminal(cli, draft, tmp_path):
    draft["../\x1b[2Jescape"] = draft[f"{tmp_path}/absolute"] = b"x"
    done = cli("audit", draft.save())
    assert (done.status, "\x1b" in done.out) == (1, False)
    assert [file.name for file in tmp_path.iterdir()] == ["edited.zip"]


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("solution", "solutions/../../x.sol"),
        ("objective", "nan"),
        ("seconds", "1e999"),
        ("seed", "1.5"),
        ("status", "perfect"),
        ("solver", "a\x1b[2J"),
        ("time_limit", "-1"),
    ],
)
def test_a_cell_that_makes_no_sense_is_a_fault_at_its_place(column, cell, draft):
    place = draft.edit("runs", {}, **{column: cell})
    assert any(found.startswith(place) for found in draft.faults())


@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [
        ("MAX_BUNDLE_BYTES", 1000, "larger than the limit"),
        ("MAX_TOTAL_BYTES", 1000, "unpacked, it is larger"),
        ("MAX_TEXT_BYTES", 1000, "larger than the limit"),
        ("MAX_MEMBER_BYTES", 1000, "larger than the limit"),
        ("MAX_MEMBERS", 100, "over 100 members"),
        ("MAX_DIRECTORY_BYTES", 1000, "list of members is too long"),
    ],
)
def test_each_limit_holds(limit, value, cause, cli, draft, monkeypatch):
    monkeypatch.setattr(layout, limit, value)
    assert cause in refusal(cli, draft.save())


def test_the_arrays_of_certificates_count_towards_the_limit(cli, draft, monkeypatch):
    draft[CERTIFICATE] = packed("a.npy", bytes(2**21), zipfile.ZIP_DEFLATED)
    monkeypatch.setattr(layout, "MAX_TOTAL_BYTES", 2**20)
    assert "unpacked, it is larger than the limit of 1 MiB" in refusal(cli, draft.save())


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2])
def test_a_member_that_understates_its_size_is_not_unpacked(method, cli, draft):
    assert draft.faults() == {}  # This loads the verifier, which must not count below.
    bomb = packed("bundle.json", bytes(2**25), method, stated_size=10)
    Path("bomb.zip").write_bytes(bomb)
    draft[CERTIFICATE] = bomb
    tracemalloc.start()
    try:
        assert "bundle.json is" in refusal(cli, "bomb.zip")
        assert list(draft.faults()) == [CERTIFICATE]
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


def test_a_pickle_in_a_certificate_is_not_loaded(draft, monkeypatch):
    file = io.BytesIO()
    np.savez(file, version=np.array([{}], dtype=object))
    draft[CERTIFICATE] = file.getvalue()
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("it was unpickled"))
    assert draft.faults() == {CERTIFICATE: "is not a certificate, or is damaged"}


def test_random_damage_never_ends_in_a_traceback(cli, draft):
    rng, whole = random.Random(1), draft.save().read_bytes()
    # The list of members, at the end of the file, has no checksum to protect it.
    for at in rng.sample(range(len(whole) - 2000, len(whole)), 12):
        Path("damaged.zip").write_bytes(whole[:at] + bytes([whole[at] ^ 255]) + whole[at + 1 :])
        assert cli("audit", "damaged.zip").status in (0, 1, 2)
