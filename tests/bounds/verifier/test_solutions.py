"""`verify` with a solution means by `optimal` what the referee means."""

from dataclasses import replace

import pytest

import thiefkit
from thiefkit import InputError, Solution, SolverError, evaluate, verify
from thiefkit.bounds import verifier
from thiefkit.experiments.odd_instances import odd_instance


@pytest.fixture(scope="module")
def solved(examples):
    instance = thiefkit.read(examples / "small.ttp")
    return instance, thiefkit.solve(instance, time_limit=600)


def with_bound(monkeypatch, bound):
    monkeypatch.setattr(verifier, "proven_bound", lambda *_: bound)


def test_every_optimum_of_solve_is_confirmed():
    confirmed = 0
    for seed in range(60):
        instance = odd_instance(seed, ("ttp", "thop", "trip")[seed % 3])
        result = thiefkit.solve(instance, "dp", max_iterations=200)
        if result.status == "optimal":
            verdict = verify(instance, result.certificate, solution=result.solution)
            assert (bool(verdict), verdict.optimal, verdict.gap) == (True, True, 0), seed
            assert (verdict.objective, verdict.reason) == (result.objective, None)
            confirmed += 1
    assert confirmed > 40


def test_a_bound_alone_says_nothing_of_a_solution(solved):
    instance, result = solved
    verdict = verify(instance, result.certificate)
    assert verdict
    assert [verdict.feasible, verdict.optimal, verdict.gap, verdict.objective] == [None] * 4


def test_a_poorer_solution_gets_its_gap_and_a_false_verdict(solved):
    instance, result = solved
    poorer = Solution(result.solution.tour, result.solution.items[1:])
    verdict = verify(instance, result.certificate, solution=poorer)
    assert (bool(verdict), verdict.valid, verdict.optimal) == (False, True, False)
    assert verdict.gap == pytest.approx(1 - evaluate(instance, poorer).objective / result.objective)
    assert "not proven optimal" in verdict.reason


def test_an_infeasible_solution_has_no_gap_however_rich(solved):
    instance, result = solved
    greedy = Solution(result.solution.tour, range(instance.n_items))
    verdict = verify(instance, result.certificate, solution=greedy)
    assert (bool(verdict), verdict.feasible, verdict.gap) == (False, False, None)
    assert "exceeds the capacity" in verdict.reason


def test_a_refused_certificate_confirms_no_solution(solved):
    instance, result = solved
    empty = replace(result.certificate, multipliers={})
    verdict = verify(instance, empty, solution=result.solution)
    assert (bool(verdict), verdict.optimal, verdict.gap) == (False, None, None)


@pytest.mark.parametrize(("excess", "optimal"), [(-9e-7, True), (9e-7, True), (11e-7, False)])
def test_optimal_means_within_the_tolerance(solved, monkeypatch, excess, optimal):
    instance, result = solved
    with_bound(monkeypatch, result.objective * (1 + excess))
    assert verify(instance, result.certificate, solution=result.solution).optimal is optimal


def test_a_bound_below_the_solution_is_a_fault(solved, monkeypatch):
    instance, result = solved
    with_bound(monkeypatch, result.objective * (1 - 11e-7))
    with pytest.raises(SolverError, match="below a feasible objective"):
        verify(instance, result.certificate, solution=result.solution)


def test_only_one_solution_is_held_against_a_bound_on_the_objective(solved):
    instance, result = solved
    with pytest.raises(InputError, match="must be a Solution"):
        verify(instance, result.certificate, solution="best.sol")
    with pytest.raises(InputError, match="give one Solution"):
        verify(instance, result.certificate, solution=[result.solution])
