"""A report as one page that needs no other file, no script and no network."""

import base64
import html
import math
from collections.abc import Iterator
from typing import NamedTuple

import jinja2
import numpy as np
from matplotlib.figure import Figure

from thiefkit.experiments.report.document import Report
from thiefkit.experiments.report.summary import Row, Section
from thiefkit.experiments.report.table import Bold, RecordCell, Table
from thiefkit.experiments.runs import Run
from thiefkit.experiments.store import Store
from thiefkit.plots import plot_boxes, plot_convergence, plot_profile
from thiefkit.plots.figures import rendered
from thiefkit.problem.types import Floats

_WIDTH, _HEIGHT = 9.0, 3.8
_BOX_HEIGHT, _BOX_MARGIN = 0.35, 0.9
# Traces are the bulk of a store, and more than these would not move a median.
_MOST_TRACES = 1_000
_SHORTFALL = "shortfall from the best known"


class Picture(NamedTuple):
    title: str
    caption: str
    address: str


def as_html(report: Report, store: Store) -> str:
    """The store is for the traces, which only this form of the report reads."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("thiefkit.experiments.report.forms", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["rows"] = _rows
    pictures = [list(_pictures(chapter.section, store)) for chapter in report.chapters]
    return templates.get_template("page.html.jinja").render(report=report, pictures=pictures)


def _rows(table: Table) -> str:
    """A table's body, escaped. The template would take seconds over 100,000 rows."""
    tags = ("<td>" if column.numeric else '<td class="text">' for column in table.columns)
    layout = "<tr>" + "".join(tag + "{}</td>" for tag in tags) + "</tr>"
    return "\n".join(layout.format(*map(_cell, row)) for row in table.rows)


def _cell(text: str) -> str:
    escaped = html.escape(text, quote=False)
    if isinstance(text, RecordCell):
        return f"<mark>{escaped}</mark>"
    return f"<b>{escaped}</b>" if isinstance(text, Bold) else escaped


def _pictures(section: Section, store: Store) -> Iterator[Picture]:
    if section.compared:
        rows = {
            solver: section.rows_of(solver, section.compared) for solver in section.stored_solvers
        }
        yield _boxes(rows)
        yield _convergence(rows, store, in_shares=section.limits.time_per_item is not None)
        yield _profile(section)


def _boxes(rows: dict[str, list[Row]]) -> Picture:
    figure = _figure(_BOX_MARGIN + _BOX_HEIGHT * len(rows))
    shortfalls = {
        solver: np.array(
            [row.standard.shortfall(run.objective) for row in own for run in row.runs], dtype=float
        )
        for solver, own in rows.items()
    }
    plot_boxes(shortfalls, figure.subplots()).set_xlabel(_SHORTFALL)
    caption = "Every run that found a solution: median, quartiles and extremes. Left is better."
    return _picture("Box plots", caption, figure)


def _convergence(rows: dict[str, list[Row]], store: Store, *, in_shares: bool) -> Picture:
    figure = _figure(_HEIGHT)
    runs = {solver: [(row, run) for row in own for run in row.runs] for solver, own in rows.items()}
    stride = math.ceil(max(map(len, runs.values())) / _MOST_TRACES)
    traces = {
        solver: [_shortfall_trace(store, row, run, in_shares) for row, run in own[::stride]]
        for solver, own in runs.items()
    }
    ax = plot_convergence(traces, figure.subplots(), gaps=True)
    ax.set_ylabel(_SHORTFALL)
    if in_shares:
        ax.set_xlabel("share of the time limit")
    caption = (
        "The median run, in a band from quartile to quartile; lower is better. A curve starts when "
        "half of the runs have a solution, and an outside program has one only when it ends."
    )
    if stride > 1:
        caption += f" Drawn from one run in {stride}."
    return _picture("Convergence", caption, figure)


def _shortfall_trace(store: Store, row: Row, run: Run, in_shares: bool) -> Floats:
    trace = store.trace(run)
    trace[:, 1] = [row.standard.shortfall(objective) for objective in trace[:, 1].tolist()]
    if in_shares and run.time_limit:
        trace[:, 0] /= run.time_limit
    return trace


def _profile(section: Section) -> Picture:
    figure = _figure(_HEIGHT)
    shortfalls = {
        solver: section.shortfalls(solver, section.compared) for solver in section.solvers
    }
    ax = plot_profile(shortfalls, figure.subplots())
    ax.set(xlabel=_SHORTFALL, ylabel="share of instances within that shortfall")
    caption = "How often a solver's mean comes that close to the best known. Higher is better."
    return _picture("Performance profile", caption, figure)


def _figure(height: float) -> Figure:
    return Figure(figsize=(_WIDTH, height), layout="constrained")


def _picture(title: str, caption: str, figure: Figure) -> Picture:
    """As an image, an SVG can neither run a script nor clash with another's ids."""
    content = base64.b64encode(rendered(figure, "svg")).decode()
    return Picture(title, caption, f"data:image/svg+xml;base64,{content}")
