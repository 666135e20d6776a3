"""The measure by which results are ranked, as docs/reports.md defines it."""

from thiefkit.problem.tolerances import agree


def shortfall(best: float, objective: float) -> float:
    """How far `objective` is below `best`. It equals any gap under 1, and grows with every loss.

    The gap does not: it falls again once the objective is below `-best`, and is 1 for any loss
    against a best of 0.
    """
    if agree(best, objective):
        return 0.0
    if agree(best, 0.0):
        return 1.0 + best - objective
    return (best - objective) / (best if best > 0 else -objective)
