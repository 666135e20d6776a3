"""Checks a certificate's departure values against every arc, passing over whole runs of heads."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from thiefkit.bounds.verifier.boxes import RunBoxes, paired
from thiefkit.bounds.verifier.claim import Claim, ensure
from thiefkit.bounds.verifier.directed import down_to_zero
from thiefkit.problem import Floats, Ints

# A unit of work is a cut that is looked at, for a tail or for a run. The run itself costs ten.
_MOST_WORK, _MOST_WORK_PER_STOP, _WORK_PER_RUN = 500_000_000, 60_000, 10
_TAILS_AT_ONCE, _PAIRS_AT_ONCE = 512, 4_096


class ArcEarnings(NamedTuple):
    """An arc earns its head's `arrivals` and `of_cuts` for each cut that it leaves, less rent.

    All but the rents are whole numbers, and small enough to add up exactly.
    """

    cities: Ints
    arrivals: Floats
    rents: Floats
    members: csr_array
    of_cuts: Floats


class _Pairs(NamedTuple):
    """Tails, each with a run of heads.

    `surplus` is the most that such an arc can earn from the cuts, less its tail's departures.
    """

    tails: Ints
    runs: Ints
    surplus: Floats


def arc_excess(claim: Claim, earnings: ArcEarnings, departures: Floats) -> Floats:
    """At least by how much each stop's best arc earns more than its departure value, or 0."""
    tree, members, work = _Runs(claim, earnings), earnings.members, 0
    excess, surpluses = np.zeros_like(departures), members @ earnings.of_cuts - departures
    # This step down makes up for the rounding of their products with lengths.
    rents = down_to_zero(earnings.rents)
    for first in range(0, claim.n_stops, _TAILS_AT_ONCE):
        tails = np.arange(first, min(first + _TAILS_AT_ONCE, claim.n_stops))
        allowed = _MOST_WORK + _MOST_WORK_PER_STOP * tails[-1]
        pending = [(tree.boxes.top, _Pairs(tails, 0 * tails, surpluses[tails]))]
        while pending:
            depth, (tails, runs, surplus) = pending.pop()
            gains = tree.arrivals[depth].take(runs, axis=0)
            lengths = tree.boxes.least_distances(depth, tails, runs)
            gains -= np.floor(np.outer(lengths, rents))
            gains[np.isinf(lengths)] = -np.inf  # A road is closed even where time is free.
            gains += surplus
            is_open = np.logical_and((gains > 0).any(axis=1), depth > 0 or tails != runs)

            n_cuts = _entries(tree.cuts[depth], runs)
            in_cuts = np.flatnonzero(is_open & (n_cuts > 0))
            work += _WORK_PER_RUN * len(runs)
            work += (_entries(members, tails) + n_cuts)[in_cuts].sum()
            ensure(work <= allowed, "its arcs would take too long to verify")
            if len(in_cuts):
                not_left = members[tails[in_cuts]].multiply(tree.cuts[depth][runs[in_cuts]])
                lost = not_left @ earnings.of_cuts
                surplus[in_cuts] -= lost
                gains[in_cuts] = lowered = gains[in_cuts] - lost
                is_open[in_cuts] = (lowered > 0).any(axis=1)
            if depth:
                pending += tree.halves(depth, _Pairs(tails, runs, surplus), np.flatnonzero(is_open))
            else:
                np.maximum.at(excess, tails[is_open], gains[is_open])
    return excess


def _entries(table: csr_array, rows: Ints) -> Ints:
    return np.asarray(table.indptr[rows + 1] - table.indptr[rows], np.int64)


class _Runs:
    """At depth d, each run of 2**d stops has its highest arrival values.

    Its `cuts` are those that hold all of it, but not all of the run that it is half of.
    """

    def __init__(self, claim: Claim, earnings: ArcEarnings) -> None:
        self.boxes = RunBoxes(claim.instance, earnings.cities)
        self.arrivals, self.cuts = [earnings.arrivals], [earnings.members]
        while (count := len(self.arrivals[-1])) > 1:
            left, right = paired(count)
            self.arrivals.append(np.maximum(self.arrivals[-1][left], self.arrivals[-1][right]))
            in_both = self.cuts[-1][left].multiply(self.cuts[-1][right])
            self.cuts[-1:] = self.cuts[-1] - in_both[np.arange(count) // 2], in_both

    def halves(self, depth: int, pairs: _Pairs, chosen: Ints) -> list[tuple[int, _Pairs]]:
        """The chosen pairs' tails with both halves of their runs, in batches."""
        (parents, runs), batches = self.boxes.halves(depth, pairs.runs[chosen]), []
        for first in range(0, len(runs), _PAIRS_AT_ONCE):
            batch = slice(first, first + _PAIRS_AT_ONCE)
            rows = chosen[parents[batch]]
            surplus = pairs.surplus.take(rows, axis=0)
            batches.append((depth - 1, _Pairs(pairs.tails[rows], runs[batch], surplus)))
        return batches
