"""From a model to a solution: least shortage if service comes first, then least cost."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import pyomo.environ as pyo

from rollplan.models.costs import objective
from rollplan.models.plan import NoPlanError, Solution
from rollplan.models.readable.goods import Goods
from rollplan.models.readable.integers import minimise
from rollplan.models.readable.solvers import Run, solver_fault
from rollplan.models.search import Search

_SHORTAGE_SLACK = 0, 1e-14, 1e-12, 1e-9
"""Shares of the demand. Rounding error can put the least shortage just out of reach; the next slack is then tried."""


def optimise(goods: Goods, search: Search) -> Solution:
    """Raises `NoPlanError`, with no message if it is proven that there is no plan."""
    rules = goods.problem.rules
    if fault := solver_fault(rules.solver):
        raise ValueError(fault)
    best = _Best(goods, search)
    if rules.service == "first" and rules.on_shortage != "fail":
        service = _least_shortage(goods, search, best)
        cost = _least_cost_at(best.solution(service).plan.shortage, goods, search, best)
        cost = Run(True, service.finished and cost.finished and cost.found, cost.bound if cost.bound < math.inf else 0)
        return replace(best.solution(cost), shortage_bound=service.bound)
    return best.solution(minimise(goods, rules.gap, search, best.offer_cost, best.glimpse if search.keep else None))


class _Best:
    """The best plan so far."""

    def __init__(self, goods: Goods, search: Search) -> None:
        self._goods, self._keep = goods, search.keep
        self._solution: Solution | None = None

    def offer_service(self, bound: float) -> float:
        offered = self._read(0.0)
        if self._solution is None or offered.plan.shortage < self._solution.plan.shortage:
            self._take(offered)
        return offered.plan.shortage

    def offer_cost(self, bound: float) -> float:
        offered = self._read(bound)
        if self._solution is None or offered.objective < self._solution.objective:
            self._take(offered)
        return offered.objective

    def glimpse(self, bound: float) -> None:
        """Passes a plan on in case the solver is killed. It is offered again, made exact, if the solver returns."""
        offered = self._read(bound)
        if self._keep and (self._solution is None or offered.objective < self._solution.objective):
            self._keep(offered)

    def solution(self, proof: Run) -> Solution:
        if self._solution is None and proof.finished:
            raise NoPlanError
        if self._solution is None:
            problem, period = self._goods.problem, self._goods.window.opening.period
            raise NoPlanError(
                f"No plan for period {problem.periods[period]} was found within the time limit of "
                f'{problem.rules.time_limit:g} s. Raise `time_limit`, or set `engine = "tuned"`.'
            )
        bound = min(proof.bound, self._solution.objective)
        return replace(self._solution, bound=bound, status="optimal" if proof.finished else "time_limit")

    def _read(self, bound: float) -> Solution:
        plan = self._goods.plan()
        cost = objective(self._goods.window, plan)
        return Solution(plan, cost, min(bound, cost), "time_limit")

    def _take(self, solution: Solution) -> None:
        self._solution = solution
        if self._keep:
            self._keep(solution)


def _least_shortage(goods: Goods, search: Search, best: _Best) -> Run:
    """Has half of the time, so that some is left for cost, and the rest only if it has found no plan by then."""
    model = goods.model
    model.cost.deactivate()
    model.shortage = pyo.Objective(expr=sum(model.short.values()))
    outcome = minimise(goods, 0, Search(time.monotonic() + search.seconds_left / 2), best.offer_service)
    if not outcome.found and not outcome.finished:
        outcome = minimise(goods, 0, search, best.offer_service)
    model.shortage.deactivate()
    model.cost.activate()
    return outcome


def _least_cost_at(shortage: float, goods: Goods, search: Search, best: _Best) -> Run:
    model = goods.model
    model.allowed = pyo.Param(mutable=True, initialize=shortage)
    model.service = pyo.Constraint(expr=model.shortage.expr <= model.allowed)
    for slack in _SHORTAGE_SLACK:
        model.allowed.set_value(shortage + slack * (1 + shortage + goods.demand.sum()))
        outcome = minimise(
            goods, goods.problem.rules.gap, search, best.offer_cost, best.glimpse if search.keep else None
        )
        if outcome.found or not outcome.finished:
            break
    return outcome
