"""How often each solver is ahead of all others, as tables V and VI of the thopGA paper count it."""

from collections.abc import Iterator, Mapping, Sequence

from thiefkit.experiments.report.groups import groupings
from thiefkit.experiments.report.summary import Row, Section
from thiefkit.experiments.report.table import Table, number_columns, text_columns
from thiefkit.problem.tolerances import agree

_MEASURES = {"best": "best run", "mean": "mean"}


def win_tables(section: Section) -> Iterator[Table]:
    if not section.common:
        return
    by_size = groupings({name: section.any_row(name).facts for name in section.common})["cities"]
    groups = {**(by_size if len(by_size) > 1 else {}), "all": section.common}
    for field, measure in _MEASURES.items():
        # A published mean has no best run.
        if len(solvers := section.solvers if field == "mean" else section.stored_solvers) < 2:
            continue
        columns = [*text_columns("cities"), *number_columns("instances", *solvers, "tied")]
        leaders = {name: _leaders(section.rows[name], field) for name in section.common}
        rows = [
            [label, *_counts([leaders[name] for name in names], solvers)]
            for label, names in groups.items()
        ]
        caption = (
            f"Wins + ties: the instances on which a solver's {measure} is above all others, and "
            "those on which it shares the lead."
        )
        yield Table(f"Wins by the {measure}", caption, columns, rows)


def _leaders(rows: Mapping[str, Row], field: str) -> list[str]:
    values = {solver: getattr(row, field) for solver, row in rows.items()}
    found = {solver: value for solver, value in values.items() if value is not None}
    highest = max(found.values(), default=0.0)
    return [solver for solver, value in found.items() if agree(value, highest)]


def _counts(leaders: Sequence[Sequence[str]], solvers: Sequence[str]) -> list[str]:
    tied = [names for names in leaders if len(names) > 1]
    cells = [
        f"{leaders.count([solver]):,} + {sum(solver in names for names in tied):,}"
        for solver in solvers
    ]
    return [f"{len(leaders):,}", *cells, f"{len(tied):,}"]
