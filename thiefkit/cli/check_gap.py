"""How far a checked solution is from the optimum, and whether `--max-gap` allows that."""

import math
from typing import NamedTuple

from thiefkit.cli.display import live_line
from thiefkit.experiments.shortfall import shortfall
from thiefkit.problem import Evaluation, Instance, Solution
from thiefkit.problem.rounding import objective_error
from thiefkit.problem.tolerances import agree, exceeds, relative_gap
from thiefkit.problem.upward import gap_text
from thiefkit.solving.start_up import load_libraries


class GapRequest(NamedTuple):
    """The seconds for a bound, and the share that `--max-gap` gave, if any."""

    time_limit: float
    max_gap: float | None


class GapFinding(NamedTuple):
    """`excess` says why the solution fails `--max-gap`, if it does."""

    bound: float
    gap: float
    excess: str | None


def find_gap(
    instance: Instance, solution: Solution, evaluation: Evaluation, request: GapRequest
) -> GapFinding:
    """For a feasible solution."""
    objective, rounding = evaluation.objective, objective_error(instance, evaluation)
    optimum = None if request.max_gap is None else _shipped_optimum(instance)
    # A solution above a shipped optimum refutes it, and is then judged by a new proof.
    if optimum is not None and not exceeds(objective, optimum, rounding):
        reached = bound = max(optimum, objective)
    else:
        from thiefkit.solving.judging import optimum_range

        load_libraries()
        with live_line("bounding"):
            reached, bound = optimum_range(instance, solution, request.time_limit)
    gap = relative_gap(bound, objective, rounding)
    if request.max_gap is None or not gap:
        return GapFinding(bound, gap, None)
    if agree(reached, bound, rounding):
        reached = bound
    return GapFinding(bound, gap, _excess(objective, reached, bound, gap, request.max_gap))


def _shipped_optimum(instance: Instance) -> float | None:
    from thiefkit.experiments.crosscheck.optima import shipped_truth, suite_truth

    truth = suite_truth(instance) or shipped_truth(instance)
    return truth and truth.optimum


def _excess(objective: float, reached: float, bound: float, gap: float, most: float) -> str | None:
    """A solution passes only if it would against any optimum from `reached` to `bound`."""
    at_ends = shortfall(reached, objective), shortfall(bound, objective)
    # The shortfall of a loss grows without end as the optimum comes down to 0 from above.
    worst = math.inf if objective < 0 < bound and reached <= 0 else max(at_ends)
    if worst <= most:
        return None
    limit = f"the limit of {100 * most:.4g}%"
    if reached == bound:
        measure = "gap" if worst == gap else "shortfall"
        return f"a {measure} of {gap_text(worst, '.4g')}% is over {limit}"
    if min(at_ends) > most:
        return f"a better solution shows that it is over {limit}"
    return f"not proven to be within {limit}: a longer --time-limit may find a lower bound"
