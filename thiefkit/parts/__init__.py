"""The building blocks of thiefkit's own heuristics, from which you can build yours.

All but the four whole searches also work inside a function that `numba.njit` compiles.
`docs/parts.md` builds a heuristic from them.
"""

from thiefkit.parts.moves import flip, flip_gain, insert, insertion_gain, two_opt, two_opt_gain
from thiefkit.parts.problem_data import ProblemData, distance
from thiefkit.parts.route import Route
from thiefkit.parts.searches import lin_kernighan, local_search, pack_exactly, pack_iterative

__all__ = [
    "ProblemData",
    "Route",
    "distance",
    "flip",
    "flip_gain",
    "insert",
    "insertion_gain",
    "lin_kernighan",
    "local_search",
    "pack_exactly",
    "pack_iterative",
    "two_opt",
    "two_opt_gain",
]
