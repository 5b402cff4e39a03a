"""A local search that fills the room which rounding left unused at sites that are short of space.

The balances are nodes, and a unit more or less of a column is an arc. A column that stands in a limit is half an arc:
two halves in one limit make an exchange, one product in and another out, if the difference fits. A cycle of negative
cost is a cheaper plan. At the relaxation's prices few arcs are negative, so Dijkstra's method finds the way back from
each of them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_array

from rollplan.models.arrays import Floats, Ints
from rollplan.models.tuned.program import Kind, Program
from rollplan.models.tuned.solver.goal import Best

_PER_LIMIT = 8
"""The cheapest half arcs that are tried into each limit, and out of it."""
_SOURCES = 32
"""Searches per round."""
_PATIENCE = 6
"""Rounds in which a hundredth of the way to the target must go. A cycle moves one unit, so a far plan would crawl."""


@dataclass(frozen=True)
class _Moves:
    """A unit more, then a unit less, of each column. Node 0 is the world outside the balances."""

    column: Ints
    sign: Floats
    tail: Ints
    head: Ints
    cost: Floats
    """At the relaxation's prices, so that a cycle's costs add up to the true change."""
    limit: Ints
    """The row that the column stands in, or -1."""
    takes: Floats
    """Of that row."""


def exchange(best: Best, reduced: Floats, duals: Floats) -> None:
    if best.values is None:
        return
    program, values, objective = best.program, best.values.copy(), best.objective
    room = np.append(program.row_upper - program.matrix @ values, np.inf)
    worth = float(np.max(-duals * np.where(program.balance | (duals >= 0), 0, room[:-1]), initial=0))
    moves = _moves(program, reduced, duals, (np.abs(reduced) < worth / 2) | (values > program.lower))
    if not (moves.limit >= 0).any():
        return
    lower, upper = program.lower[moves.column], program.upper[moves.column]
    tried, idle = np.zeros(max(moves.tail.max(), moves.head.max()) + 1), 0
    distance = objective - best.target
    while objective > best.target and idle < _PATIENCE and best.goal.seconds_left:
        after = values[moves.column] + moves.sign
        arcs = _arcs(moves, np.flatnonzero((lower <= after) & (after <= upper)), room, duals)
        idle += 1
        for cycle in _cycles(moves, arcs, tried):
            change = float(moves.cost[cycle].sum())
            changed, spent = values[moves.column[cycle]], room[moves.limit[cycle]]
            np.add.at(values, moves.column[cycle], moves.sign[cycle])
            np.subtract.at(room, moves.limit[cycle], moves.takes[cycle])
            after = values[moves.column[cycle]]
            fits = ((lower[cycle] <= after) & (after <= upper[cycle]) & (room[moves.limit[cycle]] > -1e-9)).all()
            if fits and change < -1e-9:
                objective += change
            else:
                values[moves.column[cycle]], room[moves.limit[cycle]] = changed, spent
        if objective - best.target < 0.99 * distance:
            distance, idle = objective - best.target, 0
    best.offer(values)


def _moves(program: Program, reduced: Floats, duals: Floats, wanted: np.ndarray) -> _Moves:
    """For the columns that join two balances, or stand in one balance and at most one upper limit."""
    columns = np.flatnonzero(wanted & (program.kind != Kind.REAL.value) & (program.lower < program.upper))
    columns = columns[program.matrix.indptr[columns] < program.matrix.indptr[columns + 1]]
    matrix = program.matrix[:, columns]
    count = np.diff(matrix.indptr)
    first, last = matrix.indptr[:-1], matrix.indptr[1:] - 1
    row, other, entry, other_entry = matrix.indices[first], matrix.indices[last], matrix.data[first], matrix.data[last]
    joins = (count == 2) & program.balance[other] & (other_entry == -entry)
    limited = (count == 2) & np.isinf(program.row_lower[other])
    usable = program.balance[row] & (np.abs(entry) == 1) & ((count == 1) | joins | limited)
    here, there = row + 1, np.where(joins, other + 1, 0)
    for _ in range(2):  # a node with one column lies on no cycle
        degree = np.bincount(np.r_[here[usable], there[usable]], minlength=len(duals) + 1)
        usable &= (degree[here] > 1) & (degree[there] > 1)
    node = np.cumsum(np.r_[True, degree[1:] > 1]) - 1
    tail, head = (node[np.where(entry > 0, *ends)[usable]] for ends in ((here, there), (there, here)))
    columns, limit, takes = columns[usable], np.where(limited, other, -1)[usable], (other_entry * limited)[usable]
    cost = reduced[columns] + duals[limit] * takes
    sign = np.repeat([1.0, -1.0], len(columns))
    return _Moves(
        *(np.tile(columns, 2), sign, np.r_[tail, head], np.r_[head, tail]),
        *(np.r_[cost, -cost], np.tile(limit, 2), np.r_[takes, -takes]),
    )


def _arcs(moves: _Moves, possible: Ints, room: Floats, duals: Floats) -> Ints:
    """[2, arc]: the one or two moves that make each arc, the same one twice if it is one."""
    halves = possible[moves.limit[possible] >= 0]
    limit, leaves = moves.limit[halves], moves.tail[halves] == 0
    regret = moves.cost[halves] - duals[limit] * moves.takes[halves]
    limits, limit = np.unique(limit, return_inverse=True)
    group = 2 * limit + leaves
    order = np.lexsort((regret, group))
    group = group[order]
    rank = np.arange(len(order)) - np.searchsorted(group, group)
    table = np.full((2 * len(limits), _PER_LIMIT), -1)
    table[group[rank < _PER_LIMIT], rank[rank < _PER_LIMIT]] = halves[order[rank < _PER_LIMIT]]
    into, out_of = np.broadcast_arrays(table[0::2, :, None], table[1::2, None, :])
    fits = moves.takes[into] + moves.takes[out_of] <= room[limits, None, None] + 1e-9
    fits &= (into >= 0) & (out_of >= 0) & (moves.tail[into] != moves.head[out_of])
    single = possible[moves.takes[possible] <= room[moves.limit[possible]] + 1e-9]
    return np.array([np.r_[single, into[fits]], np.r_[single, out_of[fits]]])


def _cycles(moves: _Moves, arcs: Ints, tried: Floats) -> list[Ints]:
    """The moves of some negative cycles, best first. `tried` [node] turns the search to other arcs each round."""
    nodes, first, second = len(tried), *arcs
    key = moves.tail[first] * nodes + moves.head[second]
    cost = moves.cost[first] + moves.cost[second] * (first != second)
    order = np.lexsort((cost, key))
    order = order[np.diff(key[order], prepend=-1) > 0]
    key, cost, first, second = key[order], cost[order], first[order], second[order]
    tail, head = np.divmod(key, nodes)
    negative = np.flatnonzero(cost < -1e-9)
    if not negative.size:
        return []
    promise = np.zeros(nodes)
    np.minimum.at(promise, head[negative], cost[negative])
    sources = np.argsort(promise / (1 + 4 * tried), kind="stable")[:_SOURCES]
    sources = np.sort(sources[promise[sources] < 0])
    tried[sources] += 1
    graph = csr_array((np.maximum(cost, 1e-9), head, np.searchsorted(tail, np.arange(nodes + 1))), (nodes, nodes))
    distance, before = csgraph.dijkstra(graph, indices=sources, return_predecessors=True, limit=-promise[sources].min())

    negative = negative[np.isin(head[negative], sources)]
    search = np.searchsorted(sources, head[negative])
    total = cost[negative] + distance[search, tail[negative]]
    cycles = []
    for number in np.argsort(total, kind="stable")[: min(2 * _SOURCES, int((total < 0).sum()))]:
        arc, way = negative[number], before[search[number]]
        walk = [int(head[arc]), int(tail[arc])]
        while walk[-1] != walk[0]:
            walk.append(int(way[walk[-1]]))
        used = np.searchsorted(key, np.array(walk[1:]) * nodes + walk[:-1])
        cycles.append(np.concatenate([first[used], second[used][first[used] != second[used]]]))
    return cycles
