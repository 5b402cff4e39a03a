"""How more of a product can get from node to node: by storage, by lanes, and by turning back what went elsewhere."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from rollplan.models.activities import lots_of
from rollplan.models.arrays import Floats, Ints, places
from rollplan.models.reasons.course import STEP, coded, haste, in_steps, lacks, next_lot, weight_of
from rollplan.models.reasons.slack import Slack

_LAST_RESORT = 100
"""The weight of supply at a site that has none, but only ever had stock."""


class Moves:
    """The arcs of the residual network, the lightest between each two nodes, in the order of the nodes.

    An arc is hindered unless it has room for the `need` [buffer] at its head. With `tidy`, so is one whose lot leaves
    a rest for which there may be no room.
    """

    def __init__(self, slack: Slack, need: Floats, tidy: bool) -> None:
        self._slack, self._need, self._size = slack, need, slack.node.size + 1
        lanes, key = slack.problem.lanes, (slack.periods, slack.network.lane, slack.network.carried)
        self._lots = lots_of(lanes.min_quantity.of(*key), lanes.multiple.of(*key), slack.problem.rules.whole_units)
        self._arcs: list[Floats] = []
        self._add_storage()
        self._add_lanes(tidy)
        self._add_supply()

        arcs, self._arcs = np.concatenate(self._arcs, axis=1), []
        ends = arcs[0].astype(np.int64) * self._size + arcs[1].astype(np.int64)
        order = np.lexsort((arcs[2], ends))
        order = order[np.diff(ends[order], prepend=-1) > 0]
        self._ends, self.weight = ends[order], arcs[2, order]
        self.tail, self.head = np.divmod(self._ends, self._size)
        self.step, self._route = arcs[3:5, order].astype(np.int64)
        self.limits: Ints = arcs[5:, order].T.astype(np.int64)  # [arc, 2], coded

    def between(self, tail: Ints, head: Ints) -> Ints:
        return np.searchsorted(self._ends, tail * self._size + head)

    def takes(self, arcs: Ints, wanted: Floats) -> Floats:
        """What each arc needs at its tail."""
        taken, on_lane = wanted.copy(), self._route[arcs] >= 0
        where = self.step[arcs[on_lane]], self._route[arcs[on_lane]]
        taken[on_lane] = next_lot(self._lots, self._slack.course.shipped, wanted[on_lane], where)
        return taken

    def _add(
        self,
        where: ArrayLike,
        tail: ArrayLike,
        head: ArrayLike,
        first: ArrayLike = -1,
        second: ArrayLike = -1,
        route: ArrayLike = -1,
        extra: ArrayLike = 0,
    ) -> None:
        """Arrays broadcast to [period, anything]. `first` and `second` are coded limits."""
        weight = STEP + np.asarray(extra) + weight_of(np.asarray(first)) + weight_of(np.asarray(second))
        kept, *columns = np.broadcast_arrays(where, tail, head, weight, self._slack.steps, route, first, second)
        self._arcs.append(np.array([column[kept] for column in columns], dtype=np.float64))

    def _add_storage(self) -> None:
        slack, problem, course, site = self._slack, self._slack.problem, self._slack.course, self._slack.network.site
        later, is_last = np.roll(slack.node, -1, axis=0), slack.steps == slack.steps[-1]
        full = lacks(slack.room["storage"][:, site], problem.space[slack.network.product] * self._need)
        if problem.rules.on_shortage == "backlog":
            full &= course.short == 0  # a unit that goes to the backlog takes no room
        self._add(~is_last, slack.node, later, coded("storage", full, site))
        self._add(~lacks(course.stock, self._need), np.where(is_last, 0, later), slack.node)

    def _add_lanes(self, tidy: bool) -> None:
        slack, problem, network, lots = self._slack, self._slack.problem, self._slack.network, self._lots
        lanes, periods, lane, route = problem.lanes, slack.periods, network.lane, np.arange(len(network.lane))
        is_open = np.isfinite(lanes.unit_cost.of(periods, lane, network.carried))
        lead_time = lanes.lead_time.of(periods, lane, network.carried).astype(np.int64)
        ends, shipped = slack.steps + lead_time, slack.course.shipped
        inside = ends < len(periods)
        leaves, arrives = slack.node[:, network.source], slack.node[np.where(inside, ends, 0), network.target]

        wanted = in_steps(self._need[network.target], lots.whole_units)
        lot = next_lot(lots, shipped, wanted, (slack.steps, route))
        room, space = slack.room["lane"][:, lane], problem.space[network.carried]
        misfits = lacks(room, lot * space) | (tidy and slack.cannot_keep(lot - wanted, ends, network.target))
        full = np.where(lacks(room, wanted * space), coded("lane", True, lane), coded("lane_lot", misfits, lane))
        too_little = (slack.loads == 0) & (lanes.min_load.over(periods) > 0) & (problem.rules.service == "first")
        self._add(is_open & inside, leaves, arrives, full, coded("min_load", too_little[:, lane], lane), route)
        at_once, too_slow = slack.node[:, network.target], coded("lane_lead_time", True, lane)
        self._add(is_open & (lead_time > 0), leaves, at_once, too_slow, full, route, haste(lead_time))

        back = in_steps(self._need[network.source], lots.step)
        back = np.where(lacks(shipped - back, lots.minimum), np.maximum(shipped, back), back)
        self._add(~lacks(shipped - lanes.firm.of(periods, network.leg), back), np.where(inside, arrives, 0), leaves)

    def _add_supply(self) -> None:
        """Where nothing is supplied, a site that goods start from comes first, and a component before its product."""
        slack, problem, network, course = self._slack, self._slack.problem, self._slack.network, self._slack.course
        supplied = places(problem.supply.cell, network.cell) >= 0
        had_some = (course.opening_stock > 0) | course.stock.any(axis=0)
        is_component = network.components.sum(axis=0) > 0
        is_built = network.fed_by(network.yields.T @ (np.diff(network.components.indptr) > 0) > 0)
        is_reached = np.isin(network.site, problem.lanes.destination)
        rank = np.select([supplied, is_built, ~had_some, is_reached], [0, 100, 3, 2], 1)
        limit = np.where(supplied | had_some, *(coded(kind, True, network.site) for kind in ("supply", "no_source")))
        self._add(supplied | had_some | is_component, 0, slack.node, limit, extra=rank * _LAST_RESORT)
