"""`thiefkit export`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from thiefkit.cli.folders import prepare_folder
from thiefkit.cli.options import check_outputs, note
from thiefkit.cli.report import InstancesOption, SolversOption, StoreArgument
from thiefkit.formats.text import printable
from thiefkit.problem import InputError
from thiefkit.problem.output import write_atomically


def export(
    store: StoreArgument,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Save a line for each run.")] = None,
    solutions: Annotated[
        Path | None, Option(metavar="FOLDER", help="Save each instance's best solution.")
    ] = None,
    *,
    solver: SolversOption = None,
    instance: InstancesOption = None,
) -> None:
    """Save a campaign's runs as CSV, and its best solutions as files."""
    from thiefkit.experiments.export import best_runs, rows_of, write_solutions
    from thiefkit.experiments.report.table import counted
    from thiefkit.experiments.store import open_store, store_files
    from thiefkit.experiments.store.selection import select
    from thiefkit.formats.spreadsheets.writing import csv_text

    if csv is None and solutions is None:
        raise InputError("say what to export: --csv FILE, --solutions FOLDER or both")
    with open_store(store) as results:
        for remark in results.notes():
            note(f"note: {remark}")
        runs, bounds, _ = select(results, solver or (), instance or ())
        if not runs:
            raise InputError(f"{store} holds no runs yet")
        files = {}
        if solutions is not None:
            # The search for a bound may find the best solution, but it is none of the solvers.
            best = best_runs(results, runs if solver else [*runs, *bounds])
            files = {solutions / name: run for name, run in best.items()}
            prepare_folder(solutions, list(files), store_files(store))
        check_outputs([csv, *files], store_files(store))
        if csv is not None:
            write_atomically(csv, csv_text(rows_of(results, runs)))
            note(f"{counted(len(runs), 'run')} saved in {csv}")
        write_solutions(results, files)
    for path, run in files.items():
        print(printable(f"{path}: {run.objective:.10g} on {run.instance}, by {run.solver}"))
    if solutions is not None and (unsolved := len({run.instance for run in runs}) - len(files)):
        note(f"note: no run found a solution on {counted(unsolved, 'instance')}")
