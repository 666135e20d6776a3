"""What a bundle states about each instance and each run. Its other figures follow from these."""

from typing import Literal, NamedTuple

from thiefkit.experiments.runs import Limits, RunStatus
from thiefkit.problem import Problem


class BundledInstance(NamedTuple):
    """`file` and `certificate` name members. `certified_bound` is what the certificate proves.

    That bound is minus infinity if it proves that there is no solution.
    """

    instance: str
    benchmark: str | None
    fingerprint: str
    problem: Problem
    cities: int
    items: int
    file: str | None
    certificate: str | None
    certified_bound: float | None
    best_known: float | None


class BundledRun(NamedTuple):
    """`solution` names a member. A run in the role `bound` is no part of any comparison."""

    instance: str
    solver: str
    role: Literal["solver", "bound"]
    time_limit: float | None
    time_per_item: float | None
    max_iterations: int | None
    seed: int
    status: RunStatus
    objective: float | None
    bound: float | None
    seconds: float | None
    solution: str | None
    error: str | None

    @property
    def limits(self) -> Limits:
        return Limits(self.time_limit, self.time_per_item, self.max_iterations)

    @property
    def claim(self) -> float | None:
        """Its bound, or minus infinity if it says that there is no solution."""
        return float("-inf") if self.status == "infeasible" else self.bound
