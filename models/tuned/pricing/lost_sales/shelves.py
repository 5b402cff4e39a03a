"""The shelves of some products, where sales are lost in fractions, and the network upstream that they buy from."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from rollplan.models.arrays import Flags, Floats, Ints, summed
from rollplan.models.tuned.pricing.lost_sales.tiling import Terms, best_tilings, lower_to_shortest


class Job(IntEnum):
    """Of an arc. All but the first belong to the shelf at their head."""

    UPSTREAM = 0
    BUY = 1
    LOSE = 2
    HOLD = 3
    HOLD_BELOW_TARGET = 4


class Arcs(NamedTuple):
    """Sorted by product. An end of -1 is the outside world."""

    product: Ints
    tail: Ints
    head: Ints
    job: Ints
    upper: Floats
    cost: Floats
    flow: Floats
    """In some plan."""


class Nodes(NamedTuple):
    """Sorted by product."""

    product: Ints
    period: Ints
    buffer: Ints
    is_upstream: Flags
    supply: Floats
    """Upstream."""
    is_shelf: Flags
    need: Floats
    """On the shelf, as `Terms.need`."""


@dataclass(frozen=True)
class Offer:
    """What the shelves do best at some prices."""

    bound: Floats
    """[product]: on its cost in every plan."""
    value: Floats
    """[shelf]: what its best flow costs at those prices."""
    flow: csc_array
    """[arc, shelf]"""


@dataclass(frozen=True)
class Shelves:
    arcs: Arcs
    nodes: Nodes
    tolerance: float
    """On a cost per unit."""

    def of(self, products: Ints) -> Shelves:
        """Only these, numbered from 0."""
        (arc, owner), (node, node_owner) = (entries_of(each.product, products) for each in (self.arcs, self.nodes))
        arcs, nodes = Arcs._make(each[arc] for each in self.arcs), Nodes._make(each[node] for each in self.nodes)
        shift = (node - np.arange(len(node)))[np.searchsorted(node_owner, np.arange(len(products)))][owner]
        tail, head = (np.where(end < 0, -1, end - shift) for end in (arcs.tail, arcs.head))
        return replace(
            self, arcs=arcs._replace(product=owner, tail=tail, head=head), nodes=nodes._replace(product=node_owner)
        )

    @cached_property
    def grid(self) -> Ints:
        """[shelf, period]: its node."""
        node = np.flatnonzero(self.nodes.is_shelf)
        order = np.lexsort((self.nodes.period[node], self.nodes.buffer[node]))
        return node[order].reshape(-1, int(self.nodes.period.max()) + 1)

    @property
    def buffers(self) -> Ints:
        """[shelf]"""
        return self.nodes.buffer[self.grid[:, 0]]

    @cached_property
    def upstream(self) -> Ints:
        return np.flatnonzero(self.arcs.job == Job.UPSTREAM.value)

    @cached_property
    def balances(self) -> csr_array:
        """[node, arc]: what leaves less what enters, upstream."""
        arcs = self.arcs
        out, into = np.flatnonzero(arcs.tail >= 0), self.upstream[arcs.head[self.upstream] >= 0]
        entries = np.repeat([1.0, -1.0], [len(out), len(into)])
        places = np.r_[arcs.tail[out], arcs.head[into]], np.r_[out, into]
        return csr_array((entries, places), (len(self.nodes.supply), len(arcs.cost)))

    def by_product(self, values: Floats, product: Ints) -> Floats:
        return summed(values, product, int(self.nodes.product[-1]) + 1)

    def planned(self) -> csc_array:
        """[arc, shelf]: the shelves' part of `arcs.flow`."""
        arc = np.flatnonzero((self.arcs.job != Job.UPSTREAM.value) & (self.arcs.flow > 0))
        shelf = self._slot[self.arcs.head[arc]] // self.grid.shape[1]
        return csc_array((self.arcs.flow[arc], (arc, shelf)), (len(self.arcs.cost), len(self.grid)))

    def lost(self, flow: Floats) -> Floats:
        """[shelf, period], from [arc]."""
        return _at(flow, self._arc_with[Job.LOSE], 0)

    def offer(self, price: Floats, toll: Floats | float = 0.0) -> Offer:
        """A Lagrangian relaxation: goods upstream cost `price` [node], and a shelf's own limits a `toll` [arc]."""
        arcs, nodes, upstream = self.arcs, self.nodes, self.upstream
        price = self._raised(price)
        cost = arcs.cost + toll + price[arcs.tail]
        buy, lose, hold, below = self._cheapest(cost), *(self._arc_with[job] for job in list(Job)[2:])
        target, holding = _at(arcs.upper, below, 0), cost[hold]
        holding_below = np.where(target > 0, cost[below], holding)
        terms = Terms(nodes.need[self.grid], target, _at(cost, buy), _at(cost, lose), holding, holding_below)
        value, bought, lost = best_tilings(terms, float(nodes.supply.clip(0).sum()) + 1, 2 * self.tolerance)
        stock = np.maximum(0, np.cumsum(bought + lost, axis=1) - terms.need)
        guarding = np.minimum(stock, target)
        amount, arc = np.hstack([bought, lost, stock - guarding, guarding]), np.hstack([buy, lose, hold, below])
        used = amount > 1e-9
        flow = csc_array((amount[used], arc[used], np.r_[0, np.cumsum(used.sum(axis=1))]), (len(cost), len(value)))

        reached = upstream[np.isfinite(cost[upstream])]
        reduced = cost[reached] - price[arcs.head[reached]]
        gains = reduced < -2 * self.tolerance * np.isinf(arcs.upper[reached])
        full, given, tolled = reached[gains], np.flatnonzero(nodes.supply), np.flatnonzero(toll)
        bound = self.by_product(value, nodes.product[self.grid[:, 0]])
        bound += self.by_product(reduced[gains] * arcs.upper[full], arcs.product[full])
        bound -= self.by_product(price[given] * nodes.supply[given], nodes.product[given])
        bound -= self.by_product(np.atleast_1d(toll)[tolled] * arcs.upper[tolled], arcs.product[tolled])
        return Offer(np.where(np.isfinite(bound), bound, -np.inf), value, flow)

    def _raised(self, price: Floats) -> Floats:
        """[node + 1]. Where no goods are given, a price can rise to that of the cheapest way there, and prove more."""
        arcs, upstream = self.arcs, self.upstream
        tail, head, price = arcs.tail[upstream], arcs.head[upstream], np.append(np.nan_to_num(price, posinf=0), 0)
        length = arcs.cost[upstream]
        length = np.where(np.isfinite(arcs.upper[upstream]), np.maximum(length, price[head] - price[tail]), length)
        price[:-1][self.nodes.supply <= 0] = np.inf
        lower_to_shortest(price, tail, head, length, self.tolerance)
        return price

    @cached_property
    def _slot(self) -> Ints:
        """[node]: its place in the flat `grid`."""
        slot = np.full(len(self.nodes.supply), -1)
        slot[self.grid.ravel()] = np.arange(self.grid.size)
        return slot

    @cached_property
    def _arc_with(self) -> dict[Job, Ints]:
        """[shelf, period], and -1 where there is none."""
        return {job: self._placed(np.flatnonzero(self.arcs.job == job.value)) for job in list(Job)[2:]}

    def _cheapest(self, cost: Floats) -> Ints:
        """[shelf, period]: the arc to buy by."""
        arc, least = np.flatnonzero(self.arcs.job == Job.BUY.value), np.full(len(self.nodes.supply), np.inf)
        np.minimum.at(least, self.arcs.head[arc], cost[arc])
        return self._placed(arc[cost[arc] == least[self.arcs.head[arc]]])

    def _placed(self, arc: Ints) -> Ints:
        found = np.full(self.grid.size, -1)
        found[self._slot[self.arcs.head[arc]]] = arc
        return found.reshape(self.grid.shape)


def _at(values: Floats, arc: Ints, missing: float = np.inf) -> Floats:
    return np.where(arc < 0, missing, values[arc])


def entries_of(owner: Ints, products: Ints) -> tuple[Ints, Ints]:
    """The entries of these products in a sorted array, and the place of each one's product among them."""
    first, stop = np.searchsorted(owner, products), np.searchsorted(owner, products, side="right")
    place = np.repeat(np.arange(len(products)), stop - first)
    return np.arange(len(place)) + (stop - np.cumsum(stop - first))[place], place
