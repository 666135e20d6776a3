import csv
import hashlib
import io
import zipfile
from pathlib import Path

import pytest

SAMPLE = Path(__file__).parents[2] / "released" / "files" / "bundle-1.zip"


class Draft(dict):
    """The members of a bundle, as an author who wants to cheat would edit them."""

    def __init__(self, path, cli):
        with zipfile.ZipFile(path) as archive:
            super().__init__({name: archive.read(name) for name in archive.namelist()})
        self.cli = cli

    def rows(self, table):
        return list(csv.DictReader(self[f"tables/{table}.csv"].decode().splitlines()))

    def put_rows(self, table, rows):
        text = io.StringIO()
        csv.writer(text).writerows([rows[0], *(row.values() for row in rows)])
        self[f"tables/{table}.csv"] = text.getvalue().encode()

    def edit(self, table, where, **cells):
        """Changes the first row that has the cells of `where`, and gives its place."""
        rows = self.rows(table)
        at = next(at for at, row in enumerate(rows) if where.items() <= row.items())
        rows[at] |= cells
        self.put_rows(table, rows)
        return f"tables/{table}.csv, line {at + 2}"

    def save(self, rehash=True):
        if rehash:
            self["SHA256SUMS"] = "".join(
                f"{hashlib.sha256(content).hexdigest()}  {name}\n"
                for name, content in self.items()
                if name != "SHA256SUMS"
            ).encode()
        with zipfile.ZipFile("edited.zip", "w") as archive:
            for name, content in self.items():
                archive.writestr(name, content)
        return Path("edited.zip")

    def faults(self, rehash=True):
        """The cause of each fault, by its place."""
        done = self.cli("audit", self.save(rehash), "--json")
        assert done.status == (1 if done.json.get("faults") else 0), done.err
        return {fault["place"]: fault["cause"] for fault in reversed(done.json["faults"])}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def opened(cli):
    return lambda path=SAMPLE: Draft(path, cli)


@pytest.fixture
def draft(opened):
    return opened()
