"""The bound that a method's formula gives at a certificate's multipliers."""

import math

import numpy as np

from thiefkit.bounds.verifier.branches import route_bound
from thiefkit.bounds.verifier.claim import ROUNDING_MARGIN, Claim, ensure
from thiefkit.bounds.verifier.cycle_tree import edges_bound
from thiefkit.bounds.verifier.knapsack_one_tree import simple_bound
from thiefkit.bounds.verifier.load_level import level_bound
from thiefkit.bounds.verifier.visit_branches import layered_bound
from thiefkit.problem import Instance
from thiefkit.problem.archives import Arrays

# Each gives the bound before rounding, and the size of its terms.
_FORMULAS = {
    "simple": simple_bound,
    "level": level_bound,
    "layered": layered_bound,
    "route": route_bound,
    "edges": edges_bound,
}
_UNDERFLOW_MARGIN = 1e-200


def proven_bound(instance: Instance, method: str, multipliers: Arrays) -> float:
    """No solution is worth more. Raises RefusalError if the multipliers prove nothing."""
    ensure(method in _FORMULAS, "its method is unknown")
    with np.errstate(all="ignore"):
        value, magnitude = _FORMULAS[method](Claim(instance, multipliers))
        bound = float(value + ROUNDING_MARGIN * magnitude + _UNDERFLOW_MARGIN)
    ensure(math.isfinite(bound), "its bound is not finite")
    whole = not instance.renting_ratio and not (instance.profits % 1).any()
    return float(math.floor(bound)) if whole else bound
