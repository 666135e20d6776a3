"""A whole report, before it takes the form of text, CSV, LaTeX or HTML."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from thiefkit.experiments.report import provenance, results
from thiefkit.experiments.report.references import read_reference
from thiefkit.experiments.report.standards import standards
from thiefkit.experiments.report.summary import Section, sections
from thiefkit.experiments.report.table import Table, counted
from thiefkit.experiments.report.wins import win_tables
from thiefkit.experiments.store import Store
from thiefkit.problem import InputError
from thiefkit.problem.formats.text import FilePath

_MOST_WARNINGS = 10


class Chapter(NamedTuple):
    """A section and its tables."""

    section: Section
    solvers: Table
    significance: Table
    groups: Sequence[Table]
    instances: Table

    @classmethod
    def of(cls, section: Section) -> "Chapter":
        return cls(
            section,
            results.solver_table(section),
            results.significance_table(section),
            [*results.group_tables(section), *win_tables(section)],
            results.instance_table(section),
        )


@dataclass(frozen=True)
class Report:
    title: str
    scope: str
    notes: Sequence[str]
    chapters: Sequence[Chapter]
    failures: Table | None
    settings: Table
    machines: Table


def build_report(store: Store, title: str, references: Sequence[FilePath] = ()) -> Report:
    runs, bounds, instances = store.runs(), store.bounds(), store.instances()
    if not runs:
        raise InputError(f"{title} holds no runs yet")
    names, solvers = {run.instance for run in runs}, {run.solver for run in runs}
    uses = Counter(instances[name].name for name in names)
    unambiguous = {instances[name].name: name for name in names if uses[instances[name].name] == 1}
    published, notes = _published(references, unambiguous, len(names))
    if references and len(unambiguous) < len(names):
        notes.append("Instances that share a name, but not their data, take no published value.")
    measures, warnings = standards([*runs, *bounds], published)
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [f"{len(warnings) - _MOST_WARNINGS:,} more values are ignored."]
    return Report(
        title,
        f"{counted(len(runs), 'run')} of {counted(len(solvers), 'solver')} "
        f"on {counted(len(names), 'instance')}",
        [*notes, *warnings, *provenance.fairness_warnings(store, runs)],
        [Chapter.of(each) for each in sections(runs, instances, list(store.solvers()), measures)],
        provenance.failure_table([*runs, *bounds]),
        provenance.settings_table(store, solvers),
        provenance.machine_table(store),
    )


def _published(
    paths: Iterable[FilePath], names: Mapping[str, str], total: int
) -> tuple[dict[str, float], list[str]]:
    """The best value in any of the files, and a note on what each gave.

    `names` leads from an instance's own name to the one that runs know it by.
    """
    published: dict[str, float] = {}
    notes = []
    for path in paths:
        values, columns = read_reference(path)
        matched = {names[name]: value for name, value in values.items() if name in names}
        published |= {
            name: max(value, published.get(name, value)) for name, value in matched.items()
        }
        notes.append(
            f"{Path(path).name} gives a published value for {len(matched):,} of "
            f"{counted(total, 'instance')}, from: {', '.join(columns)}."
        )
    return published, notes
