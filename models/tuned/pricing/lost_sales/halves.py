"""Parts a model's flows into the shelves and the network upstream of them.

A shelf is a buffer with demand that ships nothing on. One that does is split: its whole units stay upstream, and a
shelf beside them takes one whenever it runs out. With a safety stock, or with fractions that come in later, the two
would not be independent, and all of the buffer stays upstream. Flows there are in fractions, which weakens the bound.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Floats, Ints, ever
from rollplan.models.plan import Plan
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.formulation.switches import shipped_of
from rollplan.models.tuned.pricing.flows import Flows
from rollplan.models.tuned.pricing.lost_sales.shelves import Arcs, Job, Nodes, Shelves


class Halves:
    def __init__(self, model: Model) -> None:
        self.model, goods = model, model.goods
        loose = replace(model.program, kind=np.zeros_like(model.program.kind))
        self.flows = flows = Flows(loose, barred=goods.spilled.span)
        """In fractions."""
        period, buffer = np.divmod(flows.nodes, len(goods.sends))
        has_demand = ever(goods.wanted)
        is_entangled = ever(model.rows["safety"].where) | (goods.given[1:] % 1).any(axis=0)
        is_end, is_split = has_demand & ~goods.sends, has_demand & goods.sends & ~is_entangled
        change = np.zeros(goods.given.shape)
        change[period, buffer] = flows.supply
        self._on_split_shelf = (goods.given % 1 - goods.wanted) * is_split  # [period, buffer]: what it gains unaided
        on_shelf = np.where(is_end, change, self._on_split_shelf)
        self._nodes = Nodes(
            np.repeat(np.arange(len(flows.arcs.first_node) - 1), np.diff(flows.arcs.first_node)),
            *(period, buffer, ~is_end[buffer]),
            np.where(is_split, np.round(change - on_shelf), change - on_shelf)[period, buffer],
            (is_end | is_split)[buffer],
            -np.cumsum(on_shelf, axis=0)[period, buffer],
        )

        product, tail, head = flows.ends()
        holds = (flows.column >= goods.surplus.first) & (flows.column < goods.surplus.span.stop)
        # Of a column's two arcs, the later one is for the units below the safety stock.
        self._is_second = np.ones(len(tail), dtype=bool)
        self._is_second[np.unique(flows.column, return_index=True)[1]] = False
        at_end, at_split = (np.append(flags[buffer], False) for flags in (is_end, is_split))  # [node + 1]
        job = np.select(
            [holds & at_end[tail], (flows.arcs.shortage > 0) & (at_end | at_split)[head], ~holds & at_end[head]],
            [Job.HOLD + self._is_second, Job.LOSE, Job.BUY],
        )
        tail, head = np.where(job >= Job.HOLD, -1, tail), np.where(job >= Job.HOLD, tail, head)

        # A split shelf gets two arcs more in each period: one to buy by, and a copy of the buffer's own to hold by.
        self._copied = copied = np.flatnonzero(holds & at_split[tail])
        node, count = tail[copied], len(copied)
        self._order = np.argsort(np.r_[product, product[copied], product[copied]], kind="stable")
        self._arcs = Arcs(
            self._joined(product, product[copied], product[copied]).astype(np.int64),
            self._joined(tail, node, np.full(count, -1)).astype(np.int64),
            self._joined(head, node, node).astype(np.int64),
            self._joined(job, np.full(count, Job.BUY), np.full(count, Job.HOLD)).astype(np.int8),
            self._joined(flows.arcs.upper, np.full(count, np.inf), np.full(count, np.inf)),
            *np.zeros((2, 0)),
        )
        self._copied_at = period[node], buffer[node]

    def shelves(self, cost: Floats, plan: Plan | None) -> Shelves:
        """At these costs of the arcs of `flows`."""
        costs = self._joined(cost, np.zeros(len(self._copied)), cost[self._copied])
        flow = np.zeros(len(costs)) if plan is None else self._flow(plan)
        return Shelves(self._arcs._replace(cost=costs, flow=flow), self._nodes, 1e-11 * np.abs(cost).max())

    def _flow(self, plan: Plan) -> Floats:
        model, goods, flows = self.model, self.model.goods, self.flows
        values, shipped = np.zeros(len(model.program.cost)), shipped_of(model.window.problem, model.network, plan)
        for block, amount in (
            *((goods.shipped, shipped), (goods.made, plan.made)),
            *((goods.surplus, plan.stock - goods.fraction), (goods.deficit, plan.lost)),
        ):
            values[block.span] = block.pick(amount)
        flow = np.maximum(0, values - model.program.lower)[flows.column]
        below_target = np.minimum(flow, flows.arcs.upper) * self._is_second
        flow = np.where(self._is_second, below_target, flow - flows.moved(below_target)[flows.column])
        part = np.maximum(0, plan.stock - np.floor(plan.stock + 1e-9))
        taken = np.round(np.diff(part, axis=0, prepend=0) - self._on_split_shelf - plan.lost)
        flow[self._copied] -= part[self._copied_at]
        return self._joined(flow, taken[self._copied_at], part[self._copied_at])

    def _joined(self, own: Floats | Ints, buying: Floats | Ints, holding: Floats | Ints) -> Floats:
        return np.concatenate([own, buying, holding], dtype=np.float64)[self._order]
