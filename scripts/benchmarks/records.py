"""The best known values that `joint` beats, in runs that repeat exactly.

Every file with a published value gets a short run from seed 1, and a longer one unless that has
beaten the value.
"""

import csv
import statistics
from pathlib import Path

from common import bench, instances, objective_of, parser, print_table, reference

import thiefkit
from thiefkit.experiments.runs import Run

SHORT_ITERATIONS, LONG_ITERATIONS = 200, 1500
# The published TTP values are rounded to one decimal.
ROUNDING = 0.05
SOURCES = (("thop.csv", "best_known"), ("ttp-peers.csv", "coco_best"))


def print_outside_sample(runs: list[Run], known: dict[str, float]) -> None:
    """The short runs on the ThOP files outside the sample, by set of cities."""
    outside = set(reference("thop.csv")) - set(thiefkit.benchmarks("thop-sample"))
    groups: dict[str, list[Run]] = {}
    for run in runs:
        if run.instance in outside:
            groups.setdefault(run.instance.split("_")[0], []).append(run)
    rows = []
    for cities, group in groups.items():
        ratios = [objective_of(run) / known[run.instance] for run in group]
        figures = (f"{measure(ratios):.4f}" for measure in (statistics.mean, min, max))
        seconds = statistics.mean(run.seconds or 0 for run in group)
        rows.append((cities, len(group), *figures, f"{seconds:.1f}"))
    print_table(("Cities", "Files", "Mean ratio", "Least", "Greatest", "Mean seconds"), rows)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("output", type=Path, help="the CSV file to write")
    options = arguments.parse_args()
    known: dict[str, float] = {}
    waiting, records = [], []
    for table, column in SOURCES:
        values = {name: float(row[column]) for name, row in reference(table).items()}
        known |= values
        waiting += instances(options, values)

    for iterations in (SHORT_ITERATIONS, LONG_ITERATIONS):
        runs = bench(options, waiting, ["joint"], seeds=1, max_iterations=iterations)
        if iterations == SHORT_ITERATIONS:
            print_outside_sample(runs, known)
        beaten = {r.instance: r for r in runs if objective_of(r) > known[r.instance] + ROUNDING}
        waiting = [path for path in waiting if path.stem not in beaten]
        for name, run in beaten.items():
            figures = (f"{value:.10g}" for value in (known[name], objective_of(run)))
            records.append((name, *figures, run.seed, iterations))

    with options.output.open("w", newline="") as file:
        table_writer = csv.writer(file, lineterminator="\n")
        table_writer.writerow(("instance", "published", "joint", "seed", "max_iterations"))
        table_writer.writerows(sorted(records))
    print(f"Beaten: {len(records)} of {len(records) + len(waiting)}")


if __name__ == "__main__":
    main()
