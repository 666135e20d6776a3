"""The suite's shipped optima, and the cases that users get from Python and as files."""

import csv
import math
import subprocess
import sys

import pytest

import thiefkit
from tests.experiments.crosscheck.planted import planted
from thiefkit import InputError
from thiefkit.experiments.crosscheck import PROOF_SECONDS, session, suite_optima
from thiefkit.experiments.crosscheck.optima import JUDGES, establish
from thiefkit.experiments.crosscheck.suite import odd_instances, suite_instances
from thiefkit.solvers import EVERY
from thiefkit.testing import assert_crosscheck, cases


def test_all_three_exact_methods_prove_every_shipped_optimum_again():
    suite = suite_instances(EVERY, odd_cases=True)
    assert set(suite_optima._rows()) == {each.fingerprint for each in suite}, "prove_suite.py"
    for instance in suite:
        truth = establish(instance, PROOF_SECONDS)
        optimum, solution = suite_optima.suite_optimum(instance)
        assert (truth.fault, truth.optimum) == (None, pytest.approx(optimum, rel=1e-9)), instance
        assert truth.provers == JUDGES or instance.name == "trip_required_items_too_heavy"
        assert (solution is None) == (optimum == -math.inf)


def test_each_case_has_a_solution_that_reaches_its_optimum():
    assert [case.instance.problem for case in cases()].count("thop") == 25
    assert len(list(cases("ttp", odd_cases=False))) == 6
    unsolvable = set()
    for case in (*cases(), *cases("trip")):
        if case.solution is None:
            unsolvable.add((case.instance.name, case.optimum))
        else:
            scored = thiefkit.evaluate(case.instance, case.solution)
            assert (scored.feasible, scored.objective) == (True, pytest.approx(case.optimum))
    assert unsolvable == {("trip_no_open_route", None), ("trip_required_items_too_heavy", None)}


def test_an_unknown_problem_is_refused_at_the_call():
    with pytest.raises(InputError, match="ttp, thop or trip"):
        cases("tsp")


def test_the_default_suite_waits_for_no_proof(monkeypatch):
    monkeypatch.delattr(session, "establish")
    score = assert_crosscheck(planted(None), problem="thop", seeds=1, max_iterations=1, max_gap=0)
    assert score.optimal == 25


def test_other_data_under_a_shipped_name_is_proven_anew(monkeypatch):
    old = next(case for case in cases("ttp") if case.instance.name == "ttp_exact_fit")
    redrawn = old.instance.replace(profits=3 * old.instance.profits)
    assert redrawn.name in {each.name for each in odd_instances("ttp")}
    monkeypatch.setattr(
        "thiefkit.experiments.crosscheck.cases.suite_instances", lambda *_: [redrawn]
    )
    [case] = cases()
    assert case.optimum > 3 * old.optimum > 0
    assert thiefkit.evaluate(redrawn, case.solution).objective == case.optimum


@pytest.mark.parametrize("problem", [None, "trip"])
def test_the_files_hold_the_same_cases(problem, cli, tmp_path):
    folder = tmp_path / "new" / "cases"
    assert cli("cases", folder, *(["--problem", problem] if problem else [])).status == 0
    table = (folder / "optima.csv").read_bytes().decode()
    assert "\r" not in table
    for case, row in zip(cases(problem), csv.DictReader(table.splitlines()), strict=True):
        instance = thiefkit.read(folder / row["instance"])
        assert instance.fingerprint == case.instance.fingerprint
        if case.solution is None:
            assert row["optimum"] == row["solution"] == ""
        else:
            assert float(row["optimum"]) == case.optimum
            assert thiefkit.read_solution(folder / row["solution"], instance) == case.solution


def test_a_file_in_the_folders_place_is_kept(cli, tmp_path):
    (taken := tmp_path / "cases").write_text("mine")
    done = cli("cases", taken)
    assert (done.status, taken.read_text()) == (2, "mine")
    assert "cannot be made a folder" in done.err


def test_the_cases_need_no_import_but_that_of_thiefkit():
    script = "import thiefkit; print(len(list(thiefkit.testing.cases())))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "50"
