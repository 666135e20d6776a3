import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.heuristics.cases import NOISE, RouteCase, flipped, seeds, spread_instance
from thiefkit.heuristics.kernels.packing.best_flip import (
    TabuList,
    TabuRule,
    best_flip,
    steepest_ascent,
    tabu_search,
)
from thiefkit.heuristics.kernels.packing.bit_flip import (
    FlipTrials,
    flip_at_random,
    flip_in_order,
    try_flips,
    update_if_stale,
)
from thiefkit.heuristics.kernels.route.loaded_route import LoadedRoute
from thiefkit.numerics.arrays import arrays_of
from thiefkit.problem import Budget, Solution, evaluate


def single_gains(case):
    return [case.gain(flipped(case.solution, [item])) for item in range(case.instance.n_items)]


@given(seeds, st.booleans())
def test_flips_on_stale_sums_are_decided_as_a_full_evaluation_decides_them(seed, keep_ties):
    case = RouteCase(seed, max_items=60)
    for _ in range(20):
        items = case.rng.permutation(case.instance.n_items)[: case.rng.integers(1, 4)]
        before, trial = case.solution, flipped(case.solution, items)
        gain = case.gain(trial)
        kept = try_flips(case.rules, case.items, case.route, items, keep_ties)
        assert kept == (gain > 0) or abs(gain) < NOISE
        assert case.solution == (trial if kept else before)
    update_if_stale(case.rules, case.route)
    case.assert_sums_are_fresh()


@pytest.mark.parametrize("keep_ties", [False, True])
def test_a_flip_that_changes_nothing_is_kept_only_with_ties(keep_ties):
    arrays = arrays_of(spread_instance(3, 1, profits=[0], weights=[0]))
    route = LoadedRoute.along(arrays, np.arange(3))
    flip_in_order(arrays, route, np.arange(1), Budget(), keep_ties=keep_ties)
    assert route.plan[0] == keep_ties


def test_a_pass_of_many_slices_equals_a_plain_loop():
    instance = spread_instance(30, 60)
    arrays, solution = arrays_of(instance), Solution(np.arange(30))
    route = LoadedRoute.along(arrays, np.arange(30))
    # Item 0 alone fills the first slice.
    flip_in_order(
        arrays, route, np.concatenate((np.zeros(1_100_000, np.int64), np.arange(60))), Budget()
    )
    for item in range(60):
        trial = flipped(solution, [item])
        if evaluate(instance, trial).objective > evaluate(instance, solution).objective:
            solution = trial
    assert 0 < len(solution.items) < 60
    assert np.flatnonzero(route.plan).tolist() == solution.items.tolist()


@pytest.mark.parametrize("rate", [0.0, -0.0, 0.1, 1.0])
def test_a_random_trial_flips_each_item_at_the_given_rate(rate):
    arrays = arrays_of(spread_instance(5, 4000, renting_ratio=0, capacity=10**6))
    route = LoadedRoute.along(arrays, np.arange(5))
    flip_at_random(arrays, route, FlipTrials(rate, left=1), Budget(), np.random.default_rng(0))
    assert route.plan.mean() == pytest.approx(rate, rel=0.15)


@given(seeds)
def test_the_best_flip_is_the_best_by_the_evaluator(seed):
    case = RouteCase(seed)
    free = np.zeros(case.instance.n_items, np.int64)
    item = best_flip(case.rules, case.items, case.route, TabuList(free, 0, -np.inf), -np.inf)
    gains = [*single_gains(case), -np.inf]
    assert gains[item] == pytest.approx(max(gains), abs=NOISE)


def test_a_tabu_item_is_flipped_only_if_it_aspires():
    arrays = arrays_of(spread_instance(3, 2, profits=[9, 5], renting_ratio=0, capacity=200))
    route, free_from = LoadedRoute.along(arrays, np.arange(3)), np.array([7, 0])
    for step, aspiration, item in [(6, 10.0, 1), (6, 8.0, 0), (7, 10.0, 0)]:
        tabu = TabuList(free_from, step, aspiration)
        assert best_flip(arrays.rules, arrays.items, route, tabu, -np.inf) == item


@given(seeds)
def test_steepest_ascent_ends_where_no_flip_gains(seed):
    case = RouteCase(seed)
    steepest_ascent(case.arrays, case.route, Budget())
    assert max(single_gains(case), default=0) < NOISE
    case.assert_sums_are_fresh()


@pytest.mark.parametrize("kind", ["items", "plans"])
def test_tabu_search_takes_a_loss_to_leave_a_local_optimum(kind):
    items = {"profits": [10, 7, 7], "weights": [4, 3, 3], "capacity": 6, "renting_ratio": 0}
    arrays = arrays_of(spread_instance(3, 3, **items))
    route = LoadedRoute.along(arrays, np.arange(3))
    steepest_ascent(arrays, route, Budget())
    assert route.plan.tolist() == [True, False, False]
    tabu_search(arrays, route, 10, TabuRule(kind, 2), Budget(), np.random.default_rng(0))
    assert route.plan.tolist() == [False, True, True]


@given(seeds)
def test_tabu_search_never_ends_below_its_start(seed):
    case = RouteCase(seed)
    start = case.solution
    tabu_search(case.arrays, case.route, 7, TabuRule("items", 3), Budget(), case.rng)
    assert case.gain(start) < NOISE
    case.assert_sums_are_fresh()


@given(seeds, st.integers(1, 12))
def test_a_tabu_list_of_plans_acts_as_a_plain_list_of_them(seed, length):
    rng = np.random.default_rng(seed)
    # Fractions, so that no two flips tie.
    instance = spread_instance(5, 7, seed, profits=rng.uniform(1, 100, 7))
    current = best = Solution(np.arange(5))
    listed = []
    for _ in range(30):
        neighbours = [flipped(current, [item]) for item in range(7)]
        allowed = [
            each
            for each in neighbours
            if each not in listed[-length:] and evaluate(instance, each).feasible
        ]
        if allowed:
            listed.append(current)
            current = max(allowed, key=lambda each: evaluate(instance, each).objective)
            best = max(best, current, key=lambda each: evaluate(instance, each).objective)
    arrays = arrays_of(instance)
    route = LoadedRoute.along(arrays, np.arange(5))
    tabu_search(arrays, route, 30, TabuRule("plans", length), Budget(), rng)
    assert np.flatnonzero(route.plan).tolist() == best.items.tolist()
