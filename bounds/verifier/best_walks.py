"""One leaf's table: by layer, state and level, at most what the rest of a route is worth."""

from typing import NamedTuple

import numpy as np

from thiefkit.bounds.verifier.claim import EPSILON, Claim, ensure
from thiefkit.numerics.jit import kernel
from thiefkit.problem import Bools, Floats, Ints

_State = tuple[int, frozenset[int]]  # a stop and a memory

_NO_WALK, _LARGEST_SIZE, _LEAST_CELL = -1e200, 1e150, 1e-250
_MOST_LEVELS, _MOST_STARTS, _MOST_STATES, _MOST_CELLS = 4096, 16, 2**18, 2**31


class Network(NamedTuple):
    """The instance. Its items are in order of stop, and a TTP's `deadline` is infinite."""

    lengths: Floats
    to_end: Floats
    first_item: Ints
    weights: Floats
    profits: Floats
    heaviest: float
    max_speed: float
    min_speed: float
    slowdown: float
    rent: float
    deadline: float
    must_pick: bool


class LeafTable(NamedTuple):
    """A list of stops is padded with zeros. A layer's `values` are those on arriving."""

    values: Floats
    allowed: Bools
    stops: Ints  # of each state. A stop's first one remembers nothing
    first_state: Ints
    remembered: Ints
    successors: Ints  # the states after each state's arcs with memory, padded with zeros
    forgetful: Ints  # the same for each stop's other arcs
    stages: Ints  # each layer's place in `arc_terms`
    arc_terms: Floats
    rents: Floats
    cell: float
    last_row: Floats
    overload_cost: float
    visit_multipliers: Floats
    time_multiplier: float
    cut_members: Ints
    cut_roots: Ints
    cut_starts: Ints
    cut_multipliers: Floats
    rows: Floats  # scratch, like the next
    moved: Floats
    highest: Floats  # at each level, over all the table
    constant: float = 0.0  # the time limit's term, and the errors of rounding


def walk_table(
    leaf: Claim, network: Network, allowed: Bools, required: Bools
) -> tuple[LeafTable, float]:
    """And the leaf's bound. Only a leaf that is to be searched keeps all its layers."""
    n_layers, n_stops = allowed.shape
    loads = np.linspace(
        0, network.heaviest, leaf.indices("levels", least=2, below=_MOST_LEVELS + 1)
    )
    time = float(leaf.read("time_multiplier", least=0)) * leaf.is_thop
    visit = np.pad(leaf.read("visit_multipliers", n_stops - 2), 1)
    ensure(required | (visit >= 0), "an optional visit has a multiplier below 0")
    members = leaf.read("cut_members", None, n_stops, longest=_MOST_STATES) != 0
    roots = leaf.indices("cut_roots", len(members), below=n_stops)
    starts = leaf.indices("cut_starts", len(members), below=n_layers + 1)
    cut = leaf.read("cut_multipliers", len(members), least=0)
    ensure(members[np.arange(len(members)), roots], "a cut lacks its root")
    ensure(~members[:, [0, -1]], "a cut holds the first or last stop")
    distinct = np.union1d(0, starts)
    ensure(len(distinct) <= _MOST_STARTS, "its cuts would take too long to verify")
    paid = cut * (starts <= distinct[:, None])
    terms = np.array(
        [(members.T * z) @ ~members - np.bincount(roots, z, n_stops)[:, None] for z in paid]
    )

    states = _states(leaf.indices("memories", None, 3, below=n_stops), n_stops)
    shape = n_layers + 1 if "cutoff" in leaf.multipliers else 2, len(states[0]), len(loads)
    ensure(np.prod(shape) <= _MOST_CELLS, "its table would take too long to verify")
    speeds = leaf.speed(loads)
    table = LeafTable(
        np.empty(shape),
        allowed,
        *states,
        stages=np.searchsorted(distinct, np.arange(n_layers), side="right") - 1,
        arc_terms=terms - visit[:, None],
        rents=(network.rent + time) * leaf.paces(loads, 2 / (speeds[1:] + speeds[:-1])),
        cell=float(loads[1]),
        last_row=float(leaf.read("load_multiplier", least=0)) * (network.heaviest - loads),
        overload_cost=float(leaf.read("overload_cost", least=0)) * float(loads[1]),
        visit_multipliers=visit,
        time_multiplier=time,
        cut_members=_padded([np.flatnonzero(each).tolist() for each in members]),
        cut_roots=roots,
        cut_starts=starts,
        cut_multipliers=cut,
        rows=np.empty((np.diff(network.first_item).max() + 2, len(loads))),
        moved=np.empty(len(loads) + 3),
        highest=np.zeros(len(loads)),
    )
    allowance = time * network.deadline if leaf.is_thop else 0.0
    per_layer = np.abs(table.arc_terms).max() + network.lengths.max() * table.rents.max()
    size = (
        n_layers * (per_layer + table.overload_cost * len(loads) + table.last_row[0])
        + allowance
        + cut.sum()
    )
    ensure(size < _LARGEST_SIZE and table.cell > _LEAST_CELL, "its numbers are out of range")
    table.values[n_layers % shape[0]] = _NO_WALK
    for layer in reversed(range(n_layers)):
        _fill_layer(network, table, layer)
    size += max(table.highest.max(), network.profits.sum())
    n_terms = n_stops + len(network.profits) + len(cut) + len(loads)
    table = table._replace(constant=float(allowance + 4 * EPSILON * n_terms * size))
    return table, float(table.values[0, 0, 0] + visit.sum() + table.constant)


