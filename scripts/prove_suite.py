"""Proves the optima of the cross-check's built-in suite, and writes the table that ships them."""

import sys
from pathlib import Path

from thiefkit.experiments.crosscheck import PROOF_SECONDS, suite_optima
from thiefkit.experiments.crosscheck.optima import establish
from thiefkit.experiments.crosscheck.suite import suite_instances
from thiefkit.formats.spreadsheets.writing import csv_text
from thiefkit.problem.output import write_atomically
from thiefkit.solvers import EVERY


def main() -> None:
    rows = []
    for instance in suite_instances(EVERY, odd_cases=True):
        truth = establish(instance, PROOF_SECONDS)
        if truth.optimum is None:
            sys.exit(f"error: {instance.name}: {truth.fault or 'no optimum was proven'}")
        rows.append(suite_optima.table_row(instance, truth.optimum, truth.solution))
    table = Path(suite_optima.__file__).with_name(suite_optima.TABLE)
    write_atomically(table, csv_text(rows).replace("\r\n", "\n"))
    print(f"{len(rows)} optima saved in {table}")


if __name__ == "__main__":
    main()
