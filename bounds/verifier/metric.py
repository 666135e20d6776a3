"""Shortest paths between all stops, by Floyd and Warshall's algorithm."""

from thiefkit.bounds.verifier.directed import larger, lowered
from thiefkit.numerics.jit import kernel
from thiefkit.problem import Floats


def shortest_paths(lengths: Floats) -> tuple[Floats, bool]:
    """At most their lengths, and whether the roads are the shortest ways as floats add them.

    If they are, the result obeys the triangle inequality exactly, and may stand in for the roads.
    """
    shortest, is_metric = lengths.copy(), not _has_shortcut(lengths)
    while _shorten(shortest) and is_metric:
        pass
    return shortest, is_metric


@kernel
def _has_shortcut(lengths: Floats) -> bool:
    for start in range(len(lengths)):
        for via in range(len(lengths)):
            is_found = False
            for end in range(len(lengths)):
                is_found |= lengths[start, via] + lengths[via, end] < lengths[start, end]
            if is_found:
                return True
    return False


@kernel
def _shorten(lengths: Floats) -> bool:
    """One round of the algorithm. Returns whether any length fell."""
    has_changed = False
    for via in range(len(lengths)):
        onward = lengths[via]
        for row in lengths:
            first = row[via]
            for end in range(len(row)):
                length = _sum_below(first, onward[end])
                has_changed |= length < row[end]
                row[end] = min(row[end], length)
    return has_changed


@kernel(inline=True)
def _sum_below(first: float, second: float) -> float:
    """Of two numbers that are not negative. It stays as it is unless it was rounded up.

    The larger term comes off the rounded sum exactly (Dekker 1971), which shows that.
    """
    total, most = first + second, larger(first, second)
    return larger(lowered(total), most) if total - most > min(first, second) else total
