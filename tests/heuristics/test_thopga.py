import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import thiefkit
from tests.heuristics.cases import RouteCase, flipped, seeds, spread_instance
from thiefkit.heuristics.kernels.route.item_insertion import InsertionSearch, insert_items
from thiefkit.heuristics.kernels.route.item_sequences import decode_items, encode_route
from thiefkit.heuristics.kernels.route.loaded_route import LoadedRoute
from thiefkit.heuristics.kernels.route.two_opt import RandomReversals
from thiefkit.heuristics.thopga import exchange_mutation, halves_crossover
from thiefkit.numerics.arrays import arrays_of
from thiefkit.numerics.paths import quick_route
from thiefkit.numerics.random import random_state
from thiefkit.problem import Instance, Solution, evaluate

# Figure 1 of the paper, as far as its text gives it. The text never uses the distance from 1 to 4.
EXAMPLE = Instance(
    distances=[[0, 6, 5, 9], [6, 0, 8, 5], [5, 8, 0, 6], [9, 5, 6, 0]],
    profits=[120, 50, 110, 45],
    weights=[3, 1, 3, 2],
    item_cities=[1, 1, 2, 2],
    capacity=3,
    max_time=75,
)
ITEM_21, ITEM_23, ITEM_31, ITEM_32 = range(4)


def decoded(*items):
    arrays, direct = arrays_of(EXAMPLE), quick_route(EXAMPLE)
    route = LoadedRoute.along(arrays, direct)
    decode_items(arrays, route, np.array(items), direct)
    return route


def test_the_papers_example_arrives_exactly_on_time():
    route = decoded(ITEM_32, ITEM_23)
    assert route.stops[:4].tolist() == [0, 2, 1, 3]
    assert route.totals.time == pytest.approx(75)


def test_the_papers_example_in_reverse_is_late_and_loses_its_last_item():
    late = evaluate(EXAMPLE, Solution([0, 1, 2, 3], [ITEM_23, ITEM_32]))
    assert late.time == pytest.approx(77.43, abs=0.005)
    assert np.flatnonzero(decoded(ITEM_23, ITEM_32).plan).tolist() == [ITEM_23]


def test_it_finds_the_best_solution_of_the_papers_example():
    result = thiefkit.solve(EXAMPLE, "thopga", max_iterations=50, bound=False)
    assert result.solution == Solution([0, 1, 3], [ITEM_21])
    assert evaluate(EXAMPLE, result.solution).time == pytest.approx(56)


def test_crossover_joins_one_parents_first_half_to_the_others_last_without_repeats():
    first, second, child = np.array([4, 2, 7, 1]), np.array([0, 3, 5, 6, 2, 8]), np.arange(9)
    length = halves_crossover(first, second, child, np.ones(9, bool))
    assert child[:length].tolist() == [4, 2, 6, 8]


@given(seeds)
def test_mutation_exchanges_one_item_for_one_that_was_absent(seed):
    rng = np.random.default_rng(seed)
    parent = rng.permutation(9)[: rng.integers(1, 9)]
    child = parent.copy()
    exchange_mutation(child, np.ones(9, bool), random_state(rng))
    assert (child != parent).sum() == len(set(child) - set(parent)) == 1


@pytest.mark.parametrize(("any_feasible", "lengthened"), [(False, False), (True, True)])
def test_only_the_printed_two_opt_lengthens_a_route_and_it_ends_though_all_is_in_time(
    any_feasible, lengthened
):
    line = np.column_stack((np.arange(12), np.zeros(12)))
    arrays = arrays_of(spread_instance(12, coordinates=line, renting_ratio=None, max_time=1e6))
    route, state = LoadedRoute.along(arrays, np.arange(12)), random_state(np.random.default_rng(0))
    search = InsertionSearch.of(0, RandomReversals(5, any_feasible), state)
    assert insert_items(arrays, route, search)
    assert (route.totals.time > 11) == lengthened


@given(seeds, st.booleans())
def test_any_sequence_is_repaired_and_then_searched_until_no_item_on_the_route_fits(
    seed, any_feasible
):
    case = RouteCase(seed, "thop")
    instance, arrays, route = case.instance, case.arrays, case.route
    sequence = case.rng.permutation(instance.n_items)[: case.rng.integers(instance.n_items + 1)]
    whole = decode_items(arrays, route, sequence, quick_route(instance))
    repaired = set(case.solution.items)
    assert case.evaluation.feasible
    assert repaired <= set(sequence)
    assert whole == (repaired == set(sequence))

    scratch = np.empty(instance.n_items, np.int64)
    reversals, state = RandomReversals(5, any_feasible), random_state(case.rng)
    assert insert_items(arrays, route, InsertionSearch.of(instance.n_items, reversals, state))
    case.assert_sums_are_fresh()
    assert case.evaluation.feasible
    assert repaired <= set(case.solution.items)
    for item in np.flatnonzero(~route.plan):
        assert not evaluate(instance, flipped(case.solution, [item])).feasible

    listed = scratch[: encode_route(arrays.items, route, scratch)]
    assert sorted(listed) == case.solution.items.tolist()
    assert (np.diff(route.positions[instance.item_cities[listed]]) >= 0).all()
