"""Rerun the five papers' comparisons on a folder of instances: a store and a report for each.

The same command again resumes.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from thiefkit import InputError
from thiefkit.cli.main import run
from thiefkit.experiments.bench.sources import Source, find_sources
from thiefkit.experiments.report.significance import FEWEST_INSTANCES


class Comparison(NamedTuple):
    paper: str
    problem: str
    solvers: tuple[str, ...]
    runs: str = "--seeds 10 --time-limit 600"
    cities: range = range(sys.maxsize)

    def takes(self, source: Source) -> bool:
        return source.facts.problem == self.problem and source.facts.cities in self.cities


# The paper on RGLS has one protocol up to 3,038 cities, and another from 11,849.
RGLS_SMALL = range(3039)
COMPARISONS = {
    "cosolver2b": Comparison(
        "cosolver2b",
        "ttp",
        ("best-fit=cosolver2b:fit=best", "first-fit=cosolver2b:fit=first", "ea", "rls"),
    ),
    "gats": Comparison("gats", "ttp", ("gats", "gats-plans=gats:tabu=plans", "ea", "rls")),
    # The paper compares the two starts in a plain genetic algorithm.
    "gats-start": Comparison(
        "gats", "ttp", ("clk=gats:tabu_steps=0", "random=gats:tabu_steps=0,init=random")
    ),
    "rgls": Comparison("rgls", "ttp", ("rgls", "mcga=mcga:setting=m1"), cities=RGLS_SMALL),
    "rgls-large": Comparison(
        "rgls",
        "ttp",
        ("rgls", "mcga=mcga:setting=m2"),
        "--seeds 5 --time-limit 3000",
        range(RGLS_SMALL.stop, sys.maxsize),
    ),
    "hybrid-ea": Comparison(
        "hybrid-ea", "ttp", ("hybrid-ea", "classical-ea=hybrid-ea:local_search=false")
    ),
    "thopga": Comparison(
        "thopga", "thop", ("thopga", "ils", "brkga"), "--seeds 10 --time-per-item 0.1"
    ),
}
PAPERS = list(dict.fromkeys(comparison.paper for comparison in COMPARISONS.values()))
QUICK = "--seeds 2 --time-limit 0.5"


def commands(name: str, sources: Sequence[Source], options: argparse.Namespace) -> list[list[str]]:
    """The `bench` and the `report` command of one comparison."""
    comparison = COMPARISONS[name]
    stem = options.output / (f"{name}-quick" if options.quick else name)
    bench = [
        *(str(source.origin) for source in (sample(sources) if options.quick else sources)),
        *(f"--solver={solver}" for solver in (*comparison.solvers, *options.solver)),
        *(QUICK if options.quick else comparison.runs).split(),
        *(f"--{key}={value}" for key in ("workers", "scheduler") if (value := vars(options)[key])),
    ]
    report = [
        *(f"--reference={path}" for path in options.reference),
        *(f"--html={stem}.html", f"--csv={stem}.csv", f"--latex={stem}.tex"),
    ]
    return [["bench", *bench, f"--store={stem}.db"], ["report", f"{stem}.db", *report]]


def sample(sources: Sequence[Source]) -> list[Source]:
    """Just enough instances for the statistical tests, spread evenly over the smaller half."""
    by_size = sorted(sources, key=lambda source: (source.facts.cities, source.facts.items))
    smaller = by_size[: max(len(by_size) // 2, FEWEST_INSTANCES)]
    places = np.linspace(0, len(smaller) - 1, FEWEST_INSTANCES).round().astype(int)
    return [smaller[place] for place in np.unique(places)]


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("instances", nargs="+", help="folders, files or patterns")
    add("--quick", action="store_true", help=f"{FEWEST_INSTANCES} small instances, with {QUICK}")
    add("--output", type=Path, default=Path("reproduction"), help="the folder for the results")
    add("--paper", action="append", choices=PAPERS, help="just this one; may be repeated")
    add("--solver", action="append", default=[], help="add a solver to every comparison")
    add("--reference", action="append", default=[], metavar="CSV", help="as in thiefkit report")
    add("--workers", help="as in thiefkit bench")
    add("--scheduler", help="as in thiefkit bench")
    return parser.parse_args(arguments)


def main(arguments: Sequence[str]) -> int:
    options = parse(arguments)
    try:
        sources = find_sources(options.instances)
        options.output.mkdir(parents=True, exist_ok=True)
    except (InputError, OSError) as error:
        sys.exit(f"error: {error}")
    for name, comparison in COMPARISONS.items():
        if comparison.paper not in (options.paper or PAPERS):
            continue
        if not (fitting := list(filter(comparison.takes, sources))):
            sizes = "" if comparison.cities == range(sys.maxsize) else " of its sizes"
            print(f"== {name}: skipped, for want of {comparison.problem} instances{sizes}")
            continue
        print(f"== {name}", flush=True)
        for command in commands(name, fitting, options):
            if status := run(command):
                return status
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
