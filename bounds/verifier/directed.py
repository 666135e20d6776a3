"""Arithmetic that errs only in a chosen direction: directed rounding, and fixed point.

IEEE 754 rounds each sum, product and quotient to the nearest float, so the true result lies between
that float's two neighbours. `up` and `down` step at least that far. So `up(a * b)` is never below
the true product. Each must be applied to the result of one operation, or to a maximum of such.
Infinities stay as they are, so a caller must not let an overflow pass for a true infinity.
"""

import math
from typing import TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from thiefkit.numerics.jit import kernel
from thiefkit.problem import Floats, Ints

Real = TypeVar("Real", float, Floats)

EPSILON = 2.0**-52
# Multiplying by these moves a float to its neighbour, or one further.
_OUTWARDS, _INWARDS = 1 + EPSILON, 1 - EPSILON
# This is the step near 0, where those factors do nothing. A smaller one would lead to subnormal
# numbers, on which processors are slow.
_LEAST_STEP = 2.0**-960
_LEAST_UNIT, _LARGEST = 2.0**-900, 1e300


def up(rounded: Real) -> Real:
    """At least any number that rounds to this one."""
    stepped: Real = np.maximum(rounded * _OUTWARDS, rounded * _INWARDS)
    return stepped + _LEAST_STEP


def down(rounded: Real) -> Real:
    """At most any number that rounds to this one."""
    stepped: Real = np.minimum(rounded * _OUTWARDS, rounded * _INWARDS)
    return stepped - _LEAST_STEP


def down_to_zero(rounded: Real) -> Real:
    """`down` for a result that is known not to be negative."""
    return cast(Real, np.maximum(rounded * _INWARDS - _LEAST_STEP, 0.0))


def whole_above(rounded: Floats) -> Floats:
    """Whole numbers above any that round to these, which must be below 2**53 in size."""
    return np.floor(rounded) + 1


@kernel(inline=True)
def raised(rounded: float) -> float:
    """`up` for kernels."""
    return larger(rounded * _OUTWARDS, rounded * _INWARDS) + _LEAST_STEP


@kernel(inline=True)
def lowered(rounded: float) -> float:
    """`down` for kernels."""
    return -raised(-rounded)


@kernel(inline=True)
def larger(first: float, second: float) -> float:
    """The second, if either is not a number. Adding 0 makes for faster vector code."""
    return (first if first > second else second) + 0.0


def total_above(*terms: ArrayLike) -> float:
    """At least the sum of all these numbers and arrays."""
    flat = np.concatenate([np.ravel(each) for each in terms], dtype=np.float64)
    if not np.abs(flat).sum() < _LARGEST:
        # Raising a term is always safe, and keeps fsum from overflowing.
        is_bounded = (flat < _LARGEST / len(flat)).all()
        flat = np.maximum(flat, -_LARGEST / len(flat)) if is_bounded else np.array([np.inf])
    return float(up(math.fsum(flat.tolist())))  # fsum rounds only once.


def total_below(*terms: ArrayLike) -> float:
    """At most the sum of all these numbers and arrays."""
    return -total_above(*(np.negative(each) for each in terms))


class FixedPoint:
    """The multiples of a power of two, the `unit`, of which floats hold all up to twice a `size`.

    So such multiples add and subtract exactly, in any order, while no result is larger than that.
    """

    def __init__(self, size: float) -> None:
        """An infinite size, or one that is no number, makes every result no number."""
        exponent = math.frexp(max(size, _LEAST_UNIT / EPSILON))[1]
        self.unit = math.ldexp(EPSILON, exponent) if size < _LARGEST else math.nan

    def above(self, values: Real) -> Real:
        """The next multiples of the unit, from these values up."""
        multiples = np.ceil(np.divide(values, self.unit)) * self.unit
        # The quotient overflows for what is a multiple anyway, and underflows for a tiny value.
        multiples = np.where(np.isinf(multiples), values, multiples)
        return cast(Real, multiples + self.unit * (multiples < values))

    def below(self, values: Real) -> Real:
        """The next multiples of the unit, from these values down."""
        return 0.0 - self.above(-values)


def sums_above(values: Floats, groups: Ints, n_groups: int) -> Floats:
    """For each group, at least the sum of its values."""
    multiples = FixedPoint(np.abs(values).sum()).above(values)
    return np.bincount(groups, multiples, n_groups).astype(np.float64)
