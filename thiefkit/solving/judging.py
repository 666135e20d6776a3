"""The tightest bound to be had for somebody else's solution."""

from thiefkit.problem import Budget, Instance, Progress, Solution
from thiefkit.problem.referee import Referee
from thiefkit.problem.threads import start
from thiefkit.solving.schedule import Schedule


def tightest_bound(instance: Instance, solution: Solution, time_limit: float) -> float:
    """The optimum if the time suffices for its proof, and otherwise the lowest bound."""
    budget = Budget(time_limit)
    referee = Referee(instance, budget, "", seed=1)
    referee.record(Progress(solution), "the solution")
    try:
        start(Schedule(instance, budget, referee, seed=1, wants_bound=True).judge, budget).result()
    finally:
        budget.stop()
    bound = referee.result().bound
    assert bound is not None
    return bound
