"""How long a user's first cross-check takes, with nothing compiled yet."""

import argparse
import tempfile

import common
from child_process import python

# The solver only yields a route that is always feasible, so all the time is the cross-check's own.
_CROSSCHECK = """
from thiefkit import Progress, Solution
from thiefkit.testing import assert_crosscheck, cases

answers = {case.instance: case.solution.tour.tolist() for case in cases()}

def solver(instance, parameters, budget, rng, initial):
    yield Progress(Solution(answers[instance]))

print(assert_crosscheck(solver).runs)
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="how often to measure (default: 3)")
    rows = []
    for _ in range(parser.parse_args().rounds):
        with tempfile.TemporaryDirectory() as empty:
            cold, warm = (python("-c", _CROSSCHECK, NUMBA_CACHE_DIR=empty) for _ in range(2))
        seconds = (cold.seconds, cold.cpu_seconds, warm.seconds)
        rows.append([cold.output.strip(), *(f"{each:.1f}" for each in seconds)])
    common.print_table(["Runs", "Empty cache, s", "Of the processor, s", "Second time, s"], rows)


if __name__ == "__main__":
    main()
