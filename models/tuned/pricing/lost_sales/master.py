"""Finds the prices at which shelves share scarce goods best, by column generation (Dantzig-Wolfe decomposition).

A linear program, the master, has the flows upstream, and mixes for each shelf the plans that it has offered so far.
Its duals are the next prices. Products share nothing here, so HiGHS takes a few at a time, and only those whose bound
is furthest below their cost.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse import csc_array, csr_array, hstack, vstack

from rollplan.models.arrays import Floats, Ints
from rollplan.models.tuned.pricing.lost_sales.shelves import Shelves, entries_of
from rollplan.models.tuned.solver import highs

_NODES_AT_ONCE = 4000
_MOST_ROUNDS = 25


def share_out(
    shelves: Shelves, price: Floats, lost: Floats, allowed: float, seconds_left: Callable[[], float]
) -> tuple[float, Floats]:
    """A bound on the cost of all products, at most about `allowed` below the best there is, and the sales to lose.

    It starts from `price` [node] and from the plan of `shelves`, which loses `lost` [period, buffer].
    """
    arcs, lost = shelves.arcs, lost.copy()
    bound = shelves.offer(price).bound
    doubt = np.maximum(0, shelves.by_product(arcs.cost * arcs.flow, arcs.product) - bound)
    order = np.argsort(doubt, kind="stable")
    chosen = order[np.cumsum(doubt[order]) > allowed / 2][::-1]
    size = np.bincount(shelves.nodes.product)[chosen]
    for products in np.split(chosen, np.flatnonzero(np.diff(np.cumsum(size) // _NODES_AT_ONCE)) + 1):
        if not products.size or not seconds_left():
            break
        part = shelves.of(products)
        master, share = _Master(part), allowed / 2 * len(products) / len(chosen)
        bound[products] = master.solve(price[entries_of(shelves.nodes.product, products)[0]], share, seconds_left)
        lost[:, part.buffers] = master.lost().T
    return float(bound.sum()), lost


class _Master:
    """Its rows are the balances upstream, then one for each shelf, then the limits that some offer has broken."""

    def __init__(self, shelves: Shelves) -> None:
        self._shelves, arcs, nodes, count = shelves, shelves.arcs, shelves.nodes, len(shelves.grid)
        self._nodes = np.flatnonzero(nodes.is_upstream)
        self._balances = shelves.balances[self._nodes]
        self._capped = np.zeros(0, np.int64)
        self._plans, self._owner = csc_array((len(arcs.cost), 0)), np.zeros(0, np.int64)  # [arc, plan] and [plan]
        self._weights = np.ones(count)
        self._highs = highs.empty(presolve="off", simplex_strategy=0)
        sides = np.r_[nodes.supply[self._nodes], np.ones(count)]
        highs.add_rows(self._highs, sides, sides, csr_array((len(sides), 0)))
        own = shelves.upstream
        highs.add_columns(self._highs, arcs.cost[own], arcs.upper[own], csc_array(self._balances[:, own]))
        self._add(shelves.planned(), np.arange(count))

    def solve(self, price: Floats, allowed: float, seconds_left: Callable[[], float]) -> Floats:
        """[product]: the best bound."""
        shelves, first = self._shelves, len(self._nodes)
        offer = shelves.offer(price)
        bound, worth = offer.bound, np.full(len(shelves.grid), np.inf)
        for _ in range(_MOST_ROUNDS):
            better = np.flatnonzero(offer.value < worth - 1e-9 * np.abs(offer.value.clip(-1e300)))
            self._add(offer.flow[:, better], better)
            if not better.size or highs.run(self._highs, seconds_left()) != highs.Status.kOptimal:
                break
            solution = self._highs.getSolution()
            self._weights = np.array(solution.col_value[len(shelves.upstream) :])
            duals, worth, tolls = np.split(np.array(solution.row_dual), [first, first + len(worth)])
            price, toll = np.zeros(len(price)), np.zeros(len(shelves.arcs.cost))
            price[self._nodes], toll[self._capped] = -duals, np.maximum(0, -tolls)
            offer = shelves.offer(price, toll)
            bound = np.maximum(bound, offer.bound)
            if self._highs.getObjectiveValue() - bound.sum() <= allowed:
                break
        return bound

    def lost(self) -> Floats:
        """[shelf, period], in the plan that has the most weight in each one's mix."""
        owner = self._owner[: len(self._weights)]
        order = np.lexsort((self._weights, owner))
        heaviest = order[np.diff(owner[order], append=-1) != 0]
        return self._shelves.lost(self._plans[:, heaviest].sum(axis=1))

    def _add(self, plans: csc_array, owner: Ints) -> None:
        arcs, count = self._shelves.arcs, len(owner)
        broken = np.setdiff1d(plans.indices[plans.data > arcs.upper[plans.indices] + 1e-9], self._capped)
        if broken.size:
            taken = hstack([csr_array((len(broken), len(self._shelves.upstream))), self._plans[broken]], format="csr")
            highs.add_rows(self._highs, np.full(len(broken), -np.inf), arcs.upper[broken], taken)
            self._capped = np.r_[self._capped, broken]
        mixes = csc_array((np.ones(count), owner, np.arange(count + 1)), (len(self._shelves.grid), count))
        entries = vstack([self._balances @ plans, mixes, plans[self._capped]], format="csc")
        highs.add_columns(self._highs, arcs.cost @ plans, np.full(count, np.inf), entries)
        self._plans, self._owner = hstack([self._plans, plans], format="csc"), np.r_[self._owner, owner]
