"""The nearest-neighbour tour, with its ties broken so that an instance has only one."""

import numpy as np

from thiefkit.numerics.distances import Metric, distance, metric_of
from thiefkit.numerics.jit import kernel
from thiefkit.numerics.neighbours import nearest_neighbours
from thiefkit.problem import Instance, Ints

_NEIGHBOURS = 24


def nearest_neighbour_tour(instance: Instance) -> Ints:
    """From city 0. Of equally near cities, the first."""
    return _tour(metric_of(instance), nearest_neighbours(instance, _NEIGHBOURS))


@kernel(allocates=True)
def _tour(metric: Metric, neighbours: Ints) -> Ints:
    """The cities from `step` on are still to visit."""
    tour, places = np.arange(len(neighbours)), np.arange(len(neighbours))
    for step in range(1, len(tour)):
        here = tour[step - 1]
        length, city = _nearest(metric, here, neighbours[here], places, step)
        # An unlisted city may be as near as the last listed one.
        if length >= distance(metric, here, neighbours[here, -1]):
            length, city = _nearest(metric, here, tour[step:], places, step)
        tour[places[city]], places[tour[step]] = tour[step], places[city]
        tour[step], places[city] = city, step
    return tour


@kernel(inline=True)
def _nearest(metric: Metric, here: int, cities: Ints, places: Ints, step: int) -> tuple[float, int]:
    best = np.inf, 0
    for city in cities:
        if places[city] >= step and (distance(metric, here, city), city) < best:
            best = distance(metric, here, city), city
    return best
