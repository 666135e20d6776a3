"""The non-dominated solutions found so far, and the renting ratios that they point to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from thiefkit.numerics.subset_selection import best_subset
from thiefkit.problem import Floats, Ints
from thiefkit.problem.front import nondominated

_MOST_BYTES, _BYTES_PER_ENTRY = 100_000_000, 200
# Subset selection takes time and memory in the entries times the points.
_MOST_CELLS, _LEAST_PER_POINT = 2_000_000, 4


class PackedTour(NamedTuple):
    """Entries share their tour, and a plan takes a bit for each item."""

    tour: Ints
    bits: NDArray[np.uint8]


class Archive:
    """`scores` and `entries` are in order of time. In the end, `n_points` of them count."""

    def __init__(self, n_points: int, nadir_time: float, n_items: int) -> None:
        self.n_points, self._nadir_time = n_points, nadir_time
        most = min(_MOST_CELLS // n_points, _MOST_BYTES // (_BYTES_PER_ENTRY + n_items // 8))
        self._capacity = max(most, _LEAST_PER_POINT * n_points)
        self.scores = np.empty((0, 2))
        self.entries: list[PackedTour] = []

    def add(self, scores: Floats, entries: Sequence[PackedTour]) -> None:
        self.scores, self.entries = np.vstack((self.scores, scores)), [*self.entries, *entries]
        self._keep(nondominated(self.scores))
        if len(self.entries) > self._capacity:
            self._keep(np.union1d(self.selection(), np.arange(len(self.entries))[::-2]))

    def selection(self) -> Ints:
        return best_subset(self.scores, self.n_points, self._nadir_time)

    def best_for(self, ratio: float) -> PackedTour:
        return self.entries[np.argmax(self.scores @ [-ratio, 1.0])]

    def exchange_rates(self) -> tuple[list[Ints], Floats]:
        """For each selected point that adds hypervolume: its tour, and what time is worth to it.

        A point alone dominates a rectangle. More profit adds its width, and less time its height.
        """
        rows = self.selection()
        rows = rows[(self.scores[rows, 0] < self._nadir_time) & (self.scores[rows, 1] > 0)]
        times, profits = self.scores[rows].T
        rates = np.diff(profits, prepend=0.0) / np.diff(times, append=self._nadir_time)
        return [self.entries[row].tour for row in rows], rates

    def _keep(self, rows: Ints) -> None:
        self.scores, self.entries = self.scores[rows], [self.entries[row] for row in rows]
