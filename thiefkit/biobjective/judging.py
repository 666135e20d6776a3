"""Scores somebody else's front, and bounds it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from thiefkit.problem import Budget, Floats, Instance, Ints, Solution, evaluate
from thiefkit.problem.front import Normalisation, covered, nondominated
from thiefkit.problem.rounding import summation_error
from thiefkit.problem.tolerances import OPTIMALITY_TOLERANCE
from thiefkit.solving.waiting import wait_for


@dataclass(frozen=True)
class ScoredFront:
    """A row for each point, in the file's order, and the rules that each breaks.

    Scores that came without solutions are not `verified`: only an envelope can refute them.
    """

    scores: Floats
    violations: Sequence[tuple[str, ...]]
    verified: bool
    rounding: float = 0.0
    envelope: Floats | None = None
    bound: float | None = None

    @classmethod
    def of_solutions(cls, instance: Instance, solutions: Sequence[Solution]) -> "ScoredFront":
        evaluations = [evaluate(instance, solution) for solution in solutions]
        scores = np.array([(each.time, each.profit) for each in evaluations])
        violations = [each.violations for each in evaluations]
        return cls(scores, violations, verified=True, rounding=summation_error(instance))

    @classmethod
    def of_scores(cls, scores: Floats) -> "ScoredFront":
        return cls(scores, [()] * len(scores), verified=False)

    @property
    def sound(self) -> Ints:
        """The rows that break no rule. Only they count."""
        return np.flatnonzero([not broken for broken in self.violations])

    @property
    def dominated(self) -> Ints:
        """The sound rows that another beats or repeats."""
        return np.delete(self.sound, nondominated(self.scores[self.sound], self.rounding))

    def bounded(
        self, instance: Instance, scale: Normalisation, n_points: int | None, time_limit: float
    ) -> "ScoredFront":
        """With the exact front as its envelope if the time suffices, and otherwise the lowest."""
        from thiefkit.biobjective.referee import FrontReferee, check_envelope
        from thiefkit.biobjective.schedule import FrontSchedule

        budget = Budget(time_limit)
        referee = FrontReferee(instance, budget, scale, n_points, seed=1)
        schedule = FrontSchedule(instance, budget, referee, seed=1)
        found = wait_for(schedule.judge, budget, referee.result, None)
        violations = self.violations
        if self.verified:
            check_envelope(found.envelope, self.scores[self.sound])
        else:
            possible = covered(self.scores, found.envelope, OPTIMALITY_TOLERANCE)
            violations = [() if each else ("no solution is this good",) for each in possible]
        return replace(self, violations=violations, envelope=found.envelope, bound=found.bound)
