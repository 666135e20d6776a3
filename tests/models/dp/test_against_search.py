"""At 51 cities, `dp` agrees with a depth-first search that shares nothing with it."""

import numba
import numpy as np
import pytest

import thiefkit


@numba.njit("b1(i8, f8, f8, f8, Tuple((f8[:, ::1], f8[::1], f8[::1], i8[::1], b1[::1], f8)))")
def reaches(city, load, time_left, wanted, data):
    """Whether a thief who takes each visited city's only item can gain `wanted` more."""
    distances, profits, weights, order, used, capacity = data
    pace = 1 / (1 - 0.9 * load / capacity)
    if distances[city, -1] * pace > time_left:
        return False
    room, hope = capacity - load, 0.0
    for other in order:
        way = distances[city, other] + distances[other, -1]
        if not used[other] and room > 0 and way * pace <= time_left:
            hope += profits[other] * min(1.0, room / weights[other])
            room -= weights[other]
    if wanted <= 0 or hope < wanted:
        return wanted <= 0
    for other in order:
        if not used[other] and load + weights[other] <= capacity:
            used[other] = True
            state = load + weights[other], time_left - distances[city, other] * pace
            found = reaches(other, *state, wanted - profits[other], data)
            used[other] = False
            if found:
                return True
    return False


# The best published profit of the first is 6,255, which is too high.
@pytest.mark.parametrize(("name", "optimum"), [("unc_01_01", 6242), ("usw_01_02", 3023)])
def test_nothing_beats_the_optimum_of_a_thop_file(public, name, optimum):
    instance = public(f"eil51_01_{name}")
    result = thiefkit.solve(instance, "dp", max_iterations=10_000)
    assert (result.status, result.objective) == ("optimal", optimum)

    offsets = instance.coordinates[:, None] - instance.coordinates
    distances = np.ceil(np.sqrt((offsets**2).sum(axis=2)))
    profits, weights = np.pad(instance.profits, 1), np.pad(instance.weights, 1)
    order = instance.item_cities[np.argsort(instance.weights / instance.profits)]
    data = distances, profits, weights, order, np.zeros(51, bool), instance.capacity
    assert reaches(0, 0, instance.max_time + 1e-6, optimum, data)
    assert not reaches(0, 0, instance.max_time + 1e-6, optimum + 1, data)
