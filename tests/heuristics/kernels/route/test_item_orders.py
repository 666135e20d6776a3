"""The decoder and the swap search against plain ones that ask the evaluator at every step."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given

from tests.heuristics.cases import seeds, spread_instance
from thiefkit.experiments.odd_instances import odd_instance
from thiefkit.heuristics.kernels.route.item_orders import OrderDecoder
from thiefkit.heuristics.kernels.route.swap_search import SwapSearch
from thiefkit.problem import Budget, Solution, evaluate


def plainly_decoded(instance, order):
    goal, inner, items = instance.n_cities - 1, [], []
    for item in order:
        city = instance.item_cities[item]
        moved = inner if city in (0, goal) else [*(stop for stop in inner if stop != city), city]
        if evaluate(instance, Solution([0, *moved, goal], [*items, item])).feasible:
            inner, items = moved, [*items, item]
    return Solution([0, *inner, goal], items)


def plainly_searched(decoder, order):
    profit = decoder.profits(order[None])[0]
    for first, second in combinations(range(len(order)), 2):
        trial = order.copy()
        trial[[first, second]] = order[[second, first]]
        if decoder.profits(trial[None])[0] > profit:
            return trial
    return None


def searched(decoder, order):
    list(SwapSearch(decoder).improve(order, Budget()))
    return order


def thop(n_cities, n_items, max_time, seed=0):
    return spread_instance(n_cities, n_items, seed, renting_ratio=None, max_time=max_time)


@given(seeds)
def test_an_order_is_decoded_as_the_evaluator_would(seed):
    instance = odd_instance(seed, "thop", 8, 20)
    decoder, rng = OrderDecoder(instance), np.random.default_rng(seed)
    for order in (rng.permutation(instance.n_items) for _ in range(3)):
        expected, found = plainly_decoded(instance, order), decoder.individual(order)
        assert np.flatnonzero(found.plan).tolist() == expected.items.tolist()
        assert not len(expected.items) or found.tour.tolist() == expected.tour.tolist()
        assert evaluate(instance, Solution.from_plan(found.tour, found.plan)).feasible
        assert decoder.profits(order[None]) == pytest.approx(instance.profits[found.plan].sum())


def test_a_second_item_moves_its_city_to_the_end():
    instance = thop(4, 3, 1e6).replace(item_cities=[1, 2, 1], capacity=1000)
    assert OrderDecoder(instance).individual(np.arange(3)).tour.tolist() == [0, 2, 1, 3]


def test_a_decoding_that_would_be_quadratic_stops_moving_cities():
    instance = thop(8000, 16_000, 1e12).replace(item_cities=np.arange(16_000) % 8000, capacity=1e9)
    found = OrderDecoder(instance).individual(np.arange(16_000))
    assert 8000 < found.plan.sum() < 16_000
    assert evaluate(instance, Solution.from_plan(found.tour, found.plan)).feasible


@given(seeds)
def test_the_search_makes_the_swaps_that_a_plain_one_makes(seed):
    instance = odd_instance(seed, "thop", 8, 20) if seed % 2 else thop(8, 20, 2500, seed)
    decoder, order = (
        OrderDecoder(instance),
        np.random.default_rng(seed).permutation(instance.n_items),
    )
    expected = order.copy()
    while (better := plainly_searched(decoder, expected)) is not None:
        expected = better
    assert searched(decoder, order).tolist() == expected.tolist()


def test_a_search_of_many_slices_ends_where_no_swap_gains():
    decoder, order = OrderDecoder(thop(60, 200, 9000)), np.arange(200)
    assert len(list(SwapSearch(decoder).improve(order, Budget()))) > 1
    assert plainly_searched(decoder, order) is None


def test_a_solution_becomes_an_order_that_keeps_its_items():
    decoder = OrderDecoder(thop(20, 60, 4000))
    found = decoder.individual(searched(decoder, np.arange(60)))
    given, order = decoder.encode(Solution.from_plan(found.tour, found.plan))
    assert given.objective == found.objective
    assert decoder.individual(order).plan[found.plan].all()
