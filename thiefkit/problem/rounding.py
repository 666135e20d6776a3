"""How far two correct computations of one quantity may differ in floating point.

An error follows the size of the terms, not of their sum. Two differences can be far smaller than
their terms: the objective, where rent nearly cancels profit, and the speed of a thief who nearly
stands still.
"""

import numpy as np

from thiefkit.problem.evaluation import Evaluation, legs
from thiefkit.problem.instance import Instance
from thiefkit.problem.solution import Solution
from thiefkit.problem.tolerances import agree
from thiefkit.problem.types import Floats

EPSILON = float(np.finfo(np.float64).eps)

_OPERATIONS_PER_TERM = 8
_LARGEST_EXACT_SUM = 2.0**53
# The worst case of a long sum is far from what occurs, and must not pass for a proof.
_MOST_OBJECTIVE_ERROR = 1e-12


def has_whole_objectives(instance: Instance) -> bool:
    """Whether every objective is a whole number, so that a bound may be rounded down to one."""
    return not instance.renting_ratio and not (instance.profits % 1).any()


def summation_error(instance: Instance) -> float:
    """Relative: for a sum over the cities and the items, in any order."""
    return EPSILON * (instance.n_cities + instance.n_items + _OPERATIONS_PER_TERM)


def adds_exactly(values: Floats) -> bool:
    """Whether any of these numbers, none negative, have the same sum in whatever order."""
    return bool(values.sum() < _LARGEST_EXACT_SUM and (values == np.floor(values)).all())


def load_error(instance: Instance) -> float:
    """Relative: for a sum of weights, in any order."""
    return 0.0 if adds_exactly(instance.weights) else EPSILON * instance.n_items


def objective_error(instance: Instance, evaluation: Evaluation) -> float:
    """Absolute: a value this close to the objective cannot be told from it."""
    rent = evaluation.profit - evaluation.objective
    return min(2 * summation_error(instance), _MOST_OBJECTIVE_ERROR) * (evaluation.profit + rent)


def is_true_claim(
    instance: Instance, solution: Solution, evaluation: Evaluation, claim: float
) -> bool:
    """Whether `claim` is a feasible solution's objective, by some formula for the speed."""
    if agree(claim, evaluation.objective):
        return True
    lengths, _, speeds = legs(instance, solution)
    rent = (instance.renting_ratio or 0.0) * instance.max_speed * (lengths / speeds**2).sum()
    error = 2 * summation_error(instance) * float(evaluation.profit + rent)
    return agree(claim, evaluation.objective, error)
