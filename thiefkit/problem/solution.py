"""A route and the items picked along it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from thiefkit.problem.errors import FieldError
from thiefkit.problem.html_tables import html_table
from thiefkit.problem.types import Bools, Ints
from thiefkit.problem.validation import indices

_NUMBERS_SHOWN = 20


@dataclass(frozen=True, init=False, eq=False)
class Solution:
    """The cities in the order visited and the picked items in rising order, counted from 0.

    A TTP tour starts with city 0 and does not repeat it. A ThOP tour runs from city 0 to the last.
    Both arrays are copied. Whether they are feasible is for `evaluate` to say.
    """

    tour: Ints
    items: Ints

    def __init__(self, tour: ArrayLike, items: ArrayLike = ()) -> None:
        if np.asarray(items).dtype == np.bool_:
            raise FieldError("items", "must be item numbers: pass a mask to Solution.from_plan")
        picked = np.sort(indices("items", items))
        picked.setflags(write=False)
        vars(self).update(tour=indices("tour", tour), items=picked)

    @classmethod
    def from_plan(cls, tour: ArrayLike, plan: ArrayLike) -> "Solution":
        """A solution from a packing plan, which has a true or false for every item."""
        return cls(tour, np.flatnonzero(plan))

    def plan(self, n_items: int) -> Bools:
        """The packing plan: for every item, whether it is picked."""
        picked = np.zeros(n_items, dtype=np.bool_)
        picked[self.items] = True
        return picked

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Solution):
            return NotImplemented
        return np.array_equal(self.tour, other.tour) and np.array_equal(self.items, other.items)

    def __hash__(self) -> int:
        return hash((self.tour.tobytes(), self.items.tobytes()))

    def _repr_html_(self) -> str:
        rows = [("tour", _abridged(self.tour)), ("items", _abridged(self.items))]
        return html_table("Solution, counted from 0", rows)


def _abridged(numbers: Ints) -> str:
    shown = ", ".join(map(str, numbers[:_NUMBERS_SHOWN])) or "none"
    hidden = len(numbers) - _NUMBERS_SHOWN
    return f"{shown} and {hidden:,} more" if hidden > 0 else shown
