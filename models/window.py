"""The periods that one solve covers, as both engines take them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph, csr_array

from rollplan.models.activities import Activities, lots_of
from rollplan.models.arrays import Amounts, Flags, Floats, Ints, distinct, ever, places, summed
from rollplan.models.change import ChangePrice
from rollplan.models.links import Links
from rollplan.models.network import Network, numbered
from rollplan.models.plan import State
from rollplan.models.problem import Problem
from rollplan.models.tiers import Tiers


@dataclass(frozen=True)
class Closing:
    """Terms on the stock at a window's close. A cell outside this network may hold none."""

    network: Network
    price: Floats
    """[buffer]: added to the cost of each unit."""
    limit: Floats
    """[buffer]: inf for no limit."""

    def of(self, cells: Ints) -> tuple[Floats, Floats]:
        """The price and the limit."""
        place = places(self.network.cell, cells)
        return np.append(self.price, 0)[place], np.append(self.limit, 0)[place]


@dataclass(frozen=True)
class Window:
    problem: Problem
    opening: State
    stop: int
    transport_weight: float = 1.0
    inventory_weight: float = 1.0
    """On holding, shortage and rent."""
    closing: Closing | None = None
    stride: int = 1
    """Above 1, the network is a sample of the products, which serves only to judge its size."""
    tiers: Tiers | None = None
    closed: range = range(0)
    """Periods in which only what is firm starts."""
    change: ChangePrice | None = None

    @property
    def periods(self) -> range:
        return range(self.opening.period, self.stop)

    @property
    def closes_empty(self) -> bool:
        return self.problem.rules.closing_stock == "zero" and self.stop == len(self.problem.periods)

    @cached_property
    def links(self) -> Links:
        return Links(self.problem, self.periods, self.stride)

    @cached_property
    def network(self) -> Network:
        """Where goods are, and the ways to where they are wanted. Surplus may need more: see `network_with`."""
        return self.closing.network if self.closing else self.network_with(np.zeros(0, np.int64))

    def network_with(self, cells: Ints) -> Network:
        """With buffers for those of these cells too that goods can reach."""
        problem, periods = self.problem, self.periods
        guarded = (layer.during(periods).index for layer in problem.safety_stock.layers)
        certain = distinct(
            self.opening.cell,
            self.given_cells,
            *(cell[self._may_run_unasked[process]] for process, cell, _ in (problem.outputs, problem.inputs)),
            problem.demand.during(periods).cell,
            *(site * len(problem.products) + item for site, item in guarded if site is not None and item is not None),
            *self.links.ends(self._legs_called_for),
            *([] if self.closing is None else [self.closing.network.cell]),
            *([] if self.tiers is None else [self.tiers.cell]),
        )
        # Any product may top up a minimum load.
        filling = self.links.ends(self.links.on(ever(problem.lanes.min_load.over(periods))))[1]
        return numbered(problem, self.links, certain, self._sources, np.concatenate([filling, cells]))

    def whole_network(self) -> Network:
        """With every buffer that goods can reach, whether they have a reason to or not."""
        return self.network_with(self.links.downstream(self._sources))

    @cached_property
    def given_cells(self) -> Ints:
        """Where goods are or come, whatever the plan."""
        coming = (amounts.during(self.periods).cell for amounts in (self.problem.supply, self.opening.on_the_road))
        return distinct(self.opening.cell[self.opening.stock > 0], *coming)

    def inflow(self, cells: Ints) -> Floats:
        """[period, cell]: what comes in whatever the plan."""
        return self.problem.supply.of(self.periods, cells) + self.opening.on_the_road.of(self.periods, cells)

    def wanted_and_given(self, cells: Ints) -> tuple[Floats, Floats]:
        """Two arrays [period, cell]: demand and inflow, with the opening backlog and stock in the first period."""
        wanted, given = self.problem.demand.of(self.periods, cells), self.inflow(cells)
        stock, backlog = self.opening.of(cells)
        wanted[0] += backlog
        given[0] += stock
        return wanted, given

    def worth_keeping(self, cells: Ints) -> Floats:
        """[period, cell]: the most stock that safety stock or a hedge gives a reason to keep."""
        safety = self.problem.safety_stock.of_cells(self.periods, cells)
        return safety if self.tiers is None else np.maximum(safety, self.tiers.of(cells).stock.width.sum(axis=0))

    def freight(self, network: Network) -> Floats:
        """[period, route], inf where it is closed."""
        return self.problem.lanes.unit_cost.of(self.periods, network.lane, network.carried)

    def routes(self, network: Network) -> Activities:
        """A load that cannot arrive inside the window is held to what is firm, or topped up to the lane's minimum."""
        lanes, periods, space = self.problem.lanes, self.periods, self.problem.space[network.carried]
        key, freight = (network.lane, network.carried), self.freight(network)
        sizes = lanes.min_quantity.of(periods, *key), lanes.multiple.of(periods, *key)
        lots, ends = lots_of(*sizes, self.problem.rules.whole_units), self._ends(lanes.lead_time.of(periods, *key))
        most, late = np.where(np.isfinite(freight), np.inf, 0.0), ends >= len(periods)
        least = topped_up = np.broadcast_to(0.0, most.shape)
        if lanes.firm.during(periods).quantity.size:
            least = lots.raised(lanes.firm.of(periods, network.leg))
            lacking = np.maximum(0, lanes.min_load.over(periods) - summed(least * space, network.lane, len(lanes)))
            topped_up = lots.raised(np.where(least > 0, least + lacking[:, network.lane] / space, 0))
        most[late] = np.minimum(most[late], topped_up[late])
        count, shape = len(network.leg), (len(network.leg), len(network.cell))
        sides = (
            csr_array((np.ones(count), end, np.arange(count + 1)), shape) for end in (network.source, network.target)
        )
        last = self.problem.last
        return self._steadied(
            Activities(least, most, ends, freight, lots, *sides), last.loads if last else None, network.leg
        )

    def runs(self, network: Network) -> Activities:
        """A run that cannot end inside the window is held to what is firm."""
        processes, periods = self.problem.processes, self.periods
        sizes = processes.min_quantity.over(periods), processes.multiple.over(periods)
        lots, ends = lots_of(*sizes, self.problem.rules.whole_units), self._ends(processes.lead_time.over(periods))
        least = lots.raised(processes.firm.of(periods, np.arange(len(processes))))
        is_open = (processes.capacity.over(periods) > 0) & (np.diff(network.yields.indptr) > 0) & (ends < len(periods))
        most, cost = np.where(is_open, np.inf, least), processes.unit_cost.over(periods)
        runs, last = Activities(least, most, ends, cost, lots, network.components, network.yields), self.problem.last
        return self._steadied(runs, last.runs if last else None, np.arange(len(processes)))

    def _steadied(self, activities: Activities, last: Amounts | None, cells: Ints) -> Activities:
        """With the closed periods, and the last plan's quantities where a change has a price."""
        if self.closed:
            is_closed = np.isin(self.periods, self.closed)[:, None]
            most = np.where(is_closed, np.minimum(activities.most, activities.least), activities.most)
            activities = replace(activities, most=most)
        if self.change is None or last is None:
            return activities
        return replace(activities, last=last.of(self.periods, cells) * (self.change.less > 0)[:, None])

    @property
    def _legs_called_for(self) -> Ints:
        last = [self.problem.last.loads] if self.change and self.problem.last else []
        return distinct(*(loads.during(self.periods).cell for loads in (self.problem.lanes.firm, *last)))

    def _ends(self, lead_time: Floats) -> Ints:
        return np.arange(len(self.periods))[:, None] + lead_time.astype(np.int64)

    @cached_property
    def _may_run(self) -> Flags:
        """[process]"""
        processes = self.problem.processes
        return ever(processes.capacity.over(self.periods)) | self._is_firm

    @cached_property
    def _is_firm(self) -> Flags:
        """[process]"""
        processes = self.problem.processes
        return np.isin(np.arange(len(processes)), processes.firm.during(self.periods).cell)

    @cached_property
    def _may_run_unasked(self) -> Flags:
        """[process]: whether it can give what nobody wants, being firm, for a co-product, or to use up components."""
        processes = self.problem.processes
        has_reason = (np.diff(processes.yields.indptr) > 1) | (np.diff(processes.components.indptr) > 0)
        unasked: Flags = self._may_run & (has_reason | self._is_firm | (self.change is not None))
        return unasked

    @cached_property
    def _sources(self) -> Ints:
        """Where goods can start. Within one period a load can go round a circle of lanes, and so start anywhere."""
        lanes, sites = self.problem.lanes, len(self.problem.sites)
        forced = [self._legs_called_for]
        if (has_minimum := ever(lanes.min_load.over(self.periods))).any():
            instant = (lanes.lead_times(self.periods)[0] == 0).any(axis=0)
            ends = lanes.origin[instant], lanes.destination[instant]
            graph = csr_array((np.ones(len(ends[0])), ends), (sites, sites))
            circle = csgraph.connected_components(graph, connection="strong")[1]
            forced.append(self.links.on(has_minimum & instant & (circle[lanes.origin] == circle[lanes.destination])))
        process, output, _ = self.problem.outputs
        return distinct(self.given_cells, output[self._may_run[process]], self.links.ends(np.concatenate(forced))[0])
