"""What held back each late or lost quantity.

One more unit could reach a shortage along some way through sites and periods: from spare stock, production or supply,
by lanes and storage, and by turning back goods that went elsewhere. The reason is the limit on the way with the fewest
limits on it, so easing what is named does reduce the shortage.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csgraph, csr_array

from rollplan.models.arrays import Flags, Floats, Ints, places
from rollplan.models.limits import capacities
from rollplan.models.links import Links
from rollplan.models.network import Network, numbered
from rollplan.models.problem import Problem
from rollplan.models.scaling import goods_factor

_WEIGHT = {
    "lane": 1.0,
    "resource": 1.01,
    "process": 1.02,
    "storage": 1.03,
    "min_load": 1.04,
    "lead_time": 1.1,
    "supply": 1.2,
}
"""Each limit counts about 1. Among equally many, a capacity is named before a lead time, and that before supply."""
LIMITS = tuple(_WEIGHT)
_STEP = 1e-7
_LAST_RESORT = 100
"""The weight of supply at a site that has only ever had opening stock."""
NAMED = 3
"""The most limits that are named for one shortage."""


@dataclass(frozen=True)
class Course:
    """What the plan does with some products, over the committed periods."""

    network: Network
    shipped: Floats  # [period, route]
    stock: Floats  # [period, buffer]
    short: Floats  # [period, buffer]
    opening_stock: Floats  # [buffer]


@dataclass(frozen=True)
class Causes:
    """One entry per shortage. Periods count from the first committed one."""

    period: Ints
    buffer: Ints
    reached: Flags
    """False where no lane leads from anywhere that has the product."""
    since: Ints
    """The first period in which the plan would have had to differ."""
    kind: Ints  # [shortage, NAMED]: into `LIMITS`, or -1. The limit nearest to the demand comes first
    limit: Ints  # [shortage, NAMED]: which lane, resource, process or site
    when: Ints  # [shortage, NAMED]


def network_around(problem: Problem, links: Links, cells: Ints) -> Network:
    """The cells that a plan touches, and all that lead to them from where their products are had or made."""
    return numbered(problem, links, cells, np.concatenate([cells, problem.supply.cell, problem.outputs[1]]), cells[:0])


def causes(problem: Problem, used: Mapping[str, Floats], course: Course) -> Causes:
    """`used` is the plan's use of each kind of limit."""
    ways = _Ways(problem, used, course)
    period, buffer = np.nonzero(course.short > 0)
    nodes, product = ways.node[period, buffer], course.network.product
    weight, since, limits = ways.search(nodes)
    if problem.rules.on_shortage == "backlog":
        # Goods that are kept for later could have served now, and be replaced later, but for one limit.
        for step in np.unique(period[weight > 2]):
            rows = np.arange(*np.searchsorted(period, [step, step + 1]))
            rows = rows[(weight[rows] > 2) & np.isin(product[buffer[rows]], product[course.stock[step] > 0])]
            if not rows.size:
                continue
            other_weight, other_since, other_limits = ways.search(nodes[rows], borrow_at=int(step))
            better = (other_weight >= 1) & (other_weight < weight[rows] - 0.5)
            rows = rows[better]
            weight[rows], since[rows], limits[rows] = other_weight[better], other_since[better], other_limits[better]
    return Causes(period, buffer, np.isfinite(weight), since, *np.moveaxis(limits, 2, 0))


