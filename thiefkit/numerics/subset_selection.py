"""Hypervolume subset selection in two dimensions (Bringmann, Friedrich and Klitzke 2014).

A dynamic programme adds one point in each round. The areas so far are linear in the next point's
time, so a round is one sweep along their upper envelope.
"""

import numpy as np
from numpy.typing import NDArray

from thiefkit.numerics.jit import kernel
from thiefkit.problem import Floats, Ints


def best_subset(front: Floats, size: int, nadir_time: float) -> Ints:
    """The `size` rows of greatest hypervolume, of non-dominated scores in order of time."""
    widths, profits = nadir_time - front[:, 0], front[:, 1]
    inside = np.flatnonzero((widths > 0) & (profits > 0))
    if len(inside) <= size:
        outside = np.setdiff1d(np.arange(len(front)), inside)
        return np.sort(np.append(inside, outside[: size - len(inside)]))
    # Each round's point has that many before it, and leaves room for the others after it.
    previous = np.zeros((size, len(inside) - size + 1), np.int32)
    chosen = np.empty(size, np.int64)
    _select(widths[inside], profits[inside], previous, chosen)
    return inside[chosen]


@kernel(allocates=True)
def _select(widths: Floats, profits: Floats, previous: NDArray[np.int32], chosen: Ints) -> None:
    """Place i in round r is the point r + i, which adds its width times its rise in profit."""
    size, places = previous.shape
    areas, hull = widths[:places] * profits[:places], np.empty(places, np.int64)
    for turn in range(1, size):
        before, heights, first, end = areas.copy(), profits[turn - 1 :], 0, 0
        for place in range(places):
            while end - first > 1 and _is_hidden(before, heights, hull[end - 2 : end], place):
                end -= 1
            hull[end], end, width = place, end + 1, widths[turn + place]
            while end - first > 1 and before[hull[first + 1]] - before[hull[first]] >= width * (
                heights[hull[first + 1]] - heights[hull[first]]
            ):
                first += 1
            previous[turn, place] = best = hull[first]
            areas[place] = before[best] + width * (profits[turn + place] - heights[best])
    last = np.argmax(areas)
    for turn in range(size - 1, -1, -1):
        chosen[turn], last = turn + last, previous[turn, last]


@kernel(inline=True)
def _is_hidden(areas: Floats, heights: Floats, last_two: Ints, new: int) -> bool:
    """Whether the last line is nowhere above both the one before it and the new one."""
    low, middle = last_two[0], last_two[1]
    to_middle = (areas[middle] - areas[low]) * (heights[new] - heights[low])
    return bool(to_middle <= (areas[new] - areas[low]) * (heights[middle] - heights[low]))
