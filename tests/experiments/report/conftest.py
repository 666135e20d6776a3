import csv

import pytest

from thiefkit.catalogue import known


@pytest.fixture
def store(tmp_path):
    return tmp_path / "runs.db"


@pytest.fixture
def report(store, tmp_path, cli):
    """The report's text on one line, and its CSV rows."""

    def make(*flags, published=None, table=None):
        options = ["--csv", tmp_path / "out.csv", *flags]
        if published is not None:
            table = f"instance,best_known\nsquare,{published}\n"
        if table is not None:
            (tmp_path / "published.csv").write_text(table)
            options += ["--reference", tmp_path / "published.csv"]
        outcome = cli("report", store, *options)
        assert outcome.status == 0, outcome.err
        with (tmp_path / "out.csv").open(newline="") as file:
            return " ".join(outcome.out.split()), list(csv.DictReader(file))

    return make


@pytest.fixture
def ship(monkeypatch):
    """Puts an instance in the shipped table of known values."""
    table = {}
    monkeypatch.setattr(known, "by_fingerprint", lambda: table)

    def add(instance, **values):
        table[instance.fingerprint] = known.KnownValues(instance.name, **values)

    return add
