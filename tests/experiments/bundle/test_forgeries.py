"""A false figure fails at its place, even if the author has made the hashes anew."""

import io

import pytest

import thiefkit
from thiefkit.experiments.bundle.cells import grid_text, read_records
from thiefkit.experiments.bundle.records import BundledInstance, BundledRun
from thiefkit.experiments.bundle.tables import bundle_tables
from thiefkit.formats.instances import parse

SHUFFLE = {"instance": "tiny1", "solver": "shuffle"}
SOLUTION = "solutions/tiny1/shuffle-seed-1.sol"
CERTIFICATE = "certificates/tiny1.npz"


def recompute_tables(draft):
    """What a careful forger does after each change."""
    kinds = {"tables/instances.csv": BundledInstance, "tables/runs.csv": BundledRun}
    records = (read_records(name, draft[name], kind) for name, kind in kinds.items())
    draft.update({name: grid_text(grid).encode() for name, grid in bundle_tables(*records).items()})


def unconfirmed(draft):
    done = draft.cli("audit", draft.save(), "--json")
    assert done.status == 0, done.out
    return done.json["unconfirmed"]


def test_a_bundle_that_another_program_packed_again_passes(draft):
    draft.put_rows("runs", draft.rows("runs"))
    assert draft.faults() == {}
    draft["tables/"] = b""
    assert draft.faults(rehash=False) == {}


@pytest.mark.parametrize(
    ("table", "first_derived"),
    [
        ("instances", "best"),
        ("runs", "gap"),
        ("results", "runs"),
        ("solvers", "instances"),
        ("friedman", "solvers"),
        ("wilcoxon", "wins"),
        ("mann-whitney", "a12"),
    ],
)
def test_every_derived_cell_is_recomputed(table, first_derived, draft):
    rows, places = draft.rows(table), set()
    columns = list(rows[0])
    for line, row in enumerate(rows, start=2):
        for column in set(columns[columns.index(first_derived) :]) - {"status"}:
            cell = row[column]
            is_fraction = "." in cell and float(cell) != 0
            row[column] = repr(float(cell) * (1 + 1e-5) + 1e-9) if is_fraction else "77"
            places.add(f"tables/{table}.csv, line {line}, {column}")
    draft.put_rows(table, rows)
    assert set(draft.faults()) == places


def test_a_table_may_neither_lose_nor_gain_a_row(draft):
    rows = draft.rows("wilcoxon")
    for changed in (rows[:-1], rows[1:], [*rows, rows[0]]):
        draft.put_rows("wilcoxon", changed)
        [place] = draft.faults()
        assert place.startswith("tables/wilcoxon.csv, line")


@pytest.mark.parametrize(
    ("where", "cells", "column", "cause"),
    [
        (SHUFFLE, {"objective": "1500.0"}, "objective", "scores"),
        (SHUFFLE, {"status": "optimal"}, "status", "meets no bound"),
        (SHUFFLE, {"status": "failed"}, "solution", "must have none"),
        (SHUFFLE, {"seed": "6"}, "seed", "but the solution is"),
        (SHUFFLE, {"bound": "1600.0"}, "bound", "a solution is worth"),
        ({"solver": "dp", "status": "optimal"}, {"status": "feasible"}, "status", "meets the"),
        ({"status": "timeout"}, {"status": "infeasible"}, "status", "a solution is worth"),
        ({"status": "timeout"}, {"bound": "900.0"}, "bound", "must have none"),
    ],
)
def test_a_runs_figure_fails_though_all_tables_were_made_to_fit(where, cells, column, cause, draft):
    place = draft.edit("runs", where, **cells)
    recompute_tables(draft)
    [(found, why)] = draft.faults().items()
    assert found == f"{place}, {column}"
    assert cause in why


def test_an_objective_has_no_slack_with_which_to_break_a_tie(draft):
    row = next(row for row in draft.rows("runs") if SHUFFLE.items() <= row.items())
    place = draft.edit("runs", SHUFFLE, objective=float(row["objective"]) * (1 + 1e-10))
    recompute_tables(draft)
    assert list(draft.faults()) == [f"{place}, objective"]


@pytest.mark.parametrize(
    ("cells", "column", "cause"),
    [
        ({"certified_bound": "1500.0"}, "certified_bound", "below a solution"),
        ({"certified_bound": "-inf"}, "certified_bound", "below a solution"),
        ({"certified_bound": ""}, "certified_bound", "come together"),
        ({"best_known": "1500.0"}, "best_known", "below a solution"),
        ({"best_known": "1700.0"}, "best_known", "above the proven bound"),
        ({"cities": "70"}, "cities", "has 7"),
        ({"benchmark": "eil51_n50_uncorr_01"}, "benchmark", "not the data of"),
    ],
)
def test_an_instances_figure_fails_at_its_place(cells, column, cause, draft):
    place = draft.edit("instances", {"instance": "tiny1"}, **cells)
    assert cause in draft.faults()[f"{place}, {column}"]


