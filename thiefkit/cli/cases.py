"""`thiefkit cases`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from thiefkit.cli.folders import prepare_folder
from thiefkit.cli.options import check_outputs
from thiefkit.formats.instances import usual_extension, write
from thiefkit.formats.solutions import write_solution
from thiefkit.formats.spreadsheets.writing import csv_text
from thiefkit.problem.output import write_atomically

_TABLE = "optima.csv"


def cases(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="Where to save the files.")],
    *,
    problem: Annotated[
        str | None,
        Option(metavar="ttp|thop|trip", help="The cases of one problem. Default: ttp and thop."),
    ] = None,
    no_odd_cases: Annotated[
        bool, Option("--no-odd-cases", help="Only the cases that follow the benchmark's recipe.")
    ] = False,
) -> None:
    """Save the cross-check's instances, optimal solutions and optima as files."""
    from thiefkit.experiments.crosscheck.cases import suite_cases

    chosen = suite_cases(problem, not no_odd_cases)
    rows = [
        {
            "instance": f"{case.instance.name}.{usual_extension(case.instance)}",
            "solution": "" if case.solution is None else f"{case.instance.name}.sol",
            "problem": case.instance.problem,
            "cities": case.instance.n_cities,
            "items": case.instance.n_items,
            "optimum": case.optimum,
        }
        for case in chosen
    ]
    names = [_TABLE, *(str(row[key]) for row in rows for key in ("instance", "solution"))]
    files = [folder / name for name in names if name]
    prepare_folder(folder, files)
    check_outputs(files)
    for case, row in zip(chosen, rows, strict=True):
        write(case.instance, folder / str(row["instance"]))
        if case.solution is not None:
            write_solution(case.solution, folder / str(row["solution"]), case.instance)
    # A shell script that reads the table would take a carriage return for part of the optimum.
    write_atomically(folder / _TABLE, csv_text(rows).replace("\r\n", "\n"))
    print(f"{len(chosen)} cases saved in {folder}, and listed in {folder / _TABLE}")
