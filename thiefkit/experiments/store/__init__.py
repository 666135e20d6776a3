"""The results of campaigns, in one SQLite file. The SQL keeps to 3.25, as old clusters must."""

import json
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from thiefkit.experiments.runs import FAILURES, InstanceFacts, Limits, Outcome, Run
from thiefkit.experiments.store.file_format import beside, connect
from thiefkit.experiments.store.locks import reading, writing
from thiefkit.experiments.store.rows import RunResult, add_run, copy_all, insert, upsert
from thiefkit.experiments.store.values import (
    canonical,
    json_list,
    limits_text,
    parse_limits,
    storable,
)
from thiefkit.problem.errors import InputError
from thiefkit.problem.formats.text import FilePath
from thiefkit.problem.solution import Solution
from thiefkit.problem.types import Floats

_OUTCOME_COLUMNS = ("status", "objective", "bound", "seconds", "method", "error")
_JOINED_RUNS = "runs JOIN instances i ON i.id = instance_id JOIN solvers s ON s.id = solver_id"
_IDENTITY_COLUMNS = "fingerprint, kind, s.name, parameters, code_hash, limits, seed"
_SOLVER_NAMES = "SELECT id, label FROM solvers ORDER BY id"
# A TTP and a ThOP that share a name are told apart as their files are: small.ttp, small.thop.
_INSTANCE_NAMES = """
SELECT id, CASE WHEN min(problem) OVER namesakes = max(problem) OVER namesakes
    THEN name ELSE name || '.' || problem END
FROM instances WINDOW namesakes AS (PARTITION BY name) ORDER BY id
"""


class SolverFacts(NamedTuple):
    """What a store keeps of a solver. All but the label identifies it."""

    kind: Literal["builtin", "function", "command", "bound"]
    name: str
    parameters: Mapping[str, object]
    code_hash: str
    label: str


class RunKey(NamedTuple):
    """A store has at most one run for each key."""

    instance_id: int
    solver_id: int
    limits: Limits
    seed: int


class RunIdentity(NamedTuple):
    """A run's key in terms that hold in every store."""

    fingerprint: str
    kind: str
    name: str
    parameters: str
    code_hash: str
    limits: str
    seed: int

    @classmethod
    def of(cls, fingerprint: str, solver: SolverFacts, limits: Limits, seed: int) -> "RunIdentity":
        name, parameters = str(storable(solver.name)), canonical(solver.parameters)
        return cls(
            fingerprint, solver.kind, name, parameters, solver.code_hash, limits_text(limits), seed
        )


@contextmanager
def open_store(path: FilePath, *, create: bool = False) -> Iterator["Store"]:
    """A store for the length of a block. A file that is none is refused, and left as it was."""
    with open_connection(Path(path), create=create) as connection:
        if create:
            yield Store(connection)
        else:
            with snapshot(connection, Path(path)) as store:
                yield store


@contextmanager
def open_connection(path: Path, *, create: bool) -> Iterator[sqlite3.Connection]:
    """A connection to a store, whose errors become bad input."""
    try:
        with closing(connect(path, create=create)) as connection:
            yield connection
    except sqlite3.Error as error:
        raise InputError(f"cannot use the store {path}: {error}") from error


def backlog_path(path: Path) -> Path:
    """A second store, for the runs that end while a reader holds the first.

    It is opened only under a lock on the first, and deleted only under an exclusive one.
    """
    return beside(path, "backlog")


def store_files(path: Path) -> list[Path]:
    """A store, and all that may stand beside it. No output may take their place."""
    suffixes = ("journal", "backlog", "backlog-journal", "claims")
    return [path, *(beside(path, suffix) for suffix in suffixes)]


@contextmanager
def open_backlog(path: Path) -> Iterator["Store | None"]:
    """A store's backlog to read from, if it has one."""
    backlog = backlog_path(path)
    if not backlog.exists() or backlog.stat().st_size == 0:
        yield None
        return
    # With `create`, since a crash may have cut its creation short.
    with closing(connect(backlog, create=True)) as connection, reading(connection):
        yield Store(connection)


