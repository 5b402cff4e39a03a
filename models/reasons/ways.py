"""The lightest way by which more goods can reach each node, and the limits on it.

A way branches at a run, into one way for each component. So runs are weighed from the ways to their components, and the
ways are found again, until nothing changes: once for each level of the bill of materials.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_array

from rollplan.models.arrays import Floats, Ints, distinct, places
from rollplan.models.reasons.moves import Moves
from rollplan.models.reasons.runs import Runs
from rollplan.models.reasons.slack import Slack

NAMED = 3
"""The most limits that are named for one shortage."""
_NO_WAY = 1e7
"""The weight of a node that nothing reaches. Sums of it stay finite."""


@dataclass
class Found:
    """One entry for each node that was asked about."""

    weight: Floats
    """Inf where no way leads."""
    since: Ints
    """The way's first period."""
    limits: Ints
    """[node, NAMED + 1, (code, period, buffer)], or -1. The limit nearest to the node comes first."""

    def put(self, rows: Ints, other: Found, chosen: Ints) -> None:
        self.weight[rows], self.since[rows] = other.weight[chosen], other.since[chosen]
        self.limits[rows] = other.limits[chosen]


class Ways:
    """`need` and `tidy` are as in `Moves`."""

    def __init__(self, slack: Slack, need: Floats, tidy: bool) -> None:
        self._slack, self._moves, self._runs = slack, Moves(slack, need, tidy), Runs(slack, need, tidy)
        self._works = slack.node.size + 1
        """A second source, with an arc to each node that a run gives to."""
        self._made_at, self._first_run = np.unique(self._runs.head, return_index=True)
        tail = np.r_[self._moves.tail, np.full(len(self._made_at), self._works)]
        arcs = np.r_[self._moves.weight, np.ones(len(self._made_at))], np.r_[self._moves.head, self._made_at]
        size = self._works + 1
        self._graph = csr_array((*arcs, np.searchsorted(tail, np.arange(size + 1))), (size, size))

    def from_anywhere(self) -> None:
        """Finds the ways from spare goods, runs and supply."""
        weights = self._runs.weights(np.full(self._works, _NO_WAY))
        lightest = self._graph.data[len(self._moves.weight) :]
        lightest[:] = np.minimum.reduceat(weights, self._first_run)
        while True:
            self._search(np.array([0, self._works]))
            weights = self._runs.weights(np.minimum(self._distance, _NO_WAY))
            if not ((lighter := np.minimum.reduceat(weights, self._first_run)) < lightest - 1e-9).any():
                break
            lightest[:] = lighter
        self._best_run = np.lexsort((weights, self._runs.head))[self._first_run]

    def from_stock(self, nodes: Ints) -> None:
        self._search(nodes)
        self._best_run = self._first_run

    def follow(self, nodes: Ints, amount: float) -> tuple[Found, Floats]:
        """What lies on the ways to these nodes, and [buffer] the most that an `amount` at one of them asks of each."""
        wanted, depth = np.zeros(self._works), np.full(self._works, -1)
        wanted[nodes], front, level = amount, distinct(nodes), 0
        while front.size:
            depth[front], level = level, level + 1
            _, before, taken = self._feeding(front, wanted[front])
            np.maximum.at(wanted, before, taken)
            front = distinct(before)
        since, limits = self._gather(depth, nodes)
        weight = np.where(self._distance[nodes] < _NO_WAY, self._distance[nodes], np.inf)
        return Found(weight, since, limits), wanted[self._slack.node].max(axis=0)

    def _search(self, starts: Ints) -> None:
        self._distance, before, _ = csgraph.dijkstra(
            self._graph, indices=starts, return_predecessors=True, min_only=True
        )
        self._before: Ints = np.where(self._distance < _NO_WAY, before, -1).astype(np.int64)

    def _last_steps(self, nodes: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        """The places of the nodes that a move reaches, those moves, and the same for runs."""
        before = self._before[nodes]
        moved, made = np.flatnonzero((before >= 0) & (before < self._works)), np.flatnonzero(before == self._works)
        runs = self._best_run[np.searchsorted(self._made_at, nodes[made])]
        return moved, self._moves.between(before[moved], nodes[moved]), made, runs

    def _feeding(self, nodes: Ints, wanted: Floats) -> tuple[Ints, Ints, Floats]:
        """For each node that one of these takes from: the taker's place, the node, and the amount."""
        moved, moves, made, runs = self._last_steps(nodes)
        run, component, used = self._runs.takes(runs, wanted[made])
        before, taken = np.r_[self._moves.tail[moves], component], np.r_[self._moves.takes(moves, wanted[moved]), used]
        return np.r_[moved, made[run]][before > 0], before[before > 0], taken[before > 0]

    def _gather(self, depth: Ints, asked: Ints) -> tuple[Ints, Ints]:
        """From the deepest nodes up, each lists its own limits, and then those of what it takes, the worst first."""
        nodes = np.flatnonzero(depth >= 0)
        nodes = nodes[np.argsort(-depth[nodes], kind="stable")]
        moved, moves, made, runs = self._last_steps(nodes)
        step = np.full(len(nodes), len(self._slack.periods))
        step[moved], step[made] = self._moves.step[moves], self._runs.step[runs]
        (move, slot), (run, code) = np.nonzero(self._moves.limits[moves] >= 0), self._runs.limits(runs)
        owner, code = np.r_[moved[move], made[run]], np.r_[self._moves.limits[moves[move], slot], code]
        order = np.argsort(owner, kind="stable")
        owner, code = owner[order], code[order]
        limits = np.r_[np.c_[code, step[owner], self._slack.buffer(nodes[owner])], [[-1, -1, -1]]]
        # A limit that holds back one product is named once, whatever the period.
        same = code * len(self._slack.problem.products) + self._slack.network.product[limits[:-1, 2]]

        taker, before, _ = self._feeding(nodes, np.ones(len(nodes)))
        order = np.lexsort((-self._distance[before], taker))
        taker, giver = taker[order], places(nodes, before[order])
        since, named = step.copy(), np.full((len(nodes), NAMED + 1), -1)
        edges = np.r_[np.flatnonzero(np.diff(depth[nodes], prepend=-1)), len(nodes)]
        for layer in np.c_[edges[:-1], edges[1:]]:
            own, fed = np.arange(*np.searchsorted(owner, layer)), slice(*np.searchsorted(taker, layer))
            np.minimum.at(since, taker[fed], since[giver[fed]])
            row, entry = np.r_[owner[own], np.repeat(taker[fed], NAMED + 1)], np.r_[own, named[giver[fed]].ravel()]
            _list_first(named, row[entry >= 0], entry[entry >= 0], same)
        place = places(nodes, asked)
        return since[place], limits[named[place]]


def _list_first(named: Ints, row: Ints, entry: Ints, same: Ints) -> None:
    """Fills each row with its first entries that are not the `same` as an earlier one."""
    order = np.lexsort((same[entry], row))
    firsts = order[(np.diff(row[order], prepend=-1) != 0) | (np.diff(same[entry[order]], prepend=-1) != 0)]
    firsts = firsts[np.lexsort((firsts, row[firsts]))]
    row, entry = row[firsts], entry[firsts]
    slot = np.arange(len(row)) - np.searchsorted(row, row)
    named[row[slot <= NAMED], slot[slot <= NAMED]] = entry[slot <= NAMED]
