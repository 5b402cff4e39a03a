"""The network of goods: shipments, production, stock and shortage, and the balance between them.

Whole shipments cannot change the fraction in a site's net stock, so that fraction is taken out of the balance:

    stock = surplus + fraction * (1 - crossing)        shortage = deficit + (1 - fraction) * crossing

`crossing` is the one unit that takes the net stock from just above 0 to just below. The balance then has whole
right-hand sides, so each product is a network flow with whole vertices even when demand is a fractional forecast.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from rollplan.models.activities import Activities
from rollplan.models.arrays import Flags, Floats, Ints, ever, summed
from rollplan.models.network import Network
from rollplan.models.tiers import Steps
from rollplan.models.tuned.formulation.builder import Block, Builder
from rollplan.models.tuned.formulation.outlets import outlet_costs
from rollplan.models.tuned.program import Kind
from rollplan.models.window import Window


class Goods:
    """Arrays are [period, buffer] unless they say otherwise. Periods count from the window's first."""

    def __init__(self, builder: Builder, window: Window, network: Network, may_be_short: bool, outlets: bool) -> None:
        self.builder, self.window, self.network = builder, window, network
        problem, periods = window.problem, window.periods
        self.carries_backlog = may_be_short and problem.rules.on_shortage != "lost"
        self.space = problem.space[network.product]  # [buffer]
        self.wanted, self.given = window.wanted_and_given(network.cell)
        # The most that can be owed, and so the most that can be short.
        self.owed = np.cumsum(self.wanted, axis=0) if self.carries_backlog else self.wanted * may_be_short

        self.tiers = window.tiers and window.tiers.of(network.cell)
        self.is_whole = self._whole_buffers()  # [buffer]
        net = np.cumsum(self.given - self.wanted, axis=0)
        floor = np.floor(net + 1e-9 + 1e-15 * np.cumsum(self.given + self.wanted, axis=0))
        self.fraction = np.where(self.is_whole & (net - floor > 1e-9), net - floor, 0)
        change = np.where(self.is_whole, np.diff(floor, axis=0, prepend=0), self.given - self.wanted)

        self.holding = window.inventory_weight * problem.holding_cost.of_cells(periods, network.cell)
        if window.closing is not None:
            self.holding[-1] += window.closing.of(network.cell)[0]
        everywhere = np.ones(change.shape, dtype=bool)
        constant = self.holding * self.fraction + (self.tiers.unhedged if self.tiers else 0)
        self.balance = builder.add_rows("balance", everywhere, lower=change, upper=change, offset=constant).grid
        self.units = Kind.UNITS if problem.rules.whole_units else Kind.REAL
        self.routes, self.runs = window.routes(network), window.runs(network)
        self.sends: Flags = np.zeros(len(network.cell), dtype=bool)  # [buffer]: whether anything takes from it
        self.shipped = self._add_activities("shipped", self.routes, window.transport_weight)
        self._add_outlets(outlet_costs(window, network, self.routes) if outlets else np.full(change.shape, np.inf))
        self.made = self._add_activities("made", self.runs, 1.0)
        capacity = problem.processes.capacity.over(periods)  # [period, process]
        self.process_capacity = np.floor(capacity + 1e-9) if self.units is Kind.UNITS else capacity
        self._add_stock_and_shortage()
        self.ships: Flags = np.bincount(network.site, self.sends, len(problem.sites)) > 0  # [site]

    def enter_stock(self, rows: Ints, coefficient: ArrayLike = 1) -> None:
        """Adds stock to rows, but for the constant `fraction`, which the caller moves to the right-hand side."""
        if rows.max(initial=-1) >= 0:
            for block in self.stocks:
                self.builder.enter(rows, block.grid, coefficient)
            if self.crossing.size:
                self.builder.enter(rows, self.crossing.grid, -self.fraction * np.asarray(coefficient))

    def enter_shortage(self, rows: Ints, coefficient: ArrayLike = 1) -> None:
        if rows.max(initial=-1) >= 0:
            for block in self.shortages:
                self.builder.enter(rows, block.grid, coefficient)
            if self.crossing.size:
                self.builder.enter(rows, self.crossing.grid, (1 - self.fraction) * np.asarray(coefficient))

    def enter_load(self, rows: Ints, coefficient: float = 1) -> None:
        """Adds each lane's load, in space units, to `rows` [period, lane]."""
        if rows.max(initial=-1) >= 0:
            network = self.network
            self.builder.enter(rows[:, network.lane], self.shipped.grid, coefficient * self.space[network.source])

    def by_site(self, values: Floats) -> Floats:
        return summed(values, self.network.site, len(self.window.problem.sites))

    def by_product(self, values: Floats) -> Floats:
        return summed(values, self.network.product, len(self.window.problem.products))

    def by_lane(self, values: Floats | Flags) -> Floats:
        """From [..., route]."""
        return summed(np.asarray(values, np.float64), self.network.lane, len(self.window.problem.lanes))

    def stock(self, values: Floats) -> Floats:
        stock: Floats = sum(block.spread(values) for block in self.stocks) + self.fraction * (
            1 - self.crossing.spread(values)
        )
        return stock

    def shortage(self, values: Floats) -> Floats:
        shortage: Floats = sum(block.spread(values) for block in self.shortages) + (
            1 - self.fraction
        ) * self.crossing.spread(values)
        return shortage

    def _whole_buffers(self) -> Flags:
        """Where net stock changes by whole units only. Recipes and lost sales can change it by fractions."""
        whole = np.full(len(self.network.cell), self.window.problem.rules.whole_units)
        for recipes in self.network.yields, self.network.components:
            whole[recipes.indices[recipes.data % 1 > 0]] = False
        is_rough = ever(self.wanted % 1) | ever(self.given % 1)
        if not self.carries_backlog and len(self.wanted) > 1:
            whole &= ~(ever(self.owed) & is_rough)
        for side in (self.tiers.stock, self.tiers.shortage) if self.tiers else ():
            whole &= ~(side.width.any(axis=(0, 1)) & is_rough)  # tiers count from a stock of 0
        return whole

    def _add_activities(self, name: str, activities: Activities, weight: float) -> Block:
        """Each takes from the balances of its start, and gives to those of its end if that is inside the window."""
        builder, is_open, last = self.builder, activities.most > 0, len(self.balance) - 1
        with np.errstate(invalid="ignore"):  # a weight of 0 on a closed lane
            cost = weight * activities.cost
        block = builder.add_columns(name, is_open, cost, kind=self.units, lower=activities.least, upper=activities.most)
        columns, takes, gives = block.grid, activities.takes.tocoo(), activities.gives.tocoo()
        for step, ends in enumerate(activities.ends):
            builder.enter(self.balance[step, takes.col], columns[step, takes.row], takes.data)
            rows = np.where(ends[gives.row] > last, -1, self.balance[np.minimum(ends[gives.row], last), gives.col])
            builder.enter(rows, columns[step, gives.row], -gives.data)
        self.sends |= ever(is_open) @ activities.takes > 0
        return block

    def _add_outlets(self, cost: Floats) -> None:
        self.spilled = self.builder.add_columns("spilled", np.isfinite(cost), cost, kind=self.units)
        self.builder.enter(self.balance[self.spilled.where], self.spilled.numbers, 1)
        self.sends |= self.spilled.where.any(axis=0)

    def _add_stock_and_shortage(self) -> None:
        window, builder, fraction = self.window, self.builder, self.fraction
        kind = np.where(self.is_whole, Kind.FOLLOWS, Kind.REAL)
        most = np.full(fraction.shape, np.inf)
        if window.closing is not None:
            limit = window.closing.of(self.network.cell)[1]
            most[-1] = np.where(self.is_whole, np.floor(limit - fraction[-1] + 1e-9), limit)
        penalty = window.inventory_weight * window.problem.shortage_cost.of_cells(window.periods, self.network.cell)
        self.surplus = builder.add_columns("surplus", self.balance >= 0, self.holding, kind=kind, upper=most)
        most_short = np.where(self.is_whole, np.ceil(self.owed - 1e-9), self.owed)
        self.stocks, self.shortages = [self.surplus], []
        """The blocks that add up to the surplus, and to the deficit. A hedge's tiers are arcs beside theirs."""
        if self.tiers:
            self.stocks += self._add_tiers("surplus", self.tiers.stock, self.holding, kind, np.full(most.shape, np.inf))
            self.shortages = self._add_tiers("deficit", self.tiers.shortage, penalty, kind, most_short)
            most_short = np.maximum(0, most_short - self.tiers.shortage.width.sum(axis=0))
        self.deficit = builder.add_columns("deficit", self.owed > 0, penalty, kind=kind, upper=most_short, service=1)
        self.shortages.append(self.deficit)
        self.crossing = builder.add_columns(
            "crossing",
            (self.owed > 0) & (fraction > 0),
            penalty * (1 - fraction) - self.holding * fraction,
            kind=kind,
            upper=1,
            service=1 - fraction,
        )
        for blocks, sign in ((self.stocks, 1), ([*self.shortages, self.crossing], -1)):
            for columns in (block.grid for block in blocks if block.size):
                builder.enter(self.balance, columns, sign)
                if sign > 0 or self.carries_backlog:
                    builder.enter(self.balance[1:], columns[:-1], -sign)

    def _add_tiers(self, name: str, steps: Steps, cost: Floats, kind: Ints, most: Floats) -> list[Block]:
        widths = np.diff(np.minimum(np.cumsum(steps.width, axis=0), most), axis=0, prepend=0)
        return [
            self.builder.add_columns(
                f"{name}_tier_{tier}", width > 0, cost - saving, kind=kind, upper=width, service=name == "deficit"
            )
            for tier, (width, saving) in enumerate(zip(widths, steps.saving, strict=True))
        ]
