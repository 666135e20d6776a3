import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.experiments.campaigns import fill, query, square
from thiefkit.experiments.runs import Outcome
from thiefkit.experiments.store import open_store

RELEASED = Path(__file__).parents[2] / "released" / "files" / "store.db"


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def dump(path):
    with closing(sqlite3.connect(path)) as database:
        return list(database.iterdump())


def answers(path):
    with open_store(path) as store:
        return {
            identity: (run[3:], store.solution(run), store.trace(run).tolist())
            for identity, run in store.runs_by_identity().items()
        }


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def test_nothing_is_lost_no_source_changes_and_a_second_time_adds_nothing(cli):
    shutil.copyfile(RELEASED, "a.db")
    fill("b.db", square(), {"x": [1, Outcome("timeout")]})
    fill("b.db-backlog", square(), {"y": [3]}, bound=Outcome("unknown", bound=9))
    sources = files()

    first = cli("merge", "a.db", "b.db", "--store", "all.db")
    merged = dump("all.db")
    second = cli("merge", "a.db", "b.db", "--store", "all.db")

    assert first.out == (
        "a.db: 39 runs and 3 bounds added to all.db\nb.db: 3 runs and 1 bound added to all.db\n"
    )
    assert answers("all.db") == answers("a.db") | answers("b.db")
    assert "b.db: 0 runs and 0 bounds added to all.db\n  4 in both, with the same" in second.out
    assert dump("all.db") == merged
    assert files().items() > sources.items()


def test_the_user_hears_of_runs_that_both_had(cli):
    failure = Outcome("failed", error="no luck")
    fill("all.db", square(), {"x": [1, 2, failure, 4]})
    fill("all.db-backlog", square(), {"y": [5]})
    fill("b.db", square(), {"x": [1, 7, 3, failure], "y": [6]})

    text = cli("merge", "b.db", "--store", "all.db").out

    assert "1 in both, with the same result" in text
    assert "1 in both, where the result replaces a failure" in text
    assert "3 in both, with different results: all.db keeps its own" in text
    assert "square, x, 10 s, seed 2: kept feasible 2, not feasible 7" in text
    assert query("all.db", "SELECT objective FROM runs ORDER BY 1") == [(n,) for n in range(1, 6)]


def test_the_store_keeps_its_names_and_says_so(cli):
    fill("all.db", square(), {"x": [1]})
    fill("b.db", square(name="box"), {"x": [1, 2]})
    fill("b.db", square(capacity=9), {"x": [1]})

    text = cli("merge", "b.db", "--store", "all.db").out

    assert "box goes by square in all.db\n  square goes by square #2 in all.db" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a.db --store a.db", "is a source"),
        ("a.db --store link.db", "is a source"),
        ("a.db --store a.db-backlog", "is a source"),
        ("a.db absent.db --store new.db", "cannot read absent.db"),
        ("a.db thesis.txt --store new.db", "thesis.txt is not a thiefkit store"),
        ("a.db --store thesis.txt", "thesis.txt is not a thiefkit store"),
        ("a.db --store gone.db", "belongs to a store that is gone"),
        ("a.db damaged.db --store old.db", "cannot merge damaged.db into old.db"),
    ],
)
def test_a_merge_that_cannot_be_done_changes_nothing(arguments, message, cli):
    for seeds, name in enumerate(["old.db", "gone.db-backlog", "a.db", "damaged.db"], start=1):
        fill(name, square(), {"x": [1] * seeds})
    query("damaged.db", "DROP TABLE traces")
    Path("link.db").hardlink_to("a.db")
    Path("thesis.txt").write_text("my thesis")
    before = files()

    outcome = cli("merge", *arguments.split())

    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert files() == before
