"""The tables that ship."""

import csv
import re
from pathlib import Path

import pytest

import thiefkit
from thiefkit.catalogue.download import address
from thiefkit.catalogue.known import by_fingerprint, by_name
from thiefkit.catalogue.names import SETS, catalogue
from thiefkit.problem.tolerances import agree
from thiefkit.testing import assert_crosscheck

OPTIMA = Path(__file__).resolve().parents[2] / "docs" / "optima.md"


def documented_optima():
    rows = re.findall(r"^\| (\S+_\d+) \| (\S+) \|.*?([\d ]+) \|$", OPTIMA.read_text(), re.MULTILINE)
    return {name: (float(value), [int(c) - 1 for c in tour.split()]) for name, value, tour in rows}


def test_the_sets_have_their_published_sizes():
    sizes = {"category": 58, "thop": 432, "thop-sample": 48, "ttp-small": 432, "thop-small": 432}
    assert {name: len(thiefkit.benchmarks(name)) for name in sizes} == sizes
    assert len(thiefkit.benchmarks()) == len(thiefkit.benchmarks(*SETS)) == 3952
    assert len(thiefkit.benchmarks("a280_n279_uncorr_0?", "a280_n279_uncorr_01")) == 9


def test_an_address_has_its_sources_commit_and_folder():
    url = address(catalogue()["pr107_05_usw_10_02"], None)
    assert url.startswith("https://")
    assert url.endswith("c59c46f63ef9c42be05b/instances/pr107-thop/pr107_05_usw_10_02.thop")
    assert all(re.search("/[0-9a-f]{40}/", address(each, None)) for each in catalogue().values())


def test_the_command_lists_sets_and_instances(cli):
    assert re.search(r"^category +58 ", cli("benchmarks").out, re.MULTILINE)
    assert cli("benchmarks", "eil51_01_unc_01_01").out.split()[:2] == ["eil51_01_unc_01_01", "6242"]
    [row] = cli("benchmarks", "eil51_01_unc_01_01", "--json").json["benchmarks"]
    assert (row["published"], row["optimum"], row["best_known"]) == (6255, 6242, 6242)


def test_every_row_is_a_benchmarks_and_agrees_with_itself():
    assert set(by_name()) <= set(catalogue())
    for known in by_name().values():
        assert (known.published is None) == (known.source is None), known.name
        assert known.optimum is None or known.optimum == known.best, known.name
        assert None in (known.best, known.bound) or known.best <= known.bound, known.name


def test_the_published_values_are_those_of_the_reference_tables(reference):
    for row in reference("thop.csv") + reference("ttp-published.csv"):
        if row["instance"] in catalogue():
            assert by_name()[row["instance"]].published == float(row["best_known"])


def test_no_value_that_the_project_has_seen_would_be_a_record(reference):
    with OPTIMA.with_name("records.csv").open() as file:
        seen = [(row["instance"], row["joint"]) for row in csv.DictReader(file)]
    seen += [(row["instance"], row["best_seen"]) for row in reference("category.csv")]
    known = by_name()
    assert [
        name for name, value in seen if name in known and known[name].is_record(float(value))
    ] == []


def test_the_optima_are_those_that_the_manual_lists():
    listed = {name: value for name, (value, _) in documented_optima().items()}
    assert listed == {name: by_name()[name].optimum for name in thiefkit.benchmarks("proven")}


@pytest.mark.parametrize("name", list(documented_optima())[::25])
def test_an_optimum_is_found_by_its_files_data_and_reached_by_its_tour(name, public):
    instance = public(name)
    packed = thiefkit.pack(instance, documented_optima()[name][1])
    assert agree(by_fingerprint()[instance.fingerprint].optimum, packed.objective)


def test_a_heuristic_is_held_against_files_of_51_cities_without_a_proof(public):
    files = map(public, ("eil51_n250_uncorr_10", "eil51_10_bsc_10_03"))
    score = assert_crosscheck("joint", files, seeds=1, max_iterations=20, proof_time=1e-3)
    assert score.runs == 2
    assert score.worst_gap < 0.05
