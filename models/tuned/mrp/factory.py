"""A window as the arrays that `lot_sizing` takes, and the order in which its activities are planned.

The activities are the routes, then the processes, and then a lost sale for each buffer that may lose one. The limits
are the resources and then the lanes. Arrays here have the period as their last axis.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, eye_array, vstack

from rollplan.models.arrays import Floats, Ints, ever
from rollplan.models.levels import levels_of
from rollplan.models.plan import Plan
from rollplan.models.standstill import valid_plan
from rollplan.models.tuned.mrp.graph import DUST, Course, Entries, Graph
from rollplan.models.tuned.mrp.lot_sizing import Turns
from rollplan.models.tuned.mrp.promising import Orders
from rollplan.models.window import Window

_MARGIN = 0.01
"""Of a capacity."""


def by_period(*parts: ArrayLike) -> Floats:
    """From arrays [period, some] to one [all, period]."""
    return np.array(np.hstack(parts).T, np.float64, order="C")


def onwards(combine: np.ufunc, values: Floats) -> Floats:
    """Over each period and all that follow."""
    return np.ascontiguousarray(combine.accumulate(values[:, ::-1], axis=1)[:, ::-1])


class Factory:
    def __init__(self, window: Window) -> None:
        problem, periods, network = window.problem, window.periods, window.network
        self.window, processes, draws = window, problem.processes, problem.processes.draws
        routes, runs, rule = window.routes(network), window.runs(network), problem.rules.on_shortage
        self.wanted, given = map(by_period, window.wanted_and_given(network.cell))  # [buffer, period]
        self.losing: Ints = np.flatnonzero(ever(self.wanted.T) & (rule == "lost"))
        self.lost = slice(len(network.leg) + len(processes), None)
        """The activities of the `losing` buffers."""
        none, steps = np.zeros((len(periods), len(self.losing))), np.arange(len(periods))[:, None]
        lost = eye_array(len(network.cell), format="csr")[self.losing]
        self._takes = vstack([routes.takes, runs.takes, csr_array(lost.shape)], format="csr")
        self.gives = vstack([routes.gives, runs.gives, lost], format="csr")

        lane_room = problem.lanes.capacity.over(periods)
        tight = np.flatnonzero(ever(np.isfinite(lane_room))[network.lane])
        self.user: Ints = np.r_[tight, len(network.leg) + draws.process]  # [use]
        limit = np.r_[len(problem.resources) + network.lane[tight], draws.resource]
        space = np.broadcast_to(problem.space[network.carried[tight]], (len(periods), len(tight)))
        self._capacity = by_period(problem.resource_capacity.over(periods), lane_room)
        self.overtime = by_period(problem.overtime_cost.over(periods), np.full(lane_room.shape, np.inf))
        self.holding, self.shortage_cost, safety, penalty = (
            by_period(rates.of_cells(periods, network.cell))
            for rates in (problem.holding_cost, problem.shortage_cost, problem.safety_stock, problem.safety_penalty)
        )
        if window.tiers:  # the sweeps know one level of stock to aim for
            level, saving = map(by_period, window.tiers.of(network.cell).as_safety_stock(self.holding.T))
            safety, penalty = np.maximum(safety * (penalty > 0), level), np.maximum(penalty, saving)
        self.graph = Graph(
            least=by_period(routes.least, runs.least, none),
            most=by_period(
                routes.most, np.minimum(runs.most, processes.capacity.over(periods)), self.wanted[self.losing].T
            ),
            ends=by_period(routes.ends, runs.ends, none + steps).astype(np.int64),
            cost=by_period(np.nan_to_num(routes.cost, posinf=0), runs.cost, none),
            setup_cost=by_period(np.zeros(routes.cost.shape), processes.setup_cost.over(periods), none),
            minimum=by_period(routes.lots.minimum, runs.lots.minimum, none),
            step=by_period(routes.lots.step, runs.lots.step, none),
            takes=_entries(self._takes),
            gives=_entries(self.gives),
            uses=Entries(np.searchsorted(self.user, np.arange(self._takes.shape[0] + 1)), limit, np.ones(len(limit))),
            usage=by_period(space, draws.usage.over(periods)),
            setup_usage=by_period(0 * space, draws.setup_usage.over(periods)),
            margin=np.where(np.isinf(self.overtime), np.nan_to_num(self._capacity, posinf=0) * _MARGIN, 0),
            safety=safety * (penalty > 0),
            safety_penalty=penalty,
            owed=np.cumsum(self.wanted, axis=1) * (rule == "backlog"),
        )
        self._net = np.cumsum(given - self.wanted, axis=1)
        self._level = levels_of(self._takes, self.gives)[0]
        self.price, self._offers = self._prices()

    def course(self, started: Floats) -> Course:
        """Worked out afresh, since sums that are kept up drift in their last digits."""
        graph, size = self.graph, started.shape[1]
        ended = np.zeros((len(started), size + 1))
        np.add.at(ended, (np.arange(len(started))[:, None], np.minimum(graph.ends, size)), started)
        net = self._net + np.cumsum(self.gives.T @ ended[:, :-1] - self._takes.T @ started, axis=1)
        excess, units = -self._capacity, started[self.user]
        np.add.at(excess, graph.uses.column, units * graph.usage + (units > 0) * graph.setup_usage)
        return Course(started.copy(), net, excess)

    def standing_still(self) -> Course:
        """With what is firm, and the sales that are then lost."""
        started = self.graph.least.copy()
        lost = np.maximum.accumulate(-self.course(started).net[self.losing], axis=1).clip(0)
        started[self.lost] = np.minimum(np.diff(lost, axis=1, prepend=0), self.wanted[self.losing])
        return self.course(started)

    def lacking(self, course: Course) -> float:
        """Units short, of demand or of components."""
        return float(course.started[self.lost].sum() - course.net.clip(max=0).sum())

    def turns(self) -> Turns:
        """From the demand down the levels. The suppliers of a buffer follow each other, the cheapest first."""
        entries = self.gives.tocoo()
        activity, buffer, offers = entries.row.astype(np.int64), entries.col.astype(np.int64), self._offers
        is_lost, is_there = activity >= self.lost.start, np.isfinite(offers)
        usual = np.where(is_there, offers, 0).sum(axis=1) / np.maximum(1, is_there.sum(axis=1))
        level = np.zeros(len(self.wanted), np.int64)
        np.maximum.at(level, self._takes.indices, np.repeat(self._level + 1, np.diff(self._takes.indptr)))
        order = np.lexsort((usual, ~is_there.any(axis=1), is_lost, buffer, level[buffer]))
        activity, buffer, offers = activity[order], buffer[order], offers[order]
        rank = np.arange(len(order)) - np.maximum.accumulate(np.arange(len(order)) * (np.diff(buffer, prepend=-1) != 0))
        count, elsewhere = np.bincount(buffer)[buffer], np.full(offers.shape, np.inf)
        for place in reversed(range(1, rank.max(initial=0) + 1)):
            turn = np.flatnonzero(rank == place)
            elsewhere[turn - 1] = np.minimum(elsewhere[turn], offers[turn])
        return Turns(activity, buffer, (count - 1) * (rank == 0), elsewhere)

    def orders(self, turns: Turns, weight: Floats) -> tuple[Orders, Orders]:
        """All demand, by `weight` [buffer], period and then price, since cheap units take least. And safety stock."""
        graph, size = self.graph, self.wanted.shape[1]
        may_lack = (self.wanted.cumsum(axis=1) > 0) | (self.course(graph.least).net < -DUST)
        buffer, period = np.nonzero(may_lack)
        order = np.lexsort((self.price[buffer, size - 1], period, -weight[buffer]))
        then, guarded = np.nonzero(graph.safety.T)
        buffer, period = buffer[order], period[order]
        losing = np.full(len(self.wanted), -1)
        losing[self.losing] = self.lost.start + np.arange(len(self.losing))
        real = np.flatnonzero(turns.activity < self.lost.start)
        real = real[np.argsort(turns.buffer[real], kind="stable")]
        given, activity = turns.buffer[real], turns.activity[real]
        share = self.gives[activity, given] if real.size else np.zeros(0)
        suppliers = Entries(np.searchsorted(given, np.arange(len(self.wanted) + 1)), activity, share)
        demand = Orders(buffer, period, np.zeros(len(order)), losing[buffer], suppliers, np.isinf(self.overtime))
        # Arrays from `nonzero` are strided, and Numba would compile anew for them.
        level, none = graph.safety[guarded, then], np.full(len(then), -1)
        return demand, demand._replace(buffer=guarded.copy(), period=then.copy(), level=level, losing=none)

    def plan(self, course: Course) -> Plan | None:
        """None if it breaks a rule."""
        network, started = self.window.network, np.where(course.started > DUST, course.started, 0)
        there = course.net + self.graph.owed
        kept = there - onwards(np.minimum, there)  # for what is taken later
        shipped, made = started[: len(network.leg)], started[len(network.leg) : self.lost.start]
        return valid_plan(self.window, network, shipped.T, made.T, np.where(kept > DUST, kept, 0).T)

    def cumulative_lead_times(self, turns: Turns) -> Floats:
        """[buffer]: the first period by which the cheapest suppliers can bring more from no stock. Inf if never."""
        graph, takes, soonest = self.graph, self._takes.tocoo(), np.full(len(self.wanted), np.inf)
        first = (np.diff(turns.buffer, prepend=-1) != 0) & (turns.activity < self.lost.start)
        activity, buffer = turns.activity[first], turns.buffer[first]
        for _ in range(self._level.max(initial=0) + 1):
            ready = np.zeros(len(graph.least))
            np.maximum.at(ready, takes.row, soonest[takes.col])
            can_start = (graph.most > graph.least) & (np.arange(graph.most.shape[1]) >= ready[:, None])
            np.minimum.at(soonest, buffer, np.where(can_start, graph.ends, np.inf).min(axis=1)[activity])
        return soonest

    def _prices(self) -> tuple[Floats, Floats]:
        """Standard costs, rolled up the levels.

        [buffer, period]: what a unit costs by its cheapest supplier, and 0 with none. [entry of `gives`, period]: what
        it costs by that supplier, and inf before that can deliver.
        """
        graph, size, entries = self.graph, self.wanted.shape[1], self.gives.tocoo()
        price, offers = np.zeros(self.wanted.shape), np.full((entries.nnz, size), np.inf)
        outputs = self.gives.sum(axis=1)[entries.row]
        for level in reversed(range(self._level.max(initial=0) + 1)):
            entry = np.flatnonzero((self._level[entries.row] == level) & (entries.row < self.lost.start))
            activity, buffer = entries.row[entry], entries.col[entry]
            cost = (graph.cost[activity] + self._takes[activity] @ price) / outputs[entry, None]
            ready = np.full((len(entry), size + 1), np.inf)
            cost[graph.most[activity] <= graph.least[activity]] = np.inf
            np.minimum.at(ready, (np.arange(len(entry))[:, None], np.minimum(graph.ends[activity], size)), cost)
            for step in range(1, size):
                ready[:, step] = np.minimum(ready[:, step], ready[:, step - 1] + self.holding[buffer, step - 1])
            offers[entry] = ready[:, :-1]
            best = np.full(price.shape, np.inf)
            np.minimum.at(best, entries.col, offers)
            # Goods that are there before the cheapest supplier can deliver were paid for, and not at a rush price.
            soonest = np.isfinite(offers).argmax(axis=1)
            usual = np.full(len(price), np.inf)
            np.minimum.at(usual, entries.col, offers[np.arange(len(offers)), soonest])
            is_early = ~np.logical_or.accumulate(best <= usual[:, None], axis=1)
            price = np.nan_to_num(np.where(is_early, usual[:, None], best), posinf=0)
        return price, offers


def _entries(matrix: csr_array) -> Entries:
    return Entries(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data.astype(np.float64))
