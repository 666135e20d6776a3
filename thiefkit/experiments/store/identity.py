"""What makes two solvers, or two runs, the same."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from thiefkit.experiments.runs import Limits
from thiefkit.experiments.store.values import canonical, limits_text, storable


class SolverFacts(NamedTuple):
    """What a store keeps of a solver. All but the label identifies it."""

    kind: Literal["builtin", "function", "command", "bound"]
    name: str
    parameters: Mapping[str, object]
    code_hash: str
    label: str


class RunIdentity(NamedTuple):
    """A run's key, in terms that hold in every store. A store has at most one run for each."""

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
