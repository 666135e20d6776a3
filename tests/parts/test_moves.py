import copy
import math
import pickle

import numpy as np
import pytest

from tests.extreme_cases import extreme_instance
from tests.heuristics.cases import NOISE, spread_instance
from tests.parts.support import PROBLEMS, all_moves, assert_is, odd_routes, random_route
from thiefkit import InputError, Instance, Solution, evaluate, parts


@pytest.mark.parametrize("problem", PROBLEMS)
def test_every_gain_is_the_evaluators_and_no_threshold_hides_one(problem):
    refused = 0
    for route in odd_routes(problem, 100):
        instance, before = route.data.instance, route.solution()
        objective = evaluate(instance, before).objective
        for gain_of, make, arguments, after in all_moves(route):
            truth = evaluate(instance, after)
            if truth.feasible:
                gain = truth.objective - objective
                for above in (-math.inf, gain - NOISE):
                    assert abs(gain_of(route, *arguments, above) - gain) < NOISE, instance
                assert gain_of(route, *arguments, gain + NOISE) == -math.inf
                continue
            refused += 1
            assert gain_of(route, *arguments) == -math.inf, instance
            with pytest.raises(InputError):
                make(route, *arguments)
        assert_is(route, before)
    assert refused > 50


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_walk_of_moves_keeps_the_route_up_to_date(problem):
    rng = np.random.default_rng(1)
    for route in odd_routes(problem, 50):
        for _ in range(8):
            allowed = [move for move in all_moves(route) if move[0](route, *move[2]) > -math.inf]
            if allowed:
                gain_of, make, arguments, after = allowed[rng.integers(len(allowed))]
                expected = route.objective + gain_of(route, *arguments)
                make(route, *arguments)
                assert_is(route, after)
                assert abs(route.objective - expected) < NOISE


def test_the_bounds_on_a_long_route_hide_no_gain():
    rng = np.random.default_rng(1)
    route = random_route(spread_instance(30, 60), rng)
    for gain_of, _, arguments, after in all_moves(route):
        if (truth := evaluate(route.data.instance, after)).feasible:
            gain = truth.objective - route.objective
            assert abs(gain_of(route, *arguments, gain - NOISE) - gain) < NOISE


@pytest.mark.filterwarnings("ignore:rounding to whole numbers")
def test_no_move_crosses_the_edge_of_a_limit():
    made = 0
    for seed in range(200):
        instance = extreme_instance(seed, is_trip=seed % 3 == 0)
        if route := random_route(instance, np.random.default_rng(seed)):
            for gain_of, _, arguments, after in all_moves(route):
                if gain_of(route, *arguments) > -math.inf:
                    assert evaluate(instance, after).feasible, instance
                    made += 1
    assert made > 500


def test_fractions_that_just_fit_do_not_drift():
    weights = [0.1, 0.2, 0.7, 1e-3]
    instance = spread_instance(3, 4).replace(weights=weights, profits=weights, capacity=1.001)
    route = parts.Route(parts.ProblemData(instance.replace(item_cities=[1] * 4)), [0, 1, 2])
    for item in np.random.default_rng(1).integers(4, size=2000):
        parts.flip(route, item)
    for item in np.flatnonzero(route.plan):
        parts.flip(route, item)
    assert (route.weight, route.profit) == (0, 0)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_assign_takes_just_what_the_evaluator_accepts(problem):
    rng, taken = np.random.default_rng(1), []
    for route in odd_routes(problem, 60):
        instance = route.data.instance
        trials = [after for *_, after in all_moves(route)]
        trials += [Solution(np.delete(route.tour, p), []) for p in range(len(route.tour))]
        for index in rng.permutation(len(trials))[:10]:
            before, after = route.solution(), trials[index]
            taken.append(evaluate(instance, after).feasible)
            if taken[-1]:
                route.assign(after.tour, after.plan(instance.n_items))
            else:
                with pytest.raises(InputError):
                    route.assign(after.tour, after.plan(instance.n_items))
            assert_is(route, after if taken[-1] else before)
    assert 0.1 < np.mean(taken) < 0.9


@pytest.mark.parametrize(
    "duplicate",
    [parts.Route.copy, copy.copy, copy.deepcopy, lambda route: pickle.loads(pickle.dumps(route))],
)
def test_a_copy_is_independent(duplicate):
    route = random_route(spread_instance(6, 8), np.random.default_rng(1))
    before, twin = route.solution(), duplicate(route)
    assert_is(twin, before)
    parts.two_opt(twin, 1, 4)
    assert twin.solution() != before
    assert_is(route, before)


def test_a_refused_flip_names_the_rule():
    trip = Instance(
        coordinates=[[0, 0], [10, 0], [0, 10]],
        profits=[1, 1, 1, 1],
        weights=[1, 1, 10, 8],
        item_cities=[1, 2, 1, 1],
        capacity=10,
        max_time=25,
        round_trip=True,
        required_items=[0],
    )
    route = parts.Route(parts.ProblemData(trip), [0, 1])
    for item, rule in enumerate(["required", "off the route", "overload", "late"]):
        with pytest.raises(InputError, match=rule):
            parts.flip(route, item)
