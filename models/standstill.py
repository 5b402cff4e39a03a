"""The plan that ships only what is firm, and makes nothing. It takes no solve, and is the last resort."""

from __future__ import annotations

import numpy as np

from rollplan.models.arrays import Floats, summed
from rollplan.models.balance import DUST, settle, shipments_of
from rollplan.models.costs import lane_loads, objective, stored
from rollplan.models.plan import Plan, Solution
from rollplan.models.window import Window


def standstill(window: Window) -> Solution | None:
    """None if it breaks a rule: surplus must move to find room, say, or a firm load needs making or topping up."""
    problem, periods, network = window.problem, window.periods, window.network
    firm = np.zeros((len(periods), 0))  # [period, route]
    if problem.lanes.firm.during(periods).quantity.size:
        firm, most = window.departures(network)
        if (firm > most).any():
            return None
    step, route = np.nonzero(firm)
    lane, product = np.divmod(network.leg[route], len(problem.products))
    shipments = shipments_of(problem, step + periods.start, lane, product, firm[step, route])
    plan = settle(problem, window.opening, network.cell, shipments, np.zeros((len(periods), len(problem.processes))))
    if not sites_allow(window, plan) or (firm.any() and not (_lanes_allow(window, plan) and _has(window, plan, firm))):
        return None
    return Solution(plan, objective(window, plan), 0.0, "time_limit")


def sites_allow(window: Window, plan: Plan) -> bool:
    problem, periods = window.problem, window.periods
    if (problem.rules.on_shortage == "fail" and plan.shortage) or (window.closes_empty and plan.stock[-1].any()):
        return False
    if window.closing is not None and (plan.stock[-1] > window.closing.of(plan.cell)[1] + DUST).any():
        return False
    fits = stored(problem, plan) <= problem.storage.over(periods) + DUST
    return bool((fits | np.isfinite(problem.overflow_cost.over(periods))).all())


def _lanes_allow(window: Window, plan: Plan) -> bool:
    lanes, loads = window.problem.lanes, lane_loads(window.problem, plan)
    is_enough = (loads == 0) | (loads >= lanes.min_load.over(window.periods) - DUST)
    return bool((is_enough & (loads <= lanes.capacity.over(window.periods) + DUST)).all())


def _has(window: Window, plan: Plan, firm: Floats) -> bool:
    """Whether the goods for the firm loads are there. If not, more has left some buffer than came to it."""
    network, size = window.network, len(plan.cell)
    arriving = (firm * (window.arrivals(network) < len(firm))).sum(axis=0)
    came = (
        window.opening.of(plan.cell)[0] + window.inflow(plan.cell).sum(axis=0) + summed(arriving, network.target, size)
    )
    went = summed(firm.sum(axis=0), network.source, size) + plan.served.sum(axis=0) + plan.stock[-1]
    return bool((went <= came * (1 + 1e-14) + DUST).all())
