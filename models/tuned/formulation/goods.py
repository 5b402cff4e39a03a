"""The network of goods: shipments, production, stock and shortage, and the balance between them.

Whole shipments cannot change the fraction in a site's net stock, so that fraction is taken out of the balance:

    stock = surplus + fraction * (1 - crossing)        shortage = deficit + (1 - fraction) * crossing

`crossing` is the one unit that takes the net stock from just above 0 to just below. The balance then has whole
right-hand sides, so each product is a network flow with whole vertices even when demand is a fractional forecast.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from rollplan.models.arrays import Flags, Floats, Ints
from rollplan.models.tuned.formulation.builder import Builder
from rollplan.models.tuned.program import Kind
from rollplan.models.window import Window


class Goods:
    """Arrays are [period, site, product] unless they say otherwise. Periods count from the window's first."""

    def __init__(self, builder: Builder, window: Window, may_be_short: bool) -> None:
        self.builder, self.window = builder, window
        problem, periods, opening = window.problem, window.periods, window.opening
        self.carries_backlog = may_be_short and problem.rules.on_shortage != "lost"
        self.wanted = problem.demand.over(periods)
        self.wanted[0] += opening.backlog
        self.given = np.stack([window.inflow(period) for period in periods])
        self.given[0] += opening.stock
        # The most that can be owed, and so the most that can be short.
        self.owed = np.cumsum(self.wanted, axis=0) if self.carries_backlog else self.wanted * may_be_short

        self.is_whole = self._whole_cells()  # [site, product]
        net = np.cumsum(self.given - self.wanted, axis=0)
        floor = np.floor(net + 1e-9 + 1e-15 * np.cumsum(self.given + self.wanted, axis=0))
        self.fraction = np.where(self.is_whole & (net - floor > 1e-9), net - floor, 0)
        change = np.where(self.is_whole, np.diff(floor, axis=0, prepend=0), self.given - self.wanted)

        self.holding = window.inventory_weight * problem.holding_cost.over(periods)
        if window.stock_price is not None:
            self.holding[-1] += window.stock_price
        everywhere = np.ones(change.shape, dtype=bool)
        constant = self.holding * self.fraction
        self.balance = builder.add_rows("balance", everywhere, lower=change, upper=change, offset=constant).grid
        self.units = Kind.UNITS if problem.rules.whole_units else Kind.REAL
        self._add_shipments()
        self._add_production()
        self._add_stock_and_shortage()

    def enter_stock(self, rows: Ints, coefficient: ArrayLike = 1) -> None:
        """Adds stock to rows, but for the constant `fraction`, which the caller moves to the right-hand side."""
        if rows.max(initial=-1) >= 0:
            self.builder.enter(rows, self.surplus.grid, coefficient)
            self.builder.enter(rows, self.crossing.grid, -self.fraction * np.asarray(coefficient))

    def enter_shortage(self, rows: Ints, coefficient: ArrayLike = 1) -> None:
        if rows.max(initial=-1) >= 0:
            self.builder.enter(rows, self.deficit.grid, coefficient)
            self.builder.enter(rows, self.crossing.grid, (1 - self.fraction) * np.asarray(coefficient))

    def enter_load(self, rows: Ints, coefficient: float = 1) -> None:
        """Adds each lane's load, in space units, to `rows` [period, lane]."""
        step, lane = np.nonzero(rows >= 0)
        if step.size:
            space = self.window.problem.space
            self.builder.enter(rows[step, lane, None], self.shipped.grid[step, lane], coefficient * space)

    def stock(self, values: Floats) -> Floats:
        stock: Floats = self.surplus.spread(values) + self.fraction * (1 - self.crossing.spread(values))
        return stock

    def shortage(self, values: Floats) -> Floats:
        shortage: Floats = self.deficit.spread(values) + (1 - self.fraction) * self.crossing.spread(values)
        return shortage

    def _whole_cells(self) -> Flags:
        """Where net stock changes by whole units only. Fractional yields and lost sales change it by fractions."""
        problem = self.window.problem
        whole = np.full(self.wanted.shape[1:], problem.rules.whole_units)
        process, product = np.nonzero(problem.processes.yields % 1)
        whole[problem.processes.site[process], product] = False
        if not self.carries_backlog and len(self.wanted) > 1:
            whole &= ~(self.owed.any(axis=0) & ((self.wanted % 1 > 0) | (self.given % 1 > 0)).any(axis=0))
        return whole

    def _add_shipments(self) -> None:
        window, lanes = self.window, self.window.problem.lanes
        least, most = map(_stacked, zip(*map(window.departures, window.periods), strict=True))
        self.least = least  # [period, lane, product]
        is_open = most > 0
        with np.errstate(invalid="ignore"):  # a weight of 0 on a closed lane
            freight = window.transport_weight * lanes.unit_cost.over(window.periods)
        self.shipped = self.builder.add_columns("shipped", is_open, freight, kind=self.units, lower=least, upper=most)
        steps = np.arange(len(window.periods))[:, None]
        self.arrival = steps + lanes.lead_time.over(window.periods).astype(np.int64)  # [period, lane]
        arriving = self.balance[np.minimum(self.arrival, steps[-1]), lanes.destination]
        arriving[self.arrival > steps[-1]] = -1
        self.builder.enter(self.balance[:, lanes.origin][is_open], self.shipped.numbers, 1)
        self.builder.enter(arriving[is_open], self.shipped.numbers, -1)
        self.sends = np.zeros(self.wanted.shape[1:], dtype=bool)  # [site, product]
        if len(lanes):
            firsts = np.flatnonzero(np.diff(lanes.origin, prepend=-1))
            self.sends[lanes.origin[firsts]] = np.logical_or.reduceat(is_open.any(axis=0), firsts, axis=0)
        self.ships: Flags = self.sends.sum(axis=1) > 0  # [site]

    def _add_production(self) -> None:
        processes, periods = self.window.problem.processes, self.window.periods
        capacity = processes.capacity.over(periods)
        if self.units is Kind.UNITS:
            capacity = np.floor(capacity + 1e-9)
        self.process_capacity = capacity  # [period, process]
        exists = (processes.capacity.over(periods) > 0) & processes.yields.any(axis=1)
        self.made = self.builder.add_columns("made", exists, processes.unit_cost.over(periods), kind=self.units)
        self.builder.enter(self.balance[:, processes.site], self.made.grid[:, :, None], -processes.yields)

    def _add_stock_and_shortage(self) -> None:
        window, builder, fraction = self.window, self.builder, self.fraction
        kind = np.where(self.is_whole, Kind.FOLLOWS, Kind.REAL)
        most = np.full(fraction.shape, np.inf)
        if window.stock_limit is not None:
            most[-1] = np.where(self.is_whole, np.floor(window.stock_limit - fraction[-1] + 1e-9), window.stock_limit)
        penalty = window.inventory_weight * window.problem.shortage_cost.over(window.periods)
        self.surplus = builder.add_columns("surplus", self.balance >= 0, self.holding, kind=kind, upper=most)
        most_short = np.where(self.is_whole, np.ceil(self.owed - 1e-9), self.owed)
        self.deficit = builder.add_columns("deficit", self.owed > 0, penalty, kind=kind, upper=most_short, service=1)
        self.crossing = builder.add_columns(
            "crossing",
            (self.owed > 0) & (fraction > 0),
            penalty * (1 - fraction) - self.holding * fraction,
            kind=kind,
            upper=1,
            service=1 - fraction,
        )
        for block, sign in ((self.surplus, 1), (self.deficit, -1), (self.crossing, -1)):
            if block.size:
                columns = block.grid
                builder.enter(self.balance, columns, sign)
                if block is self.surplus or self.carries_backlog:
                    builder.enter(self.balance[1:], columns[:-1], -sign)


def _stacked(arrays: tuple[Floats, ...]) -> Floats:
    return arrays[0][None] if len(arrays) == 1 else np.stack(arrays)
