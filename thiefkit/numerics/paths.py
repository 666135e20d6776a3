"""Shortest paths, by Dijkstra's algorithm.

They may pass through other cities under any distance type: in floating point, even rounded-up
Euclidean distances break the triangle inequality.
"""

import numpy as np

from thiefkit.numerics.distances import Metric, distance, metric_of
from thiefkit.numerics.jit import kernel
from thiefkit.numerics.rules import lenient_rules
from thiefkit.problem import Floats, Instance, Ints, Solution, evaluate

# Relative and absolute: far more than rounding takes from a path's straight lines.
_STRAIGHT_LINE_SLACK = 1e-9


def shortest_distances(instance: Instance, source: int) -> Floats:
    """The length of the shortest path to each city, in quadratic time."""
    return _shortest_path_tree(instance, source, np.arange(instance.n_cities), np.inf)[0]


def quick_route(instance: Instance) -> Ints:
    """A ThOP route that an empty-handed thief finishes in time, if there is any."""
    last = instance.n_cities - 1
    if instance.distance(0, last) / instance.max_speed <= instance.latest_arrival:
        return np.array([0, last], dtype=np.int64)
    reach = lenient_rules(instance).latest_arrival * instance.max_speed
    previous = _shortest_path_tree(instance, 0, _cities_within(instance, reach), reach)[1]
    route = [last]
    while route[-1] != 0:
        route.append(int(previous[route[-1]]))
    return np.array(route[::-1], dtype=np.int64)


def empty_handed(instance: Instance) -> Solution:
    """A solution that is feasible if any is."""
    is_thop = instance.problem == "thop"
    return Solution(quick_route(instance) if is_thop else np.arange(instance.n_cities))


def is_infeasible(instance: Instance) -> bool:
    """Whether every route is late, by more than rounding could make up for."""
    if instance.problem == "ttp":
        return False
    quickest = evaluate(instance, empty_handed(instance)).time
    return quickest > lenient_rules(instance).latest_arrival


def _cities_within(instance: Instance, reach: float) -> Ints:
    """All that a route of this length may pass. No rounded-up path beats the straight line."""
    if instance.distance_type != "CEIL_2D":
        return np.arange(instance.n_cities)
    assert instance.coordinates is not None
    points = instance.coordinates
    lines = np.hypot(*(points - points[0]).T) + np.hypot(*(points - points[-1]).T)
    return np.flatnonzero(lines <= reach + _STRAIGHT_LINE_SLACK * (1 + reach))


def _shortest_path_tree(
    instance: Instance, source: int, cities: Ints, reach: float
) -> tuple[Floats, Ints]:
    """Each city's distance and predecessor, for paths through `cities` of up to `reach`."""
    lengths = instance.distance(source, np.arange(instance.n_cities))
    previous = np.full(instance.n_cities, source, dtype=np.int64)
    _dijkstra(metric_of(instance), cities.copy(), reach, lengths, previous)
    return lengths, previous


@kernel
def _dijkstra(metric: Metric, waiting: Ints, reach: float, lengths: Floats, previous: Ints) -> None:
    for count in range(len(waiting), 0, -1):
        slot = 0
        for other in range(count):
            if lengths[waiting[other]] < lengths[waiting[slot]]:
                slot = other
        nearest, waiting[slot] = waiting[slot], waiting[count - 1]
        if lengths[nearest] > reach:
            return
        for city in waiting[: count - 1]:
            through = lengths[nearest] + distance(metric, nearest, city)
            if through < lengths[city]:
                lengths[city], previous[city] = through, nearest
