"""A generation in batches, so that Python costs little and the budget is still heeded."""

from collections.abc import Iterator

from thiefkit.heuristics.kernels.route.loaded_route import WORK_PER_SLICE
from thiefkit.problem import Budget


def batches(count: int, work_each: int, budget: Budget) -> Iterator[slice]:
    """Cut so many new individuals into slices of work, and count each as an iteration.

    It ends with the budget, but not before the run has made one individual.
    """
    size, start = max(1, WORK_PER_SLICE // max(1, work_each)), 0
    while start < count:
        if not budget.exhausted:
            end = start + min(count - start, iterations_left(budget, size))
        elif budget.iterations == 0:
            end = start + 1
        else:
            return
        yield slice(start, end)
        budget.count(end - start)
        start = end


def iterations_left(budget: Budget, most: int) -> int:
    limit = budget.max_iterations
    return most if limit is None else min(most, limit - budget.iterations)
