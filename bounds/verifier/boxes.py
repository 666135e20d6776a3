"""Bounding boxes of runs of cities, which rule out many distances at once."""

import numpy as np

from thiefkit.problem import Floats, Instance, Ints


class RunBoxes:
    """At depth d, the cities fall into runs of 2**d, in the given order. `top` has one run."""

    def __init__(self, instance: Instance, cities: Ints) -> None:
        self._instance, self._cities = instance, cities
        points = np.zeros((len(cities), 2))
        if instance.distances is None and instance.coordinates is not None:
            points = instance.coordinates[cities]
        self._lows, self._highs = [points], [points]
        while len(self._lows[-1]) > 1:
            left, right = paired(len(self._lows[-1]))
            self._lows.append(np.minimum(self._lows[-1][left], self._lows[-1][right]))
            self._highs.append(np.maximum(self._highs[-1][left], self._highs[-1][right]))
        self.top = len(self._lows) - 1

    def least_distances(self, depth: int, tails: Ints, runs: Ints) -> Floats:
        """No city of a run is nearer to its tail. Tails are places in the order.

        These are the steps of `Instance.distance`, on offsets that are no larger. Rounding keeps
        numbers in their order, so no step gives more than it does there.
        """
        if not depth:
            return self._instance.distance(self._cities[tails], self._cities[runs])
        points = self._lows[0].take(tails, axis=0)
        lows, highs = self._lows[depth].take(runs, axis=0), self._highs[depth].take(runs, axis=0)
        offsets = np.maximum(np.maximum(lows - points, points - highs), 0)
        exact: Floats = np.sqrt(offsets[:, 0] ** 2 + offsets[:, 1] ** 2)
        rounds_up = self._instance.distance_type == "CEIL_2D"
        return np.ceil(exact) if rounds_up else np.floor(exact + 0.5)

    def halves(self, depth: int, runs: Ints) -> tuple[Ints, Ints]:
        """The runs that make up these, each after the place in `runs` of the one that holds it."""
        parents = np.arange(2 * len(runs)) // 2
        halves = 2 * runs[parents] + np.arange(len(parents)) % 2
        exists = halves < len(self._lows[depth - 1])
        return parents[exists], halves[exists]


def paired(n_runs: int) -> tuple[Ints, Ints]:
    """The two halves of each run of the next depth. An odd one out is both halves."""
    left = np.arange(0, n_runs, 2)
    return left, np.minimum(left + 1, n_runs - 1)
