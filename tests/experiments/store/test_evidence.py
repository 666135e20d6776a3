"""What version 2 of the store added, and how a store of version 1 gains it."""

import math
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import cloudpickle
import numpy as np
import pytest

import thiefkit
from tests.experiments.campaigns import EMPTY_HANDED, fill, query, square
from thiefkit import Progress
from thiefkit.experiments.bench import bench
from thiefkit.experiments.bench.entrants import parse_entrants
from thiefkit.experiments.bench.jobs import Job, perform
from thiefkit.experiments.bench.sources import find_sources
from thiefkit.experiments.runs import Outcome
from thiefkit.experiments.store import open_store
from thiefkit.experiments.store.evidence import (
    Campaign,
    InstanceFile,
    StoredCertificate,
    instance_content,
)

RELEASED = Path(__file__).parents[2] / "released" / "files"
SQUARE = square().fingerprint


@pytest.fixture(autouse=True)
def in_a_folder_with_an_old_store(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copyfile(RELEASED / "store.db", "old.db")


def version(path):
    return query(path, "PRAGMA user_version")[0][0]


def certified(bound):
    return Outcome("unknown", bound=bound, certificate=StoredCertificate("level", bound, b"proof"))


def proven_by(stored, instance):
    Path("proof.npz").write_bytes(stored.content)
    return thiefkit.verify(instance, "proof.npz").bound


def test_a_campaign_keeps_its_certificate_its_instance_and_its_command(cli):
    thiefkit.write(square(), "my square.ttp")
    command = ["bench", "my square.ttp", "--store", "a.db", "--solver", "dp", "--seeds", "1"]

    assert [cli(*command).status for _ in range(2)] == [0, 0]

    with open_store("a.db") as store:
        campaigns = store.campaigns(store.runs() + store.bounds())
        certificate, file = store.certificate(SQUARE), store.instance_file(SQUARE)
    typed = "thiefkit bench 'my square.ttp' --store a.db --solver dp --seeds 1"
    assert campaigns == [(Campaign(typed, str(Path.cwd())), 2)]
    assert file[:2] == (str(Path("my square.ttp").absolute()), None)
    Path("copy.gz").write_bytes(file.content)
    assert proven_by(certificate, thiefkit.read("copy.gz")) == pytest.approx(certificate.bound)
    assert certificate.bound == pytest.approx(100)


def test_a_resumed_campaign_computes_an_old_bound_once_more_for_its_certificate():
    shutil.copyfile(RELEASED / "small.ttp", "small.ttp")
    instance, before = thiefkit.read("small.ttp"), query("old.db", "SELECT * FROM runs")

    def jobs(**options):
        tallies = []
        options |= {"store": "old.db", "seeds": 2, "time_limit": 0.25}
        bench(["small.ttp"], ["joint"], on_progress=tallies.append, **options)
        return tallies[-1].done if tallies else 0

    assert [jobs(bound=False), jobs(), jobs()] == [0, 1, 0]

    assert (version("old.db"), query("old.db", "SELECT * FROM runs")) == (2, before)
    with open_store("old.db") as store:
        [old] = [run for run in store.bounds() if run.instance == "small"]
        assert proven_by(store.certificate(instance.fingerprint), instance) == pytest.approx(
            old.bound
        )
        assert store.campaigns([])[-1][0].command == (
            "bench(instances=['small.ttp'], solvers=['joint'], store='old.db', seeds=2, "
            "time_limit=0.25)"
        )


@pytest.mark.parametrize("with_backlog", [False, True])
def test_a_read_only_store_of_version_1_is_read_and_never_changed(with_backlog, cli):
    if with_backlog:
        shutil.copyfile(RELEASED / "0.2.0" / "store.db", "old.db-backlog")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for path in before:
        path.chmod(0o444)

    for command in ("report old.db", "export old.db --csv a.csv", "merge old.db --store b.db"):
        assert cli(*command.split()).status == 0
    with open_store("old.db") as store:
        [run, *_] = runs = store.runs()
        fingerprint = store.instances()[run.instance].fingerprint
        assert (store.certificate(fingerprint), store.instance_file(fingerprint)) == (None, None)
        assert store.campaigns(runs) == []
        assert store.curve(run) == [(*point, True) for point in store.trace(run).tolist()]

    assert {path: path.read_bytes() for path in before} == before


def test_a_migration_is_whole_or_absent_and_gives_the_schema_of_a_new_store():
    before = Path("old.db").read_bytes()
    with open_store("old.db", create=True) as store, pytest.raises(AttributeError):
        store.register([None], [])
    assert Path("old.db").read_bytes() == before

    for path in ("old.db", "new.db"):
        fill(path, square(), {})

    schema = "SELECT sql FROM sqlite_master ORDER BY name"
    assert query("old.db", schema) == query("new.db", schema)
    assert (version("old.db"), version("new.db")) == (2, 2)


def test_a_campaign_does_not_wait_to_migrate_a_store_that_is_held(monkeypatch):
    monkeypatch.setattr("thiefkit.experiments.bench.ledger._LAST_WAIT_SECONDS", 0.0)
    campaign = {"solvers": ["joint"], "seeds": 2, "time_limit": 0.25, "bound": False}
    with closing(sqlite3.connect("old.db")) as browser:
        browser.execute("BEGIN")
        browser.execute("SELECT * FROM runs").fetchall()
        bench(RELEASED / "small.ttp", store="old.db", **campaign)
    assert version("old.db") == 1

    bench(RELEASED / "small.ttp", store="old.db", **campaign)

    assert query("old.db", "SELECT count(*) FROM instance_files") == [(1,)]
    assert not Path("old.db-backlog").exists()


@pytest.mark.parametrize("bounds", [(120, 110, 130), (120, -math.inf, 110)])
def test_an_instance_keeps_only_its_lowest_certificate(bounds):
    fill("a.db", square(), {"x": [certified(bound) for bound in bounds]})

    assert query("a.db", "SELECT bound FROM certificates") == [(min(bounds),)]


@pytest.mark.parametrize("source", ["b.db", "b.db-backlog"])
def test_a_merge_and_a_backlog_carry_everything(source, cli):
    printed = Outcome(
        "feasible", 5, solution=EMPTY_HANDED, trace=((2.0, 5.0),), unconfirmed=((1.0, 4.0),)
    )
    campaign, file = Campaign("thiefkit bench", "/work"), InstanceFile("a.ttp", None, b"data")
    fill("a.db", square(), {}, bound=certified(120))
    fill("b.db", square(), {})
    fill(source, square(), {"x": [printed]}, bound=certified(110))
    with open_store("a.db", create=True) as store:
        store.add_instance_files({SQUARE: InstanceFile("huge.ttp", None, None)})
    with open_store(source, create=True) as store:
        [run] = store.runs()
        facts = store.instances()["square"], store.solvers()["x"]
        store.add_campaign(campaign)
        store.add_instance_files({SQUARE: file})
        store.record(*facts, run.limits, 2, printed, campaign)

    for _ in range(2):
        assert cli("merge", "a.db", "b.db", "--store", "old.db").status == 0

    with open_store("old.db") as store:
        assert store.curve(store.runs()[-1]) == [(1, 4, False), (2, 5, True)]
        assert store.campaigns(store.runs()) == [(campaign, 1)]
        assert (store.certificate(SQUARE).bound, store.instance_file(SQUARE)) == (110, file)


def test_a_certificate_from_a_users_solver_is_kept_only_if_it_proves_the_bound():
    bound = thiefkit.bound(square(), method="simple")

    def stored(value, certificate):
        def solver(instance, parameters, budget, rng, initial):
            yield Progress(EMPTY_HANDED, bound=value, certificate=certificate)

        [entrant] = parse_entrants([solver], [])
        outcome = perform(cloudpickle.dumps(Job(square(), entrant, 1, None, 1, math.inf)))
        assert outcome.bound == value
        return outcome.certificate

    assert stored(bound.value, bound.certificate).bound == bound.value
    assert stored(bound.value - 1, bound.certificate) is None
    assert stored(bound.value, replace(bound.certificate, multipliers={})) is None


def test_a_benchmark_is_kept_by_its_name_and_a_huge_instance_not_at_all(public):
    huge = square(coordinates=None, distances=1 - np.eye(1001))
    assert instance_content(huge) is None

    name = "eil51_n50_bounded-strongly-corr_01"
    [source] = find_sources([public(name).replace(name="renamed")])
    assert source.file() == (None, name, None)


def test_a_certificate_is_kept_only_if_its_plain_file_is_within_the_limit(monkeypatch):
    certificate = thiefkit.Certificate("level", SQUARE, {"prices": np.zeros(10_000)})
    certificate.save("plain.npz")
    size = Path("plain.npz").stat().st_size
    limit = "thiefkit.experiments.store.evidence.MAX_UNPACKED_BYTES"

    monkeypatch.setattr(limit, size)
    assert len(StoredCertificate.of(certificate, 1.0).content) < size / 10
    monkeypatch.setattr(limit, size - 1)
    assert StoredCertificate.of(certificate, 1.0) is None
