"""A program as one network flow for each product, and the limits that they share.

The balances are nodes, and the columns in them are arcs. Every other column buys room in a row, as rent, a truck or a
setup does, and so caps that row's price. A row on one arc alone becomes part of the arc. What does not fit this form is
left out, which only weakens the bound: each plan is checked against the program itself.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_array, csr_array, vstack

from rollplan.models.arrays import Flags, Floats, Ints, distinct, places, summed
from rollplan.models.tuned.pricing.simplex import Arcs, Basis, Small
from rollplan.models.tuned.program import Kind, Program, Role


class Flows:
    """For a program in which every process gives one unit of one product. Each limit reads `takes @ flow <= capacity`.

    The last limit holds the `barred` columns at 0 in a plan. It has no price, so the bound allows for them.
    `minimums` are rows that hold a load, and the least that each may be unless it is 0.
    """

    def __init__(self, program: Program, barred: slice = slice(0), minimums: tuple[Ints, Floats] | None = None) -> None:
        self.program = program
        balances, first_row = int(program.balance.sum()), program.balance_at("first")
        is_free, has_upper = program.lower < program.upper, np.isfinite(program.row_upper)
        self._side = side = np.flatnonzero(is_free & (first_row < 0))
        self.constant = program.value(program.lower)
        """The cost with no flow, and `shortage` likewise."""
        self.shortage = float(program.service @ program.lower)
        self.unit = float((program.kind == Kind.UNITS.value).any())

        left = np.where(has_upper, program.row_upper, program.row_lower) - program.matrix @ program.lower
        self._sign = np.where(has_upper, 1.0, -1.0)[balances:]
        self._rows = csc_array(program.matrix[balances:])
        self._rows.data *= self._sign[self._rows.indices]
        self._capacity = capacity = left[balances:] * self._sign
        rent, is_kept = _rents(self._rows[:, side], program.cost[side])
        self._is_stated = program.role[balances:] != Role.IMPLIED.value
        is_kept &= self._is_stated
        column, cost, upper = self._with_own_rows(np.flatnonzero(is_free & (first_row >= 0)), rent, is_kept)

        product = places(distinct(program.cell[:balances, 2]), program.cell[:balances, 2])
        nodes = np.argsort(product, kind="stable")
        first_node = np.searchsorted(product[nodes], np.arange(product.max() + 2))
        local = np.empty(balances, np.int32)
        local[nodes] = np.arange(balances) - first_node[product[nodes]]
        owner = product[first_row[column]]
        tail, head = self._ends(column, local, np.diff(first_node).astype(np.int32)[owner])
        # NumPy sorts 16-bit keys in linear time.
        order = np.argsort(owner.astype(np.min_scalar_type(len(first_node))), kind="stable")
        self.column, self.nodes = column[order], nodes
        """[arc]: its column in the program, and [node]: its row."""

        bar = np.arange(barred.start or 0, barred.stop)
        last = csr_array((np.ones(len(bar)), bar, [0, len(bar)]), (1, len(program.cost)))
        uses = vstack([self._rows.tocsr()[np.flatnonzero(is_kept)], last], format="csr").tocsc()[:, self.column]
        self.arcs = Arcs(
            first_arc=np.r_[0, np.cumsum(np.bincount(owner, minlength=len(first_node) - 1))],
            first_node=first_node,
            tail=tail[order],
            head=head[order],
            cost=cost[order],
            shortage=program.service[self.column],
            upper=upper[order],
            first_use=uses.indptr.astype(np.int32),
            limit=uses.indices.astype(np.int32),
            takes=uses.data,
            unit=self.unit,
        )
        self.capacity, self.rent, self.supply = np.r_[capacity[is_kept], 0], np.r_[rent[is_kept], np.inf], left[nodes]
        self.rows = balances + np.flatnonzero(is_kept)
        """[limit]: its row in the program."""
        self.min_load = np.zeros(len(self.capacity))  # [limit]
        if minimums is not None:
            self.min_load[:-1] = np.append(minimums[1], 0)[places(minimums[0], self.rows)]

    def empty(self) -> Basis:
        """With all goods on artificial arcs."""
        tree = np.full(len(self.supply), -1, np.int32)
        return Basis(np.zeros(len(self.column)), tree, self.supply.copy(), -self.capacity)

    def with_shortage(self, service: Floats) -> Arcs:
        """The arcs, with another measure of shortage [column]."""
        return self.arcs._replace(shortage=service[self.column])

    def ends(self) -> tuple[Ints, Ints, Ints]:
        """[arc]: its product, tail and head, with nodes counted through all products. -1 is the outside world."""
        arcs = self.arcs
        product = np.repeat(np.arange(len(arcs.first_arc) - 1), np.diff(arcs.first_arc))
        first, stop = arcs.first_node[product], arcs.first_node[product + 1]
        tail, head = (np.where(first + end < stop, first + end, -1) for end in (arcs.tail, arcs.head))
        return product, tail, head

    def allowed(self, price: Floats, per_cost: float) -> Floats:
        """[limit]: no price may exceed what it costs to buy more room."""
        return np.minimum(price, self.rent) if per_cost else price * np.isinf(self.rent)

    def costs(self, price: Floats, per_cost: float, per_shortage: float) -> Floats:
        """[arc]: with what it takes of the limits, at these prices."""
        arcs = self.arcs
        uses = csr_array((arcs.takes, arcs.limit, arcs.first_use), (len(arcs.cost), len(price)))
        costs: Floats = per_cost * arcs.cost + per_shortage * arcs.shortage + uses @ price
        return costs

    def constant_at(self, price: Floats, per_cost: float, per_shortage: float) -> float:
        """What a bound at these prices has besides the costs of the arcs."""
        return per_cost * self.constant + per_shortage * self.shortage - float(price @ self.capacity)

    def moved(self, per_arc: Floats) -> Floats:
        """[column]"""
        return summed(per_arc, self.column, len(self.program.cost))

    def values(self, flow: Floats) -> Floats:
        """The program's columns, with as much rent and as many trucks and setups as the flow needs."""
        program, side = self.program, self._side
        moved = self.moved(flow)
        entries = self._rows[:, side].tocoo()
        buys = (entries.data < 0) & self._is_stated[entries.row]
        for _ in range(2 if side.size else 0):  # a lane's first container follows from its use
            more = np.zeros(len(side))
            lacking = (self._rows @ moved - self._capacity)[entries.row[buys]]
            np.maximum.at(more, entries.col[buys], lacking / -entries.data[buys])
            moved[side] += np.where(program.whole[side], np.ceil(more - 1e-9), more)
        return np.minimum(program.lower + moved, program.upper)

    def _ends(self, column: Ints, local: Small, outside: Small) -> tuple[Small, Small]:
        """An arc leaves the balance in which it has 1, and enters that in which it has -1."""
        matrix, ends = self.program.matrix, (outside.copy(), outside)
        start, stop = matrix.indptr[column], matrix.indptr[column + 1]
        for entry in (start, np.minimum(start + 1, stop - 1)):
            row, sign = matrix.indices[entry], matrix.data[entry]
            for end, wanted in zip(ends, (1, -1), strict=True):
                chosen = (row < len(local)) & (sign == wanted)
                end[chosen] = local[row[chosen]]
        return ends

    def _discounted(self) -> Floats:
        """[column]: its cost with every discount taken on every unit, which no plan can beat."""
        cost = self.program.cost
        saves = self._side[cost[self._side] < 0]
        if not saves.size:
            return cost
        entries = self._rows[:, saves]
        row, takes = entries.indices[entries.indptr[:-1]], entries.data[entries.indptr[:-1]]
        price = summed(-cost[saves] / takes, row, len(self._capacity))
        self.constant -= float(price @ self._capacity)
        discounted: Floats = cost + price @ self._rows
        return discounted

    def _with_own_rows(self, column: Ints, rent: Floats, is_kept: Flags) -> tuple[Ints, Floats, Floats]:
        """Each arc's column, cost and upper bound. The rows that these take in are no longer kept.

        A safety stock of 7.3 with a penalty of 10 splits the stock's arc in three: 7 units that cost 10 less, one that
        costs 3 less, and the rest.
        """
        program, capacity = self.program, self._capacity
        cost, upper = self._discounted()[column], (program.upper - program.lower)[column]
        entries = self._rows[:, column].tocoo()
        is_target = (self._sign < 0) & np.isfinite(rent)
        counts = is_kept[entries.row] & ~(is_target[entries.row] & (entries.data > 0))
        is_alone = np.bincount(entries.row[counts], minlength=len(rent)) == 1
        chosen = np.flatnonzero(counts & is_alone[entries.row])
        row, arc, takes = entries.row[chosen], entries.col[chosen], entries.data[chosen]
        edge = capacity[row] / takes

        caps = np.isinf(rent[row]) & (takes > 0) & (edge >= 0)
        np.minimum.at(upper, arc[caps], np.floor(edge[caps] + 1e-9) if self.unit else edge[caps])
        aims = is_target[row] & np.isinf(upper[arc])
        is_kept[row[caps | aims]] = False
        arc, edge, saved = arc[aims], np.maximum(0, edge[aims]), -(rent[row] * takes)[aims]
        self.constant += float(edge @ saved)
        full = np.floor(edge + 1e-9) if self.unit else edge
        part = np.flatnonzero(edge - full > 1e-9)
        return (
            np.r_[column, column[arc], column[arc[part]]],
            np.r_[cost, cost[arc] - saved, (cost[arc] - saved * (edge - full))[part]],
            np.r_[upper, full, np.ones(len(part))],
        )


def _rents(entries: csc_array, cost: Floats) -> tuple[Floats, Flags]:
    """[row]: what a unit over it costs, and whether it is kept. A column counts in the first row that it eases."""
    found = entries.tocoo()
    eases = np.flatnonzero(found.data < 0)
    first = eases[np.unique(found.col[eases], return_index=True)[1]]
    rent = np.full(entries.shape[0], np.inf)
    np.minimum.at(rent, found.row[first], cost[found.col[first]] / -found.data[first])
    is_kept = np.ones(len(rent), dtype=bool)
    is_kept[np.delete(found.row, first)] = False
    return rent, is_kept