def _states(memories: Ints, n_stops: int) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    """Every stop and memory that a walk can reach, for `LeafTable`."""
    keeps: list[dict[int, set[int]]] = [{} for _ in range(n_stops)]
    for origin, target, stop in memories.tolist():
        ensure(0 != target != origin != n_stops - 1 and stop, "a memory is on no arc")
        keeps[origin].setdefault(target, set()).add(stop)
    waiting = [(stop, frozenset[int]()) for stop in range(n_stops)]
    moves: dict[_State, list[_State]] = {}
    while waiting and len(moves) <= _MOST_STATES:
        if (state := waiting.pop()) not in moves:
            stop, held = state[0], state[1] | {state[0]}
            moves[state] = [(to, held & kept) for to, kept in keeps[stop].items() if to not in held]
            waiting += moves[state]
    ensure(not waiting, "its memories would take too long to verify")
    states = sorted(moves, key=lambda state: (state[0], len(state[1]), sorted(state[1])[::-1]))
    numbers = {state: number for number, state in enumerate(states)}
    stops = np.array([stop for stop, _ in states])
    first = np.searchsorted(stops, np.arange(n_stops + 1))
    others = [
        [first[to] for to in range(1, n_stops) if to != stop and to not in keeps[stop]]
        for stop in range(n_stops - 1)
    ]
    successors = _padded([[numbers[to] for to in moves[state]] for state in states])
    remembered = _padded([list(memory) for _, memory in states])
    return stops, first, remembered, successors, _padded([*others, []])


def _padded(lists: list[list[int]]) -> Ints:
    width = max(map(len, lists), default=0)
    rows = [each + [0] * (width - len(each)) for each in lists]
    return np.array(rows, np.int64).reshape(len(lists), width)


@kernel
def _fill_layer(network: Network, table: LeafTable, layer: int) -> None:
    here = table.values[layer % len(table.values)]
    for state, stop in enumerate(table.stops):
        if not table.allowed[layer, stop]:
            here[state] = _NO_WALK
            continue
        if state == table.first_state[stop]:
            take_forgetful_arcs(network, table, layer, stop)
        decide_items(network, table, layer, state, here[state])
        _raise(table.highest, here[state])


@kernel
def take_forgetful_arcs(network: Network, table: LeafTable, layer: int, stop: int) -> None:
    """Keep the best of them for `decide_items`, in the last scratch row."""
    table.rows[-1] = _NO_WALK
    if stop == len(network.lengths) - 1:
        _raise(table.rows[-1], table.last_row)
    _take_arcs(network, table, layer, stop, table.forgetful[stop], table.rows[-1])


@kernel
def decide_items(
    network: Network, table: LeafTable, layer: int, state: int, arriving: Floats
) -> None:
    """Make `rows[k]` the value once k of the stop's items are decided, and fill `arriving`."""
    stop, rows, moved, levels = table.stops[state], table.rows, table.moved, len(arriving)
    n_items = network.first_item[stop + 1] - network.first_item[stop]
    leaving = rows[n_items]
    _copy(leaving, rows[-1])
    _take_arcs(network, table, layer, stop, table.successors[state], leaving)
    arriving[:] = _NO_WALK  # so far, the best that picks something
    for decided in range(n_items - 1, -1, -1):
        item, after = network.first_item[stop] + decided, rows[decided + 1]
        shift = network.weights[item] / table.cell
        whole = min(int(shift), levels - 1)
        # The row from level `whole - 1` on, continued in a straight line at both ends.
        moved[0] = after[whole - 1] if whole else 2 * after[0] - after[1]
        _copy(moved[1:], after[whole:])
        fall = max(after[-2] - after[-1], 0.0) + table.overload_cost
        for beyond in range(1, whole + 3):
            moved[levels - whole + beyond] = after[-1] - beyond * fall
        _take_item(moved, shift - whole, network.profits[item], arriving)
        _copy(rows[decided], leaving)
        _raise(rows[decided], arriving)
    if not (network.must_pick and 0 < stop < len(network.lengths) - 1):
        _raise(arriving, leaving)


@kernel(inline=True)
def _take_arcs(
    network: Network, table: LeafTable, layer: int, stop: int, states: Ints, row: Floats
) -> None:
    following, rents = table.values[(layer + 1) % len(table.values)], table.rents
    for state in states:
        if state and following[state, 0] > _NO_WALK:
            term = table.arc_terms[table.stages[layer], stop, table.stops[state]]
            after, length = following[state], network.lengths[stop, table.stops[state]]
            for level in range(len(row)):
                row[level] = _larger(row[level], after[level] + term - length * rents[level])


@kernel(inline=True)
def _take_item(moved: Floats, part: float, profit: float, row: Floats) -> None:
    a, b, c, d = moved, moved[1:], moved[2:], moved[3:]
    for t in range(len(row)):
        bend = _larger(_larger(b[t] - a[t] - (c[t] - b[t]), c[t] - b[t] - (d[t] - c[t])), 0.0)
        row[t] = _larger(row[t], profit + b[t] + part * (c[t] - b[t]) + part * (1 - part) * bend)


@kernel(inline=True)
def _raise(row: Floats, other: Floats) -> None:
    for level in range(len(row)):
        row[level] = _larger(row[level], other[level])


@kernel(inline=True)
def _copy(row: Floats, source: Floats) -> None:
    """Many times faster than numba's own assignment of a slice."""
    for level in range(len(source)):
        row[level] = source[level]


@kernel(inline=True)
def _larger(first: float, second: float) -> float:
    """Adding 0 makes for faster vector code."""
    return (first if first > second else second) + 0.0
