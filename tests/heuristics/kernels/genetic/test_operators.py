import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.heuristics.cases import seeds
from thiefkit.heuristics.kernels.genetic.operators import (
    biased_crossover,
    insertion,
    inversion,
    linear_order_crossover,
    n_point_crossover,
    order_based_crossover,
    order_crossover,
    partially_mapped_crossover,
    random_segment,
    swap,
    swap_at_random,
)
from thiefkit.numerics.random import random_state

CROSSOVERS = (linear_order_crossover, order_crossover, partially_mapped_crossover)


def tour(digits):
    """A tour as the papers print it, counted from 1."""
    return np.array([int(digit) - 1 for digit in digits])


def printed(cities):
    return "".join(str(city + 1) for city in cities)


@pytest.mark.parametrize(
    ("crossover", "parents", "segment", "children"),
    [
        # GATS, figure 4.
        (linear_order_crossover, ("923845617", "452187693"), (3, 7), ("217845693", "923187645")),
        # The hybrid EA, section 3.2.4.
        (partially_mapped_crossover, ("34827165", "42516837"), (3, 6), ("48527136", "34216875")),
        (order_crossover, ("34827165", "42516837"), (3, 6), ("56827134", "42716853")),
    ],
)
def test_a_crossover_matches_its_papers_example(crossover, parents, segment, children):
    first, second = map(tour, parents)
    assert printed(crossover(first, second, *segment)) == children[0]
    assert printed(crossover(second, first, *segment)) == children[1]


@pytest.mark.parametrize(
    ("mutation", "parent", "places", "child"),
    [
        (insertion, "452187693", (4, 2), "458217693"),  # GATS, figure 7
        (swap, "56827134", (2, 7), "56327184"),  # the hybrid EA, section 3.2.5
        (inversion, "56827134", (2, 6), "56172834"),  # likewise
        (inversion, "123456789", (3, 6), "123654789"),  # thopGA, section III.B
    ],
)
def test_a_mutation_matches_its_papers_example(mutation, parent, places, child):
    assert printed(mutation(tour(parent), *places)) == child


@given(seeds, st.integers(2, 30))
def test_every_operator_gives_a_permutation_and_leaves_the_parents_alone(seed, size):
    rng = np.random.default_rng(seed)
    donor, other = rng.permutation(size), rng.permutation(size)
    parents = donor.tolist(), other.tolist()
    (start, end), kept = random_segment(size, rng), rng.random(size) < 0.5
    crossed = [crossover(donor, other, start, end) for crossover in CROSSOVERS]
    masked = np.empty_like(donor)
    order_based_crossover(donor, other, kept, masked, np.empty(size + 1, np.int64))
    mutants = (
        swap(donor, start, end),
        inversion(donor, start, end),
        insertion(donor, start, end - 1),
    )
    assert all(sorted(child) == list(range(size)) for child in (*crossed, masked, *mutants))
    assert all((child[start:end] == donor[start:end]).all() for child in crossed)
    assert (masked[kept] == donor[kept]).all()
    assert masked[~kept].tolist() == [city for city in other if city not in donor[kept]]
    assert (donor.tolist(), other.tolist()) == parents


def test_random_segments_are_all_those_that_leave_the_first_city_in_place():
    rng = np.random.default_rng(0)
    assert {random_segment(4, rng) for _ in range(100)} == {(1, 3), (1, 4), (2, 4)}


def test_n_point_crossover_changes_parent_at_each_cut():
    child = np.empty(8, bool)
    n_point_crossover(np.ones(8, bool), np.zeros(8, bool), np.array([2, 3, 6]), child)
    assert child.tolist() == [1, 1, 0, 1, 1, 1, 0, 0]


@pytest.mark.parametrize("bias", [0.0, 0.62, 1.0])
def test_a_child_has_one_elite_parent_and_one_other_and_favours_the_first_by_the_bias(bias):
    keys, children = np.repeat(np.arange(4.0)[:, None], 2000, axis=1), np.empty((20, 2000))
    state = random_state(np.random.default_rng(0))
    biased_crossover(keys, np.array([0, 1]), np.array([2, 3]), bias, state, children)
    assert (children < 2).mean() == pytest.approx(bias, abs=0.01)
    assert all(len({*child} & {0, 1}) <= 1 and len({*child} & {2, 3}) <= 1 for child in children)


@given(seeds, st.integers(0, 9))
def test_one_random_swap_moves_two_items_if_there_are_two(seed, size):
    order = np.arange(size)
    swap_at_random(order, 1, random_state(np.random.default_rng(seed)))
    assert sorted(order) == list(range(size))
    assert (order != np.arange(size)).sum() == (2 if size > 1 else 0)
