"""The few choices of items among which the soft table lets a stop choose."""

from typing import NamedTuple

import numpy as np

from thiefkit.bounds.walk_relaxation.graph import LayeredGraph
from thiefkit.problem import Floats, Ints

MOST_PICKS = 16


class Picks(NamedTuple):
    """Those of stop s are `first[s] : first[s + 1]`."""

    first: Ints
    weights: Floats
    profits: Floats


def greedy_picks(graph: LayeredGraph) -> Picks:
    """A stop's first 0, 1, 2, ... items by profit over weight: the best at some price of weight."""
    items, by_stop = graph.items, []
    for stop in range(graph.end + 1):
        own = np.array([items.weights, items.profits])[:, items.first[stop] : items.first[stop + 1]]
        in_order = own[:, np.argsort(own[0] / own[1], kind="stable")]
        sums = np.pad(in_order.cumsum(axis=1), ((0, 0), (1, 0)))
        sums = sums[:, int(graph.must_pick and 0 < stop < graph.end) :]
        count = int((sums[0] <= graph.convex.load_limit).sum())
        spread = np.linspace(0, count - 1, min(count, MOST_PICKS)).round().astype(np.int64)
        by_stop.append(sums[:, spread])
    weights, profits = np.concatenate(by_stop, axis=1)
    return Picks(
        np.cumsum([0, *(each.shape[1] for each in by_stop)]), weights.copy(), profits.copy()
    )