@contextmanager
def snapshot(connection: sqlite3.Connection, path: Path) -> Iterator["Store"]:
    """One view of a store that may still be growing, with its backlog."""
    with ExitStack() as stack:
        stack.enter_context(reading(connection))
        store = Store(connection)
        with open_backlog(path) as backlog:
            if backlog is not None:
                copy = stack.enter_context(closing(sqlite3.connect("")))  # A temporary file.
                connection.backup(copy)
                store = Store(copy)
                store.absorb(backlog)
        yield store


class Store:
    """An open store: see `open_store`."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._database = connection

    def runs(self) -> list[Run]:
        """The solvers' runs, in the order in which they ended."""
        return self._runs("kind != 'bound'")

    def bounds(self) -> list[Run]:
        """The runs that computed an instance's bound or optimum."""
        return self._runs("kind = 'bound'")

    def solution(self, run: Run) -> Solution | None:
        return self._solution(run.id)

    def trace(self, run: Run) -> Floats:
        """One row of seconds and objective for each better solution that the run found."""
        query = "SELECT points FROM traces WHERE run_id = ?"
        row = self._database.execute(query, [run.id]).fetchone()
        return np.array(json.loads(row[0]) if row else [], dtype=np.float64).reshape(-1, 2)

    def instances(self) -> dict[str, InstanceFacts]:
        """The instances, by the names that runs know them by."""
        query = f"SELECT id, {', '.join(InstanceFacts._fields)} FROM instances ORDER BY id"
        names = self._names(_INSTANCE_NAMES)
        return {names[row[0]]: InstanceFacts(*row[1:]) for row in self._database.execute(query)}

    def solvers(self) -> dict[str, SolverFacts]:
        """The solvers, by the names that runs know them by, in the order in which they came."""
        query = f"SELECT id, {', '.join(SolverFacts._fields)} FROM solvers ORDER BY id"
        names = self._names(_SOLVER_NAMES)
        return {
            names[row_id]: SolverFacts(kind, name, json.loads(parameters), *rest)
            for row_id, kind, name, parameters, *rest in self._database.execute(query)
        }

    def environments(
        self, runs: Iterable[Run] | None = None
    ) -> list[tuple[dict[str, str], dict[str, str], int]]:
        """Each machine and set of versions, with the number of these runs, or all, that it made."""
        made_in = dict(self._database.execute("SELECT id, environment_id FROM runs"))
        counts = Counter(made_in.values() if runs is None else (made_in[run.id] for run in runs))
        query = "SELECT id, machine, versions FROM environments WHERE versions != '{}' ORDER BY id"
        return [
            (json.loads(machine), json.loads(versions), counts[row_id])
            for row_id, machine, versions in self._database.execute(query)
            if counts[row_id]
        ]

    def runs_by_identity(self) -> dict[RunIdentity, Run]:
        runs = {run.id: run for run in self._runs("TRUE")}
        rows = self._database.execute(f"SELECT runs.id, {_IDENTITY_COLUMNS} FROM {_JOINED_RUNS}")
        return {RunIdentity(*identity): runs[run_id] for run_id, *identity in rows}

    def has(self, identity: RunIdentity, *, failed_after: str) -> bool:
        """Whether a run is stored. A failure counts only if it came after the given time."""
        query = (
            f"SELECT 1 FROM {_JOINED_RUNS} WHERE ({_IDENTITY_COLUMNS}) = (?, ?, ?, ?, ?, ?, ?)"
            f" AND (status NOT IN {FAILURES} OR finished_at > ?)"
        )
        return bool(self._database.execute(query, [*identity, failed_after]).fetchall())

    def last_finished_at(self) -> str:
        """When the latest run ended, or the empty string, which is before every time."""
        return self._database.execute("SELECT max(finished_at) FROM runs").fetchone()[0] or ""

    def best(self, fingerprint: str) -> tuple[float, Solution] | None:
        """The best objective on an instance, and its solution."""
        row = self._database.execute(
            f"SELECT objective, runs.id FROM {_JOINED_RUNS} WHERE fingerprint = ?"
            " ORDER BY objective DESC LIMIT 1",
            [fingerprint],
        ).fetchone()
        solution = None if row is None else self._solution(row[1])
        return None if solution is None else (row[0], solution)

    def add_instances(self, instances: Iterable[InstanceFacts]) -> list[int]:
        """The ids of instances, new or known. A known one takes its new name."""
        with writing(self._database):
            return [upsert(self._database, "instances", facts._asdict()) for facts in instances]

    def add_solver(self, solver: SolverFacts) -> int:
        """The id of a solver, new or known. A known one takes its new label."""
        row = solver._asdict() | {"parameters": canonical(solver.parameters)}
        with writing(self._database):
            return upsert(self._database, "solvers", row)

    def record(self, key: RunKey, time_limit: float | None, outcome: Outcome) -> None:
        """Save a run, whole or not at all. It replaces a failure, but never a finished run."""
        row = key._asdict() | {column: getattr(outcome, column) for column in _OUTCOME_COLUMNS}
        row["limits"], row["time_limit"] = limits_text(key.limits), time_limit
        row["finished_at"] = datetime.now(UTC).isoformat(timespec="seconds")
        environment = {name: canonical(getattr(outcome, name)) for name in ("machine", "versions")}
        with writing(self._database):
            row["environment_id"] = upsert(self._database, "environments", environment)
            if (run_id := add_run(self._database, row)) is not None:
                self._save_answer(run_id, outcome)

    def absorb(self, other: "Store", *, rename: bool = True) -> dict[int, RunResult]:
        """Add all that another store holds. A second time adds nothing.

        A result or a later failure replaces a failure, and nothing replaces a result. With
        `rename`, instances and solvers take the other store's names. Returns what this store had
        under the key of each of the other's runs, by that run's id.
        """
        with writing(self._database):
            return copy_all(other._database, self._database, rename=rename)

    def _save_answer(self, run_id: int, outcome: Outcome) -> None:
        if (solution := outcome.solution) is None:
            return
        tour, items = json_list(solution.tour + 1), json_list(solution.items + 1)
        points = [(round(seconds, 6), objective) for seconds, objective in outcome.trace]
        answers = {
            "solutions": {"tour": tour, "items": items},
            "traces": {"points": canonical(points)},
        }
        # Rows may linger where a user deleted runs by hand, without foreign keys.
        for table, answer in answers.items():
            insert(self._database, table, {"run_id": run_id, **answer}, "REPLACE")

    def _solution(self, run_id: int) -> Solution | None:
        query = "SELECT tour, items FROM solutions WHERE run_id = ?"
        if (row := self._database.execute(query, [run_id]).fetchone()) is None:
            return None
        return Solution(*(np.array(json.loads(text), dtype=np.int64) - 1 for text in row))

    def _runs(self, condition: str) -> list[Run]:
        rows = self._database.execute(
            "SELECT instance_id, solver_id, limits, seed, runs.id, time_limit,"
            f" {', '.join(_OUTCOME_COLUMNS)} FROM runs JOIN solvers ON solvers.id = solver_id"
            f" WHERE {condition} ORDER BY runs.id"
        ).fetchall()
        instances, solvers = self._names(_INSTANCE_NAMES), self._names(_SOLVER_NAMES)
        return [
            Run(run_id, instances[instance], solvers[solver], parse_limits(limits), seed, *rest)
            for instance, solver, limits, seed, run_id, *rest in rows
        ]

    def _names(self, query: str) -> dict[int, str]:
        """A name for each row. Where rows share one, the later are numbered: gats, gats #2."""
        uses: Counter[str] = Counter()
        names = {}
        for row_id, name in self._database.execute(query):
            while uses[name]:
                uses[name] += 1
                name = f"{name} #{uses[name]}"
            uses[name] = 1
            names[row_id] = name
        return names
