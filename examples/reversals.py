"""A solver of your own, to run as `--solver examples/reversals.py:run`."""

from dataclasses import dataclass

import numpy as np

from thiefkit import Progress, Solution, evaluate
from thiefkit.problem import SolverParameters, parameter


@dataclass(frozen=True)
class Parameters(SolverParameters):
    reversals: int = parameter(2, "stretches reversed in each step", minimum=1)


def run(instance, parameters, budget, rng, initial):
    """Shortens a TTP's tour by random reversals, and picks nothing."""
    best, best_objective = np.arange(instance.n_cities), -np.inf
    tour = best
    while True:
        objective = evaluate(instance, Solution(tour)).objective
        if objective > best_objective:
            best, best_objective = tour, objective
            yield Progress(Solution(best))
        budget.count()
        if budget.exhausted:
            return
        tour = best.copy()
        for _ in range(parameters.reversals):
            first, last = np.sort(rng.integers(1, instance.n_cities + 1, size=2))
            tour[first:last] = tour[first:last][::-1]
