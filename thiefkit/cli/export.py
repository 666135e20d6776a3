"""`thiefkit export`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from thiefkit.cli.folders import prepare_folder
from thiefkit.cli.options import check_outputs, note
from thiefkit.cli.report import InstancesOption, SolversOption, StoreArgument
from thiefkit.experiments.report.table import counted
from thiefkit.experiments.runs import Run
from thiefkit.formats.spreadsheets.writing import csv_text
from thiefkit.formats.text import printable
from thiefkit.problem import InputError
from thiefkit.problem.output import write_atomically

if TYPE_CHECKING:
    from thiefkit.experiments.store import Store


def export(
    store: StoreArgument,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Save a line for each run.")] = None,
    solutions: Annotated[
        Path | None, Option(metavar="FOLDER", help="Save each instance's best solution.")
    ] = None,
    *,
    traces: Annotated[
        Path | None, Option(metavar="FILE", help="Save the runs' curves as a CSV for IOHanalyzer.")
    ] = None,
    solver: SolversOption = None,
    instance: InstancesOption = None,
) -> None:
    """Save a campaign's runs, solutions or curves as files."""
    from thiefkit.experiments.export import best_runs, rows_of, write_solutions
    from thiefkit.experiments.store import open_store, store_files
    from thiefkit.experiments.store.selection import select

    if not any((csv, solutions, traces)):
        raise InputError("say what to export: --csv, --solutions or --traces")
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
        check_outputs([csv, traces, *files], store_files(store))
        if csv is not None:
            write_atomically(csv, csv_text(rows_of(results, runs)))
            note(f"{counted(len(runs), 'run')} saved in {csv}")
        write_solutions(results, files)
        for path, run in files.items():
            print(printable(f"{path}: {run.objective:.10g} on {run.instance}, by {run.solver}"))
        if solutions is not None and (unsolved := len({run.instance for run in runs}) - len(files)):
            note(f"note: no run found a solution on {counted(unsolved, 'instance')}")
        if traces is not None:
            _save_traces(results, runs, traces)


def _save_traces(store: "Store", runs: Sequence[Run], path: Path) -> None:
    from thiefkit.experiments.report.curves import in_time
    from thiefkit.experiments.traces import trace_rows

    solved = [run for run in in_time(runs, store) if run.objective is not None]
    if not solved:
        raise InputError(f"no run found a solution, so there is no curve for {path}")
    write_atomically(path, csv_text(trace_rows(store, solved)))
    note(f"{counted(len(solved), 'curve')} saved in {path}")
    if unsolved := len(runs) - len(solved):
        note(f"note: {path} leaves out {counted(unsolved, 'run')} without a solution")