@pytest.mark.parametrize(
    ("member", "content", "cause"),
    [
        (SOLUTION, b"[1,2,3,4,5,6,7]\n[1]\n", "scores"),
        (SOLUTION, b"[1,2,3,4,5,6]\n[]\n", "infeasible: cities never visited"),
        (SOLUTION, b"[1,2,3,4,5,6,7]\n[0]\n", "items that do not exist"),
        (SOLUTION, b"[1,2,3,4,5,6,7,1]\n[]\n", "more cities"),
        (SOLUTION, b"[1,2,3,4,5,6,7]\n[]\n[1]\n", "must be two lines"),
        (CERTIFICATE, "certificates/tiny2.npz", "for another instance"),
        (CERTIFICATE, b"PK", "no zip file"),
        ("instances/tiny1.ttp", "instances/tiny2.ttp", "fingerprint"),
        ("instances/tiny1.ttp", b"\xff\0", "no instance"),
    ],
)
def test_other_evidence_fails_and_is_named(member, content, cause, draft):
    draft[member] = draft.get(content, content)
    [fault] = (": ".join(each) for each in draft.faults().items())
    assert member in fault
    assert cause in fault


def test_a_valid_certificate_of_a_weaker_bound_proves_no_optimum(draft):
    instance = parse("tiny1", draft["instances/tiny1.ttp"].decode())
    draft[CERTIFICATE] = thiefkit.bound(instance, method="simple").certificate.to_bytes()
    [cause] = draft.faults().values()
    assert f"{CERTIFICATE} proves only" in cause


def test_a_change_that_keeps_every_figure_is_caught_by_its_hash(draft):
    # Without items, a tour takes as long in either direction.
    tour = draft[SOLUTION].split()[0][1:-1].split(b",")
    draft[SOLUTION] = b"[" + b",".join([tour[0], *tour[:0:-1]]) + b"]\n[]\n"
    draft[CERTIFICATE] = thiefkit.Certificate.load(io.BytesIO(draft[CERTIFICATE])).to_bytes() + b" "
    draft["bundle.json"] = draft["bundle.json"].replace(b"--seeds 5", b"--seeds 6")
    assert set(draft.faults(rehash=False)) == {SOLUTION, CERTIFICATE, "bundle.json"}
    assert draft.faults() == {}


def test_members_may_be_neither_missing_nor_extra_nor_shared(opened):
    for member in (SOLUTION, CERTIFICATE, "tables/results.csv", "SHA256SUMS"):
        draft = opened()
        del draft[member]
        assert "missing" in draft.faults(rehash=member != "SHA256SUMS")[member]
    draft = opened()
    draft["../notes.txt"] = b""
    assert draft.faults() == {"../notes.txt": "no table names this member"}
    draft = opened()
    draft.edit("runs", SHUFFLE | {"seed": "2"}, solution=SOLUTION)
    assert draft.faults()[SOLUTION] == "2 rows name this member"


def test_neither_a_run_nor_an_instance_may_count_twice(opened):
    draft = opened()
    place = draft.edit("runs", SHUFFLE | {"seed": "2"}, seed="1")
    assert "the same instance, solver, limits and seed" in draft.faults()[place]
    draft = opened()
    place = draft.edit(
        "instances", {"instance": "tiny2"}, fingerprint=draft.rows("instances")[0]["fingerprint"]
    )
    assert "has the same" in draft.faults()[f"{place}, fingerprint"]


def test_what_cannot_be_refuted_is_named_as_unconfirmed(draft):
    del draft[CERTIFICATE], draft[SOLUTION], draft["certificates/trip_no_open_route.npz"]
    draft.put_rows("runs", [row for row in draft.rows("runs") if row["solution"] != SOLUTION])
    for name in ("tiny1", "trip_no_open_route"):
        draft.edit("instances", {"instance": name}, certificate="", certified_bound="")
    draft.edit("instances", {"instance": "small"}, best_known="700.0")
    for table in ("tables/instances.csv", "tables/runs.csv"):
        draft[table] = draft[table].replace(b"\ntiny2,", b"\neil51_n50_uncorr_01,")
    recompute_tables(draft)

    assert unconfirmed(draft) == {
        "optima": ["small", "tiny1"],
        "bounds": [*["mip on small"] * 3, "(bound) on tiny1"],
        "infeasibility": ["(bound) on trip_no_open_route", "dp on trip_no_open_route"],
        "best_known": ["small"],
        "benchmarks": ["eil51_n50_uncorr_01"],
        "seeds": ["shuffle on tiny1"],
    }
    text = " ".join(draft.cli("audit", "edited.zip").out.split())
    assert "passed, but see what is not confirmed" in text
    assert "no certificate that proves it (2): small, tiny1." in text
    assert "The seconds, limits" in text
