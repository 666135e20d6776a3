"""The constants that tune Chained Lin-Kernighan."""

from dataclasses import dataclass

from thiefkit.heuristics.kernels.structs import as_constants
from thiefkit.problem import SolverParameters, parameter


@dataclass(frozen=True)
class LinKernighanTuning(SolverParameters):
    neighbours: int = parameter(10, "a city's candidates, which each step scans", 8)
    per_quadrant: int = parameter(2, "of those, per quadrant: they lead out of clusters", 1, 2)
    ends_scanned: int = parameter(100, "either way on a curve, to keep a construction linear", 1)
    max_depth: int = parameter(25, "steps in a move, each of which costs more than the last", 4, 99)
    first_breadth: int = parameter(5, "options tried at step 1, where backtracking pays most", 1)
    second_breadth: int = parameter(3, "options tried at step 2", 1)
    third_breadth: int = parameter(2, "options tried at step 3; deeper steps take the best", 1)
    tour_share: float = parameter(0.4, "of the time left, for one tour: packing needs some", 0, 1)
    descent_share: float = parameter(0.7, "likewise, for a large tour's descent in joint", 0, 1)


@dataclass(frozen=True)
class DoubleBridgeTuning(SolverParameters):
    first_cut_draws: int = parameter(3, "cities drawn, so that a long edge tends to be cut", 1)
    nearby_cities: int = parameter(100, "among which a geometric kick cuts, to stay local", 1)
    cities_per_close_draw: int = parameter(100, "a close kick's sample grows with the tour", 1)
    min_close_draws: int = parameter(3, "so that a small tour has a sample too", 1)
    walk_steps: int = parameter(25, "in a random-walk kick: more spread its cuts wider", 1)


LIN_KERNIGHAN = as_constants(LinKernighanTuning())
DOUBLE_BRIDGE = as_constants(DoubleBridgeTuning())
