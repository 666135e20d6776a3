"""Chained Lin-Kernighan against the lengths of Concorde's linkern tours, at fixed times."""

from collections.abc import Sequence

import numpy as np
from common import first_category_file, parser, print_table, reference, selected

from thiefkit.heuristics.kernels.packing.bit_flip import NO_LIMIT
from thiefkit.heuristics.kernels.tsp.lin_kernighan import short_tour, tour_length
from thiefkit.problem import Budget

SECONDS = {"a280": 0.1, "u574": 0.5, "pcb3038": 3, "fnl4461": 5, "usa13509": 10, "pla33810": 30}


def main() -> None:
    options = parser(__doc__).parse_args()
    references = reference("tours.csv")
    rows: list[Sequence[object]] = []
    for name, seconds in SECONDS.items():
        if selected(options, name):
            instance = first_category_file(options, name)
            linkern = int(references[name]["linkern_length"])
            if not rows:  # Loads the kernels, outside the time.
                short_tour(instance, Budget(), np.random.default_rng(0), kicks=0)
            tour = short_tour(instance, Budget(seconds), np.random.default_rng(1), kicks=NO_LIMIT)
            length = tour_length(instance, tour)
            excess = f"{length / linkern - 1:+.2%}"
            rows.append((name, seconds, f"{length:,.0f}", f"{linkern:,}", excess))
    print_table(("Cities", "Seconds", "Length", "linkern", "Excess"), rows)


if __name__ == "__main__":
    main()