class _Ways:
    """The residual network of some products. Node 0 is the source of one more unit."""

    def __init__(self, problem: Problem, used: Mapping[str, Floats], course: Course) -> None:
        self._problem, self._course, self._periods = problem, course, problem.committed
        self._network = course.network
        self._unit = 1 - 1e-6 if problem.rules.whole_units else 1e-6 / goods_factor(problem)
        self._room = {kind: limit - used[kind] for kind, limit in capacities(problem, self._periods).items()}
        self.node: Ints = 1 + np.arange(course.stock.size).reshape(course.stock.shape)
        self._steps = np.arange(len(self._periods))[:, None]
        self._arcs: list[Floats] = []
        self._add_storage()
        self._add_lanes(used["lane"])
        self._add_production()
        self._add_supply()

        # The lightest arc between each two nodes, in the order of the nodes.
        arcs, self._arcs, size = np.concatenate(self._arcs, axis=1), [], self.node.size + 1
        key = arcs[0].astype(np.int64) * size + arcs[1].astype(np.int64)
        order = np.lexsort((arcs[2], key))
        order = order[np.diff(key[order], prepend=-1) > 0]
        self._key, self._labels = key[order], arcs[3:, order].T.astype(np.int64)
        self._graph = csr_array((arcs[2, order], np.divmod(self._key, size)), (size, size))

    def search(self, nodes: Ints, borrow_at: int | None = None) -> tuple[Floats, Ints, Ints]:
        """For each node: the lightest way's weight, its first period, and [NAMED, (kind, limit, period)] along it.

        With `borrow_at`, the ways start from the stock of that period instead.
        """
        size, product = self.node.size + 1, self._network.product
        starts, since = np.zeros(1, np.int64), np.full(len(nodes), len(self._periods))
        if borrow_at is not None:
            is_wanted = np.isin(product, product[(nodes - 1) % len(product)])
            starts = self.node[borrow_at, is_wanted & (self._course.stock[borrow_at] >= self._unit)]
            since[:] = borrow_at
        distance, before, _ = csgraph.dijkstra(self._graph, indices=starts, return_predecessors=True, min_only=True)

        found, count = np.full((len(nodes), NAMED, 3), -1), np.zeros(len(nodes), np.int64)
        here = nodes.copy()
        while (going := np.flatnonzero(before[here] >= 0)).size:
            label = self._labels[np.searchsorted(self._key, before[here[going]].astype(np.int64) * size + here[going])]
            since[going] = np.minimum(since[going], label[:, 2])
            named = (label[:, 0] >= 0) & (count[going] < NAMED)
            found[going[named], count[going[named]]] = label[named]
            count[going[named]] += 1
            here[going] = before[here[going]]
        return distance[nodes], since, found

    def _add(
        self,
        where: ArrayLike,
        tail: ArrayLike,
        head: ArrayLike,
        *limits: tuple[str, ArrayLike, ArrayLike],
        extra: ArrayLike = 0,
    ) -> None:
        """Arrays broadcast to [period, anything]. Each limit is its kind, where it blocks, and which one it is."""
        weight, kind, which = np.asarray(extra) + _STEP, np.array(-1), np.array(0)
        for name, blocks, number in reversed(limits):
            weight = weight + _WEIGHT[name] * np.asarray(blocks)
            kind, which = np.where(blocks, LIMITS.index(name), kind), np.where(blocks, number, which)
        kept, *columns = np.broadcast_arrays(where, tail, head, weight, kind, which, self._steps)
        self._arcs.append(np.array([column[kept] for column in columns], dtype=np.float64))

    def _lacks(self, room: Floats, size: ArrayLike) -> Flags:
        return room < np.asarray(size, dtype=np.float64) * self._unit

    def _add_storage(self) -> None:
        problem, course, node, site = self._problem, self._course, self.node, self._network.site
        later, is_last = np.roll(node, -1, axis=0), self._steps == self._steps[-1]
        full = self._lacks(self._room["storage"][:, site], problem.space[self._network.product])
        full &= np.isinf(problem.overflow_cost.over(self._periods))[:, site]
        if problem.rules.on_shortage == "backlog":
            full &= course.short == 0  # a unit that goes to the backlog takes no room
        self._add(~is_last, node, later, ("storage", full, site))
        self._add(course.stock >= self._unit, np.where(is_last, 0, later), node)

    def _add_lanes(self, loads: Floats) -> None:
        problem, lanes, network, lane = self._problem, self._problem.lanes, self._network, self._network.lane
        is_open = np.isfinite(lanes.unit_cost.of(self._periods, lane, network.carried))
        lead_time = lanes.lead_time.of(self._periods, lane, network.carried).astype(np.int64)
        inside = self._steps + lead_time < len(self._periods)
        leaves = self.node[:, network.source]
        arrives = self.node[np.where(inside, self._steps + lead_time, 0), network.target]
        full = "lane", self._lacks(self._room["lane"][:, lane], problem.space[network.carried]), lane
        too_little = (loads == 0) & (lanes.min_load.over(self._periods) > 0) & (problem.rules.service == "first")
        self._add(is_open & inside, leaves, arrives, full, ("min_load", too_little[:, lane], lane))
        self._add(is_open & (lead_time > 0), leaves, self.node[:, network.target], ("lead_time", True, lane), full)
        spare = self._course.shipped - lanes.firm.of(self._periods, network.leg)
        self._add(spare >= self._unit, np.where(inside, arrives, 0), leaves)

    def _add_production(self) -> None:
        processes, outputs = self._problem.processes, self._network.yields.tocoo()
        draws, draw = processes.draws, places(processes.draws.process, outputs.row.astype(np.int64))
        process, resource = outputs.row, np.append(draws.resource, -1)[draw]
        usage = np.c_[draws.usage.over(self._periods), np.zeros(len(self._periods))][:, draw]
        room = np.c_[self._room["resource"], np.full(len(self._periods), np.inf)][:, resource]
        self._add(
            True,
            0,
            self.node[:, outputs.col],
            ("resource", self._lacks(room, usage), resource),
            ("process", self._lacks(self._room["process"][:, process], 1), process),
        )

    def _add_supply(self) -> None:
        problem, network = self._problem, self._network
        supplied = places(problem.supply.cell, network.cell) >= 0
        had_some = (self._course.opening_stock > 0) | self._course.stock.any(axis=0)
        rank = np.where(supplied, 0, np.where(np.isin(network.site, problem.lanes.destination), 2, 1))
        self._add(supplied | had_some, 0, self.node, ("supply", True, network.site), extra=rank * _LAST_RESORT)
