"""Shortest paths through any cities, by Dijkstra's algorithm."""

import numpy as np

from thiefkit.bounds.verifier.directed import down_to_zero
from thiefkit.problem import Floats, Instance


def shortest_ways(instance: Instance, labels: Floats, is_forward: bool, longest: float) -> Floats:
    """For each city, the least of any city's label plus the path from there, or else to there.

    Sums are rounded down, and a length above `longest` becomes infinite. The labels are used up.
    """
    lengths, cities = np.full(len(labels), np.inf), np.arange(len(labels))
    while len(cities) and labels[place := labels.argmin()] <= longest:
        city = cities[place]
        lengths[city] = labels[place]
        cities[place], labels[place] = cities[-1], labels[-1]
        cities, labels = cities[:-1], labels[:-1]
        pair = (city, cities) if is_forward else (cities, city)
        np.minimum(labels, down_to_zero(lengths[city] + instance.distance(*pair)), out=labels)
    return lengths


def ways_from_ends(instance: Instance, longest: float) -> tuple[Floats, Floats]:
    """By city, the shortest path from the first stop, and that to the last."""
    cities, last = np.arange(instance.n_cities), 0 if instance.round_trip else instance.n_cities - 1
    at_first, at_last = (np.where(cities == each, 0, np.inf) for each in (0, last))
    there = shortest_ways(instance, at_first, is_forward=True, longest=longest)
    return there, shortest_ways(instance, at_last, is_forward=False, longest=longest)
