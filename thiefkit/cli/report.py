"""`thiefkit report`."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from thiefkit.cli.folders import prepare_folder
from thiefkit.cli.options import check_outputs, note
from thiefkit.problem import InputError
from thiefkit.problem.output import write_atomically

StoreArgument = Annotated[Path, Argument(metavar="STORE", help="A file that `bench` has filled.")]
SolversOption = Annotated[
    list[str] | None, Option(metavar="PATTERN", help="Only these solvers. Repeatable.")
]
InstancesOption = Annotated[
    list[str] | None, Option(metavar="PATTERN", help="Only these instances. Repeatable.")
]


def report(
    store: StoreArgument,
    reference: Annotated[
        list[Path] | None,
        Option(metavar="CSV", help="Published values: lines of instance,best_known. Repeatable."),
    ] = None,
    html: Annotated[
        Path | None, Option(metavar="FILE", help="Save one self-contained page, with plots.")
    ] = None,
    csv: Annotated[
        Path | None, Option(metavar="FILE", help="Save a line for each instance and solver.")
    ] = None,
    latex: Annotated[Path | None, Option(metavar="FILE", help="Save the tables as LaTeX.")] = None,
    *,
    latex_tables: Annotated[
        Path | None, Option(metavar="FOLDER", help="Save each table as a LaTeX file of its own.")
    ] = None,
    figures: Annotated[
        Path | None, Option(metavar="FOLDER", help="Save each figure as a PDF and a PNG.")
    ] = None,
    at: Annotated[
        list[str] | None,
        Option(metavar="S,S,...", help="Also compare the runs after these seconds: 1,10,60."),
    ] = None,
    solver: SolversOption = None,
    instance: InstancesOption = None,
    reference_column: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="The column that holds the published values. Repeatable."),
    ] = None,
    published_mean: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A column of means that competes as a solver. Repeatable."),
    ] = None,
) -> None:
    """Turn a campaign's results into tables, tests and plots."""
    from thiefkit.experiments.report.document import build_report
    from thiefkit.experiments.report.forms.as_csv import as_csv
    from thiefkit.experiments.report.forms.as_latex import as_latex, as_latex_tables
    from thiefkit.experiments.report.forms.as_text import as_text
    from thiefkit.experiments.report.published import ReferenceFiles
    from thiefkit.experiments.store import open_store, store_files
    from thiefkit.experiments.store.selection import select

    times = [_seconds(word) for text in at or () for word in text.split(",")]
    references = ReferenceFiles(reference or (), reference_column or (), published_mean or ())
    inputs = [*store_files(store), *(reference or [])]
    check_outputs([html, csv, latex], inputs)
    with open_store(store) as results:
        selection = select(results, solver or (), instance or ())
        document = build_report(results, store.name, selection, references, times)
        files: dict[Path, str | bytes] = {}
        if latex_tables is not None:
            texts = as_latex_tables(document, latex_tables.resolve().name)
            files |= {latex_tables / name: text for name, text in texts.items()}
        if figures is not None:
            from thiefkit.experiments.report.forms.as_figures import as_figures

            files |= {figures / name: data for name, data in as_figures(document, results).items()}
        for folder in filter(None, (latex_tables, figures)):
            prepare_folder(folder, files, store_files(store))
        check_outputs([html, csv, latex, *files], inputs)
        if html is not None:
            from thiefkit.experiments.report.forms.as_html import as_html

            write_atomically(html, as_html(document, results))
    if csv is not None:
        write_atomically(csv, as_csv(document))
    if latex is not None:
        write_atomically(latex, as_latex(document, latex.stem))
    for path, content in files.items():
        write_atomically(path, content)
    print(as_text(document), end="")
    if figures is not None and not any(chapter.section.compared for chapter in document.chapters):
        note("note: there is no figure to save, since no run found a solution")


def _seconds(word: str) -> float:
    with suppress(ValueError):
        if 0 < (seconds := float(word)) < math.inf:
            return seconds
    raise InputError(f"--at takes seconds above 0, such as 1,10,60, not {word!r}")
