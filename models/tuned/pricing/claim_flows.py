"""A program in which each product stays a network flow, with a shortage arc for each claim and each of its bands.

With backlog, a claim that shares its buffer has a node of its own in each period, which the buffer serves, and its
backlog flows from each of them to the one before. Lost sales flow into the buffer from one node for the whole window,
so the bands of the claim's total are arcs too. The sum of a backlog over the periods is no flow, and has no bands here.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, csr_array

from rollplan.models.arrays import Floats, Ints, places
from rollplan.models.service import Service
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.program import Kind, Program, Role

_OUTSIDE = -1


class ClaimFlows:
    """For a model with no fractions in whole buffers. Its columns keep their numbers, with its own shortage at 0."""

    def __init__(self, model: Model, service: Service) -> None:
        goods, claims, window = model.goods, service.claims, model.window
        self._model, self._balances = model, goods.balance.size
        self._arcs: list[tuple[Floats, ...]] = []
        self._terms: list[tuple[Ints, Ints, Floats]] = []
        self._supply = model.program.row_upper[: self._balances].copy()  # [node]
        self._cell = model.program.cell[: self._balances]  # [node, 3]
        buffer, most = places(model.network.cell, claims.cell), claims.most_short
        head = goods.balance[:, buffer]  # [period, claim]: where its shortage flows to, and `tail` where from
        tail = np.full(head.shape, _OUTSIDE)
        self.is_exact = not (claims.carries_backlog and service.by_period)
        """Whether `measures` has all of the service's."""
        if claims.carries_backlog and len(head) > 1:
            # A buffer's own node would let it take back what it has served.
            gains = goods.sends | model.rows["safety"].where.any(axis=0)
            is_apart = (claims.has_rival | gains[buffer]) & (most > 0)
            source, wanted = head[is_apart], claims.wanted[is_apart]
            np.add.at(self._supply, source, wanted)
            head[is_apart] = self._add_nodes(source, -wanted)
            self._add_arcs(source, head[is_apart], np.inf)
            tail[:-1] = head[1:]
        elif bands := service.overall:
            tail[:] = self._add_nodes(head[0], np.zeros(len(buffer)))
            self._count(len(service.ranks), self._add_arcs(_OUTSIDE, tail[0, bands.owner], bands.width), bands.weight)

        bands = service.by_period
        owner = bands.owner if bands else np.flatnonzero(most)
        cost = window.inventory_weight * window.problem.shortage_cost.of_cells(window.periods, claims.cell)
        ends = tail.ravel()[owner], head.ravel()[owner]
        short = self._add_arcs(*ends, bands.width if bands else most.ravel()[owner], cost.ravel()[owner])
        self._count(np.searchsorted(service.ranks, claims.rank)[owner % len(buffer)], short, 1.0)
        if bands:
            self._count(len(service.ranks) + 1, short, bands.weight)
        self.program = self._joined()
        measure, column, weight = map(np.concatenate, zip(*self._terms, strict=True))
        shape = len(service.weights(1)), len(self.program.cost)
        self.measures = csr_array((weight, (measure, column)), shape)  # [measure, column]
        self._arcs, self._terms = [], []

    def row(self, rows: Ints) -> Ints:
        """Where these limits of the model stand in `program`, after the new nodes."""
        return rows + len(self._supply) - self._balances

    def _add_nodes(self, beside: Ints, supply: Floats) -> Ints:
        self._supply, self._cell = np.append(self._supply, supply), np.vstack([self._cell, self._cell[beside]])
        return np.arange(len(self._supply) - len(supply), len(self._supply))

    def _add_arcs(self, tail: ArrayLike, head: Ints, upper: ArrayLike, cost: ArrayLike = 0.0) -> Ints:
        first = len(self._model.program.cost) + sum(len(arcs[0]) for arcs in self._arcs)
        self._arcs.append(tuple(np.broadcast_arrays(tail, head, upper, cost)))
        return np.arange(first, first + len(head))

    def _count(self, measure: ArrayLike, columns: Ints, weight: ArrayLike) -> None:
        self._terms.append((np.broadcast_to(measure, columns.shape), columns, np.broadcast_to(weight, columns.shape)))

    def _joined(self) -> Program:
        old, balances, nodes = self._model.program, self._balances, len(self._supply)
        old = old.fixing(old.service > 0, 0)
        is_stated = old.role != Role.IMPLIED.value  # the lot-sizing inequalities count on the model's own shortage
        tail, head, upper, cost = map(np.concatenate, zip(*self._arcs, strict=True))
        entries, arc, inner = old.matrix.tocoo(), len(old.cost) + np.arange(len(head)), tail != _OUTSIDE
        row = np.r_[np.where(entries.row < balances, entries.row, self.row(entries.row)), tail[inner], head]
        column = np.r_[entries.col, arc[inner], arc]
        values = np.r_[entries.data * is_stated[entries.row], np.ones(inner.sum()), -np.ones(len(head))]
        shape = len(old.role) + nodes - balances, len(old.cost) + len(head)
        return replace(
            old,
            cost=np.r_[old.cost, cost],
            service=np.zeros(shape[1]),
            lower=np.pad(old.lower, (0, len(head))),
            upper=np.r_[old.upper, upper],
            kind=np.pad(old.kind, (0, len(head)), constant_values=Kind.REAL.value),
            start=np.zeros(shape[1], np.int8),
            matrix=coo_array((values, (row.astype(np.int32), column.astype(np.int32))), shape).tocsc(),
            row_lower=np.r_[self._supply, np.where(is_stated, old.row_lower, -np.inf)[balances:]],
            row_upper=np.r_[self._supply, np.where(is_stated, old.row_upper, 0)[balances:]],
            role=np.pad(old.role, (nodes - balances, 0), constant_values=Role.BALANCE.value),
            row_offset=np.pad(old.row_offset, (nodes - balances, 0)),
            cell=np.vstack([self._cell, old.cell[balances:]]),
            ceiling=None,
        )
