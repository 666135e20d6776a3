"""The routes that each leaf of a route certificate's tree answers for."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from thiefkit.bounds.verifier.claim import Claim, ensure
from thiefkit.problem import Bools, Floats, Ints

_ON_LAYER, _ON_ARC, _ELIMINATION = range(3)


class LeafDomain(NamedTuple):
    """`loads` has the least and the most with which a route may leave each layer."""

    allowed: Bools  # by layer and stop
    required: Bools
    arcs: Bools
    loads: Floats


def leaf_claims(claim: Claim) -> list[Claim]:
    is_leaf = _branches(claim)[:, 0] < 0
    parts = claim.parts_of_tree(is_leaf)
    return [parts[str(row)] for row in np.flatnonzero(is_leaf)]


def leaves(claim: Claim, root: LeafDomain) -> Iterator[tuple[Claim, LeafDomain, LeafDomain | None]]:
    """Each leaf and its domain. The first child of an elimination comes with the survivors."""
    branches = _branches(claim)
    kinds = np.full(len(branches), _ON_LAYER)
    if "branch_kinds" in claim.multipliers:
        kinds = claim.indices("branch_kinds", len(branches), below=_ELIMINATION + 1)
    is_leaf = branches[:, 0] < 0
    parts = claim.parts_of_tree(is_leaf)

    waiting: list[tuple[LeafDomain, LeafDomain | None]] = [(root, None)]
    for row, (first, second) in enumerate(branches.tolist()):
        domain, survivors = waiting.pop()
        if is_leaf[row]:
            yield parts[str(row)], domain, survivors
        elif kinds[row] == _ELIMINATION:
            ensure(str(row) in parts, "an elimination lacks its survivors")
            survivors = _survivors(parts[str(row)], domain)
            least, most = np.stack((domain.loads, survivors.loads), axis=1)
            second = survivors._replace(loads=np.array([least.max(axis=0), most.min(axis=0)]))
            waiting += [(second, None), (domain, survivors)]
        else:
            children = (_on_layer if kinds[row] == _ON_LAYER else _on_arc)(domain, first, second)
            waiting += [(child, None) for child in reversed(children)]


def all_loads(claim: Claim, n_layers: int) -> Floats:
    return np.outer([0.0, claim.heaviest], np.ones(n_layers))


def _branches(claim: Claim) -> Ints:
    return claim.indices("branches", None, 2, least=-1, below=claim.n_stops)


def _on_layer(domain: LeafDomain, stop: int, layer: int) -> tuple[LeafDomain, LeafDomain]:
    is_it = np.arange(len(domain.arcs)) == stop
    is_early = np.arange(len(domain.allowed))[:, None] <= layer
    early, late = (domain.allowed & (~is_it | side) for side in (is_early, ~is_early))
    first = domain._replace(allowed=early, required=domain.required | is_it)
    return first, domain._replace(allowed=late)


def _on_arc(domain: LeafDomain, origin: int, target: int) -> tuple[LeafDomain, LeafDomain]:
    ensure(origin < len(domain.arcs) - 1 and target > 0, "a branch is on no arc")
    is_origin, is_target = (np.arange(len(domain.arcs)) == stop for stop in (origin, target))
    is_it = np.outer(is_origin, is_target)
    may_join_it = (is_origin[:, None] == is_target) & ~is_it.T
    required = domain.required | is_origin | is_target
    first = domain._replace(arcs=domain.arcs & may_join_it, required=required)
    return first, domain._replace(arcs=domain.arcs & ~is_it)


def _survivors(node: Claim, domain: LeafDomain) -> LeafDomain:
    def within(flags: Bools, name: str) -> Bools:
        packed = node.indices(name, len(flags), -(-node.n_stops // 8), below=256)
        return flags & (np.unpackbits(packed.astype(np.uint8), axis=1, count=node.n_stops) > 0)

    return domain._replace(
        allowed=within(domain.allowed, "surviving_stops"),
        arcs=within(domain.arcs, "surviving_arcs"),
        loads=node.read("surviving_loads", *domain.loads.shape),
    )
