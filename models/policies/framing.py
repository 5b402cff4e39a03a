"""What the two programmes share as policies: the rules they need, and the way from decisions to a solution."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from rollplan.models.arrays import Floats, distinct
from rollplan.models.balance import settle, shipments_of
from rollplan.models.costs import objective
from rollplan.models.engines import solve_window
from rollplan.models.plan import NoPlanInTimeError, Plan, Solution, State
from rollplan.models.policies.interface import Misfit
from rollplan.models.problem import Problem
from rollplan.models.programmes.lattice import running_needs
from rollplan.models.search import Search
from rollplan.models.steady.ties import kept_on_a_tie
from rollplan.models.window import Window

Programme = Callable[[Problem, State, Search], Plan | None]
"""Gives the cheapest plan with no shortage. None if there is no such plan, or too many states to search."""

Load = tuple[int, int, float]
"""Period, lane and quantity."""

_PROGRAMME_SHARE = 0.8
"""Of the time. A programme has no plan until it ends, so the rest is kept for the integer model."""


def solve_exactly(programme: Programme, problem: Problem, opening: State, search: Search) -> Solution:
    """Where the programme gives no plan, or none in time, the integer model takes over with no gap allowed.

    It has no limit on quantities, plans the least shortage, and explains a problem that has no plan at all.
    """
    window = Window(replace(problem, rules=replace(problem.rules, gap=0)), opening, len(problem.periods))
    plan = None
    with suppress(NoPlanInTimeError):
        plan = programme(problem, opening, search.sharing(_PROGRAMME_SHARE))
    if plan is None:
        return solve_window(window, search, pyomo_model="network")
    cost = objective(window, plan)
    return kept_on_a_tie(window, Solution(plan, cost, cost))


def rule_misfits(name: str, problem: Problem, opening: State) -> list[Misfit]:
    rules, misfits = problem.rules, []
    if rules.service == "economic" and rules.on_shortage != "fail":
        misfits.append(Misfit("service", f'the {name} policy serves all demand, so it cannot be "economic"'))
    if opening.on_the_road.quantity.size:
        misfits.append(Misfit("firm_shipments", f"the {name} policy cannot open with goods on the road"))
    return misfits


def stray_goods(
    problem: Problem, opening: State, products: Sequence[int], markets: Sequence[int], stores: Sequence[int]
) -> Iterator[tuple[str, str]]:
    """For each table with other products, demand outside the markets or stock outside the stores: an instance."""
    for where, cells, sites in (
        ("demand", problem.demand.cell[problem.demand.period >= opening.period], markets),
        ("stock.backlog", opening.cell[opening.backlog > 0], markets),
        ("stock.quantity", opening.cell[opening.stock > 0], stores),
    ):
        site, product = np.divmod(distinct(cells), len(problem.products))
        for stray in np.flatnonzero(~np.isin(site, sites) | ~np.isin(product, products))[:1]:
            yield where, f"{problem.products[product[stray]]} at {problem.sites[site[stray]]}"


def needs_at(problem: Problem, opening: State, site: int, product: int) -> list[Fraction]:
    """Demand up to each period, with the opening backlog and less the opening stock."""
    cell = np.array([site * len(problem.products) + product])
    (stock,), (backlog,) = opening.of(cell)
    return running_needs(problem.demand.of(range(opening.period, len(problem.periods)), cell)[:, 0], stock, backlog)


def plan_of(problem: Problem, opening: State, made: Floats, product: int, loads: Sequence[Load]) -> Plan:
    period, lane, quantity = np.array(loads, dtype=np.float64).reshape(-1, 3).T
    shipments = shipments_of(
        problem, period.astype(np.int64), lane.astype(np.int64), np.full(len(loads), product), quantity
    )
    cells = Window(problem, opening, len(problem.periods)).whole_network().cell
    return settle(problem, opening, cells, shipments, made)
