"""The plan that ships and makes only what is firm. It takes no solve, and is the last resort."""

from __future__ import annotations

import numpy as np

from rollplan.models.activities import Activities
from rollplan.models.arrays import Floats
from rollplan.models.balance import DUST, reserved, settle, shipments_of
from rollplan.models.change import LastPlan
from rollplan.models.costs import lane_loads, objective, stored
from rollplan.models.limits import drawn
from rollplan.models.network import Network
from rollplan.models.plan import Plan, Solution
from rollplan.models.window import Window


def standstill(window: Window) -> Solution | None:
    """None if it breaks a rule: surplus must move to find room, say, or a firm load needs making or topping up."""
    problem, periods, network = window.problem, window.periods, window.network
    shipped, made = np.zeros((len(periods), 0)), np.zeros((len(periods), len(problem.processes)))
    if any(firm.during(periods).quantity.size for firm in (problem.lanes.firm, problem.processes.firm)):
        shipped, made = window.routes(network).least, window.runs(network).least
    plan = valid_plan(window, network, shipped, made)
    return None if plan is None else Solution(plan, objective(window, plan), 0.0, "time_limit")


def as_it_stands(window: Window, network: Network, last: LastPlan) -> Plan:
    """The last plan's loads and runs that are still open, whether or not the goods for them are there."""
    problem, periods = window.problem, window.periods
    shipped = last.loads.of(periods, network.leg) * (window.routes(network).most > 0)
    made = last.runs.of(periods, np.arange(len(problem.processes))) * (window.runs(network).most > 0)
    step, route = np.nonzero(shipped)
    key = step + periods.start, network.lane[route], network.carried[route]
    return settle(problem, window.opening, network.cell, shipments_of(problem, *key, shipped[step, route]), made)


def valid_plan(
    window: Window, network: Network, shipped: Floats, made: Floats, kept: Floats | None = None, reserves: bool = False
) -> Plan | None:
    """The plan of these lots, [period, route] and [period, process], if the goods and the room for it are there.

    If it `reserves`, a site goes short where it would otherwise lack the goods for a later load or run.
    """
    problem = window.problem
    step, route = np.nonzero(shipped)
    lane, product = np.divmod(network.leg[route], len(problem.products))
    shipments = shipments_of(problem, step + window.periods.start, lane, product, shipped[step, route])
    routes = window.routes(network) if step.size or made.any() else None
    if routes is not None and (shipped > routes.most).any():  # a firm load on a closed lane
        return None
    if reserves:
        kept = reserved(problem, window.opening, network.cell, shipments, made)
    plan = settle(problem, window.opening, network.cell, shipments, made, kept)
    if not sites_allow(window, plan):
        return None
    if routes is None:
        return plan
    fits = _lanes_allow(window, plan) and _processes_allow(window, made)
    return plan if fits and _has(window, plan, (routes, shipped), (window.runs(network), made)) else None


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


def _processes_allow(window: Window, made: Floats) -> bool:
    problem, periods = window.problem, window.periods
    fits = drawn(problem, periods, made) <= problem.resource_capacity.over(periods) * (1 + 1e-14) + DUST
    fits |= np.isfinite(problem.overtime_cost.over(periods))
    return bool(fits.all() and (made <= problem.processes.capacity.over(periods) + DUST).all())


def _has(window: Window, plan: Plan, *starts: tuple[Activities, Floats]) -> bool:
    """Whether the goods for the loads and runs are there. If not, more has left some buffer than came to it."""
    came = window.opening.of(plan.cell)[0] + window.inflow(plan.cell).sum(axis=0)
    went = plan.served.sum(axis=0) + plan.stock[-1]
    for activities, started in starts:
        came += (started * (activities.ends < len(started))).sum(axis=0) @ activities.gives
        went += started.sum(axis=0) @ activities.takes
    return bool((went <= came * (1 + 1e-14) + DUST).all())
