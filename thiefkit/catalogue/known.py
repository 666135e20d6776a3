"""The best values known for the benchmarks. No solver or bound can import this: see the layers."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import cache

from thiefkit.catalogue.local_files import LocalFiles
from thiefkit.catalogue.names import catalogue
from thiefkit.catalogue.tables import read_table
from thiefkit.problem import InputError, Instance
from thiefkit.problem.formats.instances import read
from thiefkit.problem.formats.notation import rounding_of
from thiefkit.problem.tolerances import exceeds


@dataclass(frozen=True)
class KnownValues:
    """What is known of one benchmark instance. A value that nobody has is None.

    Attributes:
        name: The benchmark's name.
        published: The best published objective, as printed.
        source: Where that was published.
        rounding: Half a unit in its last digit.
        best: thiefkit's own best objective.
        bound: thiefkit's lowest upper bound.
        optimum: The optimum, where thiefkit has proved it.
    """

    name: str
    published: float | None = None
    source: str | None = None
    rounding: float = 0.0
    best: float | None = None
    bound: float | None = None
    optimum: float | None = None

    @property
    def best_known(self) -> float | None:
        """The higher of the two objectives. A published one above the bound does not count."""
        return self.published if self.published_leads else self.best

    @property
    def published_leads(self) -> bool:
        if self.published is None or (self.bound is not None and self.published > self.bound):
            return False
        return self.best is None or self.published >= self.best

    @property
    def published_is_impossible(self) -> bool:
        if self.published is None or self.bound is None:
            return False
        return exceeds(self.published - self.rounding, self.bound)

    def is_record(self, objective: float) -> bool:
        """Whether an objective is above every known one, by more than their rounding."""
        rivals = [] if self.best is None else [self.best]
        if self.published is not None and not self.published_is_impossible:
            rivals.append(self.published + self.rounding)
        return bool(rivals) and exceeds(objective, max(rivals))

    def is_matched(self, objective: float) -> bool:
        """Whether an objective reaches the best known, to within its rounding."""
        if self.best_known is None:
            return False
        return not exceeds(self.best_known - self.rounding * self.published_leads, objective)


def known_values(instance: Instance) -> KnownValues | None:
    """The shipped values for a benchmark instance, found by its data and not by its name."""
    return look_up(instance.fingerprint, instance.name)


def look_up(fingerprint: str, name: str) -> KnownValues | None:
    """Where the table lacks a fingerprint, the benchmark's checked file gives it, if at hand."""
    if known := by_fingerprint().get(fingerprint):
        return known
    if name not in by_name() or catalogue()[name].fingerprint:
        return None
    with suppress(InputError):  # A wrong THIEFKIT_DATA must not cost a finished run its answer.
        if (path := LocalFiles().find(name)) and read(path).fingerprint == fingerprint:
            return by_name()[name]
    return None


@cache
def by_fingerprint() -> dict[str, KnownValues]:
    rows, values = read_table("known.csv"), by_name()
    return {row["fingerprint"]: values[row["instance"]] for row in rows if row["fingerprint"]}


@cache
def by_name() -> dict[str, KnownValues]:
    """Also the instances whose fingerprints have not been taken."""
    return {row["instance"]: _parsed(row) for row in read_table("known.csv")}


def _parsed(row: Mapping[str, str]) -> KnownValues:
    columns = ("published", "best", "bound", "optimum")
    values = {column: float(row[column]) for column in columns if row[column]}
    rounding = rounding_of(Decimal(row["published"])) if row["published"] else 0.0
    return KnownValues(row["instance"], source=row["source"] or None, rounding=rounding, **values)
