"""The last plan in tonight's window: as it stands, or as firm rows for a solve to build on."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rollplan.models.activities import Activities
from rollplan.models.arrays import Amounts, Floats, Ints, distinct, places
from rollplan.models.balance import readiness
from rollplan.models.change import NOISE, LastPlan
from rollplan.models.plan import Plan
from rollplan.models.standstill import valid_plan
from rollplan.models.window import Window


def held(window: Window, last: LastPlan, periods: range, is_closed: bool) -> Window:
    """With the loads and runs of these periods firm, but for those that are shut or would outlast the calendar.

    If it `is_closed`, nothing else starts in them.
    """
    problem, lanes, processes = window.problem, window.problem.lanes, window.problem.processes
    legs, end = distinct(last.loads.during(periods).cell), len(problem.periods)
    key = np.divmod(legs, len(problem.products))
    arrives = np.array(periods)[:, None] + lanes.lead_time.of(periods, *key)
    loads = last.loads.of(periods, legs) * (np.isfinite(lanes.unit_cost.of(periods, *key)) & (arrives < end))
    every = np.arange(len(processes))
    runs = last.runs.of(periods, every) * ((processes.capacity.over(periods) > 0) & (readiness(problem, periods) < end))
    problem = replace(
        problem,
        lanes=replace(lanes, firm=_at_least(lanes.firm, periods, legs, loads)),
        processes=replace(processes, firm=_at_least(processes.firm, periods, every, runs)),
        uses=problem.uses
        | {name for name, rows in (("firm_shipments", loads), ("firm_production", runs)) if rows.any()},
    )
    return replace(window, problem=problem, closed=_joined(window.closed, periods) if is_closed else window.closed)


def on_their_own(window: Window, last: LastPlan, periods: range) -> Plan | None:
    """The plan of the window's first periods with the last plan's loads and runs. None if that breaks a rule."""
    alone = replace(held(window, last, periods, is_closed=True), stop=periods.stop, tiers=None)
    network = alone.network
    return valid_plan(alone, network, alone.routes(network).least, alone.runs(network).least, reserves=True)


def _joined(one: range, other: range) -> range:
    """Both begin with the last plan's first period in the window, if they have any."""
    return max(one, other, key=len)


def _at_least(firm: Amounts, periods: range, cells: Ints, quantity: Floats) -> Amounts:
    """The firm rows, raised to `quantity` [period, cell]."""
    stays = (firm.period < periods.start) | (firm.period >= periods.stop) | (places(cells, firm.cell) < 0)
    quantity = np.maximum(quantity, firm.of(periods, cells))
    step, place = np.nonzero(quantity)
    period = np.r_[firm.period[stays], step + periods.start]
    order = np.argsort(period, kind="stable")
    cell, units = np.r_[firm.cell[stays], cells[place]], np.r_[firm.quantity[stays], quantity[step, place]]
    return Amounts(firm.shape, period[order], cell[order], units[order])


def replayed(window: Window, last: LastPlan, periods: range, rest: Plan | None = None) -> Plan | None:
    """The last plan's loads and runs in these periods, and those of `rest` in the others. None if that breaks a rule.

    It takes no solve.
    """
    others = None if rest is None or periods == window.periods else last.with_starts_of(rest)
    network, legs = window.network, distinct(last.loads.during(periods).cell, *([others.loads.cell] if others else []))
    if (places(network.leg, legs) < 0).any():
        network = window.network_with(np.concatenate(window.links.ends(legs)))
        if (places(network.leg, legs) < 0).any():
            return None
    steps = slice(periods.start - window.periods.start, periods.stop - window.periods.start)

    def started(own: Amounts, other: Amounts | None, cells: Ints) -> Floats:
        grid = np.zeros((len(window.periods), len(cells))) if other is None else other.of(window.periods, cells)
        grid[steps] = own.of(periods, cells)
        return grid

    made = started(last.runs, others.runs if others else None, np.arange(len(window.problem.processes)))
    if not _allows(window.runs(network), made):
        return None
    shipped = started(last.loads, others.loads if others else None, network.leg)
    if not _allows(window.routes(network), shipped):
        return None
    return valid_plan(window, network, shipped, made, reserves=True)


def _allows(activities: Activities, started: Floats) -> bool:
    if ((started < activities.least - NOISE) | (started > activities.most + NOISE)).any():
        return False
    where, lots = started > 0, activities.lots
    quantity, step = started[where], np.maximum(lots.multiple[where], lots.whole_units)
    packs = np.divide(quantity, step, out=np.zeros(len(step)), where=step > 0)
    return bool((quantity >= lots.minimum[where] - NOISE).all() and (np.abs(packs - np.round(packs)) < 1e-9).all())
