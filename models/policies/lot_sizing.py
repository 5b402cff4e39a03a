"""One product, bought in lots at a warehouse and sent to one centre by any mix of modes (Zhang, Yan and Gao)."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import partial

import numpy as np

from rollplan.models.plan import Plan, State
from rollplan.models.policies.framing import needs_at, plan_of, rule_misfits, solve_exactly, stray_goods
from rollplan.models.policies.interface import Misfit, Policy
from rollplan.models.problem import Problem
from rollplan.models.programmes.dispatch import Mode
from rollplan.models.programmes.lattice import exact
from rollplan.models.programmes.tariffs import Tariff, lane_tariffs, production_tariffs
from rollplan.models.programmes.two_echelons import Chain, cheapest_decisions
from rollplan.models.search import Search

_HONOURS = frozenset(
    {
        "stock.quantity",
        "stock.backlog",
        "production",
        "production_discounts",
        "lanes.fixed_cost",
        "lanes.container_cost",
        "lanes.min_load",
        "lane_discounts",
    }
)
_NO_TRANSPORT = Mode((Tariff(-1, 0, 0),))
"""Stands in for the lanes when the warehouse serves the demand itself."""


def _ends(problem: Problem) -> tuple[int, int]:
    """The warehouse and the centre. With no lanes they are one site."""
    warehouse = int(problem.processes.site[0])
    return warehouse, int(problem.lanes.destination[0]) if len(problem.lanes) else warehouse


def _product(problem: Problem) -> int:
    return int(problem.processes.yields[[0]].argmax())


def _shape(problem: Problem, opening: State) -> list[Misfit]:
    misfits = rule_misfits("lot-sizing", problem, opening)

    def refuse(where: str, reason: str) -> None:
        misfits.append(Misfit(where, f"the lot-sizing policy {reason}"))

    processes, lanes, sites = problem.processes, problem.lanes, problem.sites
    if (making := len(np.unique(processes.site))) != 1:
        refuse("production", f"needs production at one site, the warehouse, and there is some at {making}")
        return misfits
    warehouse, centre = _ends(problem)
    product = _product(problem)
    name = problem.products[product]
    if (made := len(np.unique(processes.yields.indices))) > 1:
        refuse("production.product", f"plans one product, and {made} are made")
    elif np.any(processes.yields[:, [product]].toarray() != 1) and "yields" not in problem.uses:
        refuse("production.product", f"needs every process to give {name}")
    stray = np.flatnonzero((lanes.origin != warehouse) | (lanes.destination != centre))
    if stray.size:
        refuse("lanes", f"takes lanes from {sites[warehouse]} to one centre alone, not {problem.lane_name(stray[0])}")
        return misfits
    for where, goods in stray_goods(problem, opening, [product], [centre], [warehouse, centre]):
        refuse(where, f"plans {name} for {sites[centre]} alone, not {goods}")
    return misfits


def programme(problem: Problem, opening: State, search: Search) -> Plan | None:
    periods, rules = range(opening.period, len(problem.periods)), problem.rules
    warehouse, centre = _ends(problem)
    product = _product(problem)
    needs = needs_at(problem, opening, centre, product)
    cells = np.array([warehouse, centre]) * len(problem.products) + product
    stock = exact(opening.of(cells)[0][0]) if warehouse != centre else Fraction(0)
    usable = Fraction(math.floor(stock)) if rules.whole_units else stock
    due = [Fraction(max(0, math.ceil(need) if rules.whole_units else need)) for need in needs]
    closes_empty = rules.closing_stock == "zero"
    if closes_empty and not due[-1] == needs[-1] >= usable == stock:
        return None
    holding = problem.holding_cost.of_cells(periods, cells)
    chain = Chain(
        needs=due,
        stock=usable,
        purchases=[production_tariffs(problem, range(len(problem.processes)), period) for period in periods],
        modes=[_modes(problem, product, period) if len(problem.lanes) else [_NO_TRANSPORT] for period in periods],
        warehouse_holding=holding[:, 0],
        centre_holding=holding[:, 1],
        closes_empty=closes_empty,
        whole_units=rules.whole_units,
    )
    decisions = cheapest_decisions(chain, search)
    if decisions is None:
        return None
    made = np.zeros((len(periods), len(problem.processes)))
    for step, process, quantity in decisions.bought:
        made[step, process] += quantity
    loads = sorted((periods[step], lane, quantity) for step, lane, quantity in decisions.sent if lane >= 0)
    return plan_of(problem, opening, made, product, loads)


def _modes(problem: Problem, product: int, period: int) -> list[Mode]:
    lanes, space, modes = problem.lanes, exact(problem.space[product]), []
    min_load, cost, size = (rates.at(period) for rates in (lanes.min_load, lanes.container_cost, lanes.container_size))
    for lane in range(len(lanes)):
        if tariffs := tuple(lane_tariffs(problem, [lane], product, period)):
            least = exact(min_load[lane]) / space
            least = Fraction(math.ceil(least)) if problem.rules.whole_units else least
            has_containers = cost[lane] > 0 and np.isfinite(size[lane])
            modes.append(Mode(tariffs, least, float(cost[lane]), exact(size[lane]) / space if has_containers else None))
    return modes


POLICY = Policy("lot-sizing", _HONOURS, partial(solve_exactly, programme), _shape)
