"""Scores a front with the evaluator, and holds it against its envelope."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from thiefkit.numerics.subset_selection import best_subset
from thiefkit.problem import Budget, Floats, Instance, Solution, SolverError, evaluate
from thiefkit.problem.front import (
    Front,
    FrontPoint,
    Normalisation,
    covered,
    nondominated,
    scores_of,
)
from thiefkit.problem.rounding import summation_error
from thiefkit.problem.tolerances import OPTIMALITY_TOLERANCE

# Points times rows of the envelope. With more, the limit on points makes next to no difference.
_MOST_CELLS = 50_000_000


class FrontReferee:
    """Every `Front` comes from one of these. One thread records, and any may ask for the result."""

    def __init__(
        self,
        instance: Instance,
        budget: Budget,
        normalisation: Normalisation,
        n_points: int | None,
        seed: int,
    ) -> None:
        self.normalisation, self.n_points = normalisation, n_points
        self._instance, self._budget, self._seed = instance, budget, seed
        self._rounding = summation_error(instance)
        self._envelope = np.array([[0.0, instance.profits.sum() * (1 + self._rounding)]])
        self._bound = normalisation.hypervolume(self._envelope)
        self.record([Solution(np.arange(instance.n_cities))], "the cities' own order")

    def record(self, solutions: Iterable[Solution], source: str) -> None:
        """These replace the last. Raises SolverError for an infeasible one."""
        points = [self._scored(solution, source) for solution in solutions]
        self._points = [points[row] for row in nondominated(scores_of(points), self._rounding)]
        self._judge()

    def record_envelope(self, envelope: Floats) -> None:
        """This replaces the last. Raises SolverError if a solution lies beyond it."""
        self._envelope = stairs = envelope[nondominated(envelope)]
        if self.n_points is not None and self.n_points * len(stairs) <= _MOST_CELLS:
            stairs = stairs[best_subset(stairs, self.n_points, self.normalisation.nadir_time)]
        self._bound = self.normalisation.hypervolume(stairs)
        self._judge()

    def result(self) -> Front:
        return replace(self._front, seconds=self._budget.elapsed)

    def _judge(self) -> None:
        points, scores = self._points, scores_of(self._points)
        check_envelope(self._envelope, scores)
        is_whole = covered(self._envelope, scores, OPTIMALITY_TOLERANCE).all()
        if self.n_points is not None and len(points) > self.n_points:
            rows = best_subset(scores, self.n_points, self.normalisation.nadir_time)
            points, scores = [points[row] for row in rows], scores[rows]
        hypervolume = self.normalisation.hypervolume(scores)
        self._front = Front(
            instance=self._instance.name,
            seed=self._seed,
            status="optimal" if is_whole else "feasible",
            points=tuple(points),
            normalisation=self.normalisation,
            hypervolume=hypervolume,
            bound=max(self._bound, hypervolume),
            envelope=self._envelope,
            seconds=0.0,
        )

    def _scored(self, solution: Solution, source: str) -> FrontPoint:
        evaluation = evaluate(self._instance, solution)
        if not evaluation.feasible:
            violations = "; ".join(evaluation.violations)
            raise SolverError(f"{source} gave an infeasible solution: {violations}")
        return FrontPoint(evaluation.time, evaluation.profit, solution)


def check_envelope(envelope: Floats, scores: Floats) -> None:
    """Raises SolverError if it cuts the scores of a feasible solution."""
    for time, profit in scores[~covered(scores, envelope, 0.0)].tolist():
        raise SolverError(
            f"the envelope is invalid: it cuts a solution of time {time!r} and profit {profit!r}"
        )
