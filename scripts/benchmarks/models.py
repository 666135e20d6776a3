"""Measures `mip` and `cpsat` on the small TTP files, against the published optima and `dp`.

`agreement` runs all three methods on every file of up to 8 cities. `reach` runs `mip` and `cpsat`
on the larger files with one item per city, each up to its own number of cities.
"""

import argparse
import re
import sys
from collections import defaultdict
from collections.abc import Iterator

import common

from thiefkit.experiments.runs import Run
from thiefkit.problem.tolerances import agree, exceeds

TIME_LIMIT = 60
AGREEMENT_CITIES = 8
REACH_CITIES = {"mip": 20, "cpsat": 15}
SOLVERS = {"agreement": ["mip", "cpsat", "dp"], "reach": ["mip", "cpsat"]}


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("part", choices=SOLVERS)
    parser.add_argument("--cities", type=int, help=f"the most for reach (default: {REACH_CITIES})")
    options = parser.parse_args()
    published = common.reference("ttp-small.csv")
    solvers, runs = SOLVERS[options.part], []
    for solver in solvers:
        names = [name for name in published if _wanted(options, solver, name)]
        files = common.instances(options, names)
        runs += common.bench(options, files, [solver], seeds=1, time_limit=TIME_LIMIT)

    by_size = defaultdict(list)
    for run in runs:
        by_size[_size(run.instance)[0]].append(run)
    header = [f"`{solver}` {what}" for solver in solvers for what in ("proven", "mean / most s")]
    rows = [[cities, *_cells(by_size[cities], solvers)] for cities in sorted(by_size)]
    common.print_table(["Cities", *header], rows)

    wrong = [run for run in runs if _contradicts(run, published[run.instance]["optimum"])]
    for run in wrong:
        print(f"{run.solver} on {run.instance}: {run.error or (run.objective, run.bound)}")
    print(f"{len(wrong)} of {len(runs)} runs fail or contradict the published optimum")
    sys.exit(1 if wrong else 0)


def _wanted(options: argparse.Namespace, solver: str, name: str) -> bool:
    cities, items = _size(name)
    if options.part == "agreement":
        return cities <= AGREEMENT_CITIES
    return (
        AGREEMENT_CITIES < cities <= (options.cities or REACH_CITIES[solver])
        and items == cities - 1
    )


def _size(name: str) -> tuple[int, int]:
    cities, items = re.findall(r"_[nm](\d+)", name)
    return int(cities), int(items)


def _cells(runs: list[Run], solvers: list[str]) -> Iterator[str]:
    for solver in solvers:
        own = [run for run in runs if run.solver == solver]
        seconds = [run.seconds or 0.0 for run in own if run.status == "optimal"]
        yield f"{len(seconds)} of {len(own)}" if own else ""
        yield f"{sum(seconds) / len(seconds):.2f} / {max(seconds):.2f}" if seconds else ""


def _contradicts(run: Run, published: str) -> bool:
    if run.objective is None or run.bound is None:
        return True
    if not published:
        return False
    if run.status == "optimal":
        return not agree(run.objective, float(published))
    return exceeds(run.objective, float(published)) or exceeds(float(published), run.bound)


if __name__ == "__main__":
    main()
