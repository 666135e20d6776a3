"""The thief of the label search, whose legs take whole units of time and cost whole units of rent.

Both are rounded down, so this thief does at least as well as the true one. Both add up exactly, so
one label can be said to dominate another. Neither falls as the load grows.
"""

from typing import NamedTuple

import numpy as np

from thiefkit.bounds.verifier.claim import Claim, ensure
from thiefkit.bounds.verifier.directed import larger, lowered, raised, up
from thiefkit.numerics.jit import kernel

# A leg loses less than one unit when it is cut to whole ones. The step down before that takes less
# than two more from a time that is within the limit.
UNITS_LOST_PER_LEG = 4
_LEAST_SPEED = 1e-200  # This keeps the steps of rounding near 0 far below any speed.


class RoundedThief(NamedTuple):
    """`slope` is at least the speed that a unit of load takes. `slowdown` is the evaluator's."""

    capacity: float
    max_speed: float
    min_speed: float
    slope: float
    slowdown: float
    rent: float
    value_unit: float
    time_unit: float


def rounded_thief(claim: Claim, value_unit: float, time_unit: float) -> RoundedThief:
    instance = claim.instance
    ensure(instance.min_speed > _LEAST_SPEED, "its numbers are out of range")
    return RoundedThief(
        capacity=instance.capacity,
        max_speed=instance.max_speed,
        min_speed=instance.min_speed,
        slope=float(up(up(instance.max_speed - instance.min_speed) / instance.capacity)),
        slowdown=instance.slowdown * (1 - claim.load_error),
        rent=claim.rent,
        value_unit=value_unit,
        time_unit=time_unit,
    )


@kernel(inline=True)
def least_pace(thief: RoundedThief, load: float) -> float:
    """At most the exact pace. Near a standstill the evaluator's may be lower, so it counts too."""
    room = raised(larger(thief.capacity - load, 0.0))
    exact = raised(thief.min_speed + raised(thief.slope * room))
    return lowered(1 / larger(exact, thief.max_speed - thief.slowdown * load))


@kernel(inline=True)
def leg_time(thief: RoundedThief, length: float, pace: float) -> float:
    return _whole_units(lowered(length * pace), thief.time_unit)


@kernel(inline=True)
def leg_rent(thief: RoundedThief, length: float, pace: float) -> float:
    return _whole_units(lowered(thief.rent * lowered(length * pace)), thief.value_unit)


@kernel(inline=True)
def _whole_units(amount: float, unit: float) -> float:
    """It overflows only for a leg that no route worth following can afford."""
    return float(np.floor(larger(amount, 0.0) / unit) * unit)
