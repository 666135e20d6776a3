"""What the required stops that a path has not visited demand of each of its completions."""

from thiefkit.bounds.verifier.directed import lowered
from thiefkit.numerics.jit import kernel
from thiefkit.problem import Bools, Floats, Ints


@kernel
def next_stops(
    roads: Bools, is_required: Bools, hemmed_in: Ints, visited: Bools
) -> tuple[int, int]:
    """The range of the stops that may come next. The last must wait for the required ones."""
    first, after = 0, len(roads)
    for stop in range(len(roads)):
        if is_required[stop] and not visited[stop]:
            after -= 1
            break
    for stop in hemmed_in:
        if not (visited[stop] or _may_come_later(roads, visited, stop)):
            first, after = max(first, stop), min(after, stop + 1)
    return first, after


@kernel(inline=True)
def _may_come_later(roads: Bools, visited: Bools, stop: int) -> bool:
    """Whether open roads lead to it from one unvisited stop, and from it to another."""
    n_before = n_after = n_either = 0
    for other in range(len(roads)):
        if (roads[other, stop] or roads[stop, other]) and not visited[other]:
            n_before, n_after = n_before + roads[other, stop], n_after + roads[stop, other]
            n_either += 1
            if n_before and n_after and n_either > 1:
                return True
    return False


@kernel
def least_length(shortest: Floats, is_required: Bools, visited: Bools, start: int) -> float:
    """At most that of a completion from this stop, which passes by each required stop ahead."""
    length = shortest[start, -1]
    for stop in range(len(shortest)):
        if is_required[stop] and not visited[stop]:
            length = max(length, lowered(shortest[start, stop] + shortest[stop, -1]))
    return float(length)
