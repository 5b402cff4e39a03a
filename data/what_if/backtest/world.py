"""What really happens: a plan's first period is carried out, and then the period's demand comes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from rollplan.data.arrays.problem import build_problem
from rollplan.data.tables.backtest import PAID
from rollplan.data.tables.project import Inputs
from rollplan.data.warehouse.activities import ACTIVITIES
from rollplan.data.what_if.backtest.forecasts import within
from rollplan.data.what_if.backtest.nights import network_of, with_rows, with_settings
from rollplan.data.what_if.backtest.span import Span
from rollplan.models.arrays import Floats, Ints, distinct
from rollplan.models.balance import close, settle, shipments_of
from rollplan.models.costs import price, stored
from rollplan.models.plan import Plan
from rollplan.models.problem import Problem

_ROUNDING = 1e-6
"""Space units."""


class World:
    """The network through the nights of a span, from empty stock."""

    def __init__(self, inputs: Inputs, span: Span) -> None:
        real = with_rows(network_of(inputs, span.nights), demand=within(inputs.tables["history"], span.nights))
        self._problem, self._state = build_problem(with_settings(real, hedge=False))
        self._span = span
        self._under_way: dict[str, pl.DataFrame] = {}
        """By result table."""
        self._periods: list[dict[str, object]] = []
        self._buffers = pl.DataFrame()

    def opening(self, night: Inputs) -> Inputs:
        """With the stock as it would be counted, the loads on the road and the runs under way."""
        state = self._state
        counted = pl.DataFrame({**named(self._problem, state.cell), "quantity": state.stock, "backlog": state.backlog})
        for activity in ACTIVITIES if self._under_way else ():
            night = activity.carrying(night, self._under_way[activity.result])
        return with_rows(night, stock=counted)

    def carry_out(self, planned: Problem, plan: Plan, rows: Mapping[str, pl.DataFrame]) -> None:
        """The first period of a night's plan, whose result tables are `rows`.

        Loads leave and runs start before the demand is known, so they find the goods that the plan counted on.
        """
        plan = plan.before(1)
        problem, state, loads = self._problem, self._state, plan.shipments
        # Lanes and processes are numbered alike every night. Products are not, as a forecast may name more or fewer.
        number = {name: index for index, name in enumerate(problem.products)}
        product = np.array([number.get(name, -1) for name in planned.products], np.int64)[loads.product]
        shipments = shipments_of(problem, loads.period + state.period, loads.lane, product, loads.quantity)
        ends = (problem.lanes.origin[loads.lane], problem.lanes.destination[loads.lane])
        now = range(state.period, state.period + 1)
        cells = distinct(
            state.cell,
            *(amounts.during(now).cell for amounts in (problem.demand, problem.supply, state.on_the_road)),
            *(site * len(problem.products) + product for site in ends),
            *(cell[plan.made[0, process] > 0] for process, cell, _ in (problem.inputs, problem.outputs)),
        )
        real = settle(problem, state, cells, shipments, plan.made)
        self._state = close(problem, state, real)
        period = self._span.nights.period(state.period)
        for activity in ACTIVITIES:
            started = rows[activity.result].filter(period=period).select(activity.columns)
            started = pl.concat([self._under_way.get(activity.result, started.clear()), started])
            self._under_way[activity.result] = started.filter(pl.col(activity.ends) > period)
        if state.period in self._span.counted:
            self._record(real, {"period": period, "forecast": planned.demand.during(range(1)).quantity.sum()})
        else:
            # What an empty network could not serve at first would be a debt that the real one never had.
            self._state = replace(self._state, backlog=np.zeros_like(self._state.backlog))

    @property
    def kpis(self) -> pl.DataFrame:
        return pl.DataFrame(self._periods)

    @property
    def buffers(self) -> pl.DataFrame:
        sums = self._buffers.sort("cell")
        average = pl.col("stock") / len(self._periods)
        return sums.with_columns(**named(self._problem, sums["cell"].to_numpy()), average_stock=average)

    def _record(self, real: Plan, row: dict[str, object]) -> None:
        problem, periods, cells = self._problem, real.periods, real.cell
        demand, short, stock = problem.demand.of(periods, cells)[0], (real.backlog + real.lost)[0], real.stock[0]
        # The oldest demand is served first, so what a site is short of at the close is its latest.
        units = {"demand": demand, "missed": np.minimum(demand, short), "stock": stock}
        costs = {
            "holding_cost": stock * problem.holding_cost.of_cells(periods, cells)[0],
            "shortage_cost": short * problem.shortage_cost.of_cells(periods, cells)[0],
        }
        buffers = pl.DataFrame({"cell": cells, **units, **costs}).filter(demand + stock + short > 0)
        self._buffers = pl.concat([self._buffers, buffers], how="diagonal").group_by("cell").sum()
        paid = {name: cost[0] for kind, cost in price(problem, real).items() if (name := f"{kind}_cost") in PAID}
        totals = {
            **units,
            "shipped": real.shipments.quantity,
            "started": real.made,
            "on_the_road": self._state.on_the_road.quantity,
            "backlog": real.backlog,
            "over_capacity": above_capacity(problem, real),
        }
        sums = {name: float(values.sum()) for name, values in totals.items()}
        self._periods.append({**row, "total_cost": sum(paid.values()), **paid, **sums})


def above_capacity(problem: Problem, plan: Plan) -> Floats:
    """[period, site], in space units, where none can be rented."""
    excess = stored(problem, plan) - problem.storage.over(plan.periods)
    return np.where((excess > _ROUNDING) & np.isinf(problem.overflow_cost.over(plan.periods)), excess, 0)


def named(problem: Problem, cells: Ints) -> dict[str, pl.Series]:
    site, product = np.divmod(cells, max(1, len(problem.products)))
    return {
        "site": pl.Series(problem.sites, dtype=pl.String).gather(site),
        "product": pl.Series(problem.products, dtype=pl.String).gather(product),
    }
