"""From a model to a solution: least shortage if service comes first, then least cost."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace

import pyomo.environ as pyo

from rollplan.models.costs import objective
from rollplan.models.plan import NoPlanError, NoPlanInTimeError, Solution
from rollplan.models.readable.goods import Goods
from rollplan.models.readable.integers import minimise
from rollplan.models.readable.solvers import Run, fit_entries, solver_fault
from rollplan.models.search import Search

_SHORTAGE_SLACK = 0, 1e-14, 1e-12, 1e-9
"""Shares of the demand. Rounding error can put the least shortage just out of reach; the next slack is then tried."""
_SHORTEST_ATTEMPT = 1.0
"""Seconds."""


def optimise(goods: Goods, search: Search) -> Solution:
    """Raises `NoPlanError`, with no message if it is proven that there is no plan."""
    rules = goods.problem.rules
    if fault := solver_fault(rules.solver):
        raise ValueError(fault)
    fit_entries(goods.model)
    best = _Best(goods, search)
    if rules.service == "first" and rules.on_shortage != "fail":
        service = _least_shortage(goods, search, best)
        cost = _least_cost_at(best.solution(service).plan.shortage, goods, search, best)
        cost = Run(True, service.finished and cost.finished and cost.found, cost.bound if cost.bound < math.inf else 0)
    else:
        cost = _until_found(
            lambda turn: minimise(goods, rules.gap, turn, best.offer_cost, best.glimpse), search, search
        )
    return best.solution(cost)


class _Best:
    """The best plan so far."""

    def __init__(self, goods: Goods, search: Search) -> None:
        self._goods, self._keep = goods, search.keep
        self._solution: Solution | None = None
        self.least_shortage = 0.0
        """What is proven of it."""

    def offer_service(self, bound: float) -> float:
        self.least_shortage = max(self.least_shortage, bound)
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

    def glimpse_service(self, bound: float) -> None:
        offered = self._read(0.0)
        if self._keep and (self._solution is None or offered.plan.shortage < self._solution.plan.shortage):
            self._keep(offered)

    def solution(self, proof: Run) -> Solution:
        if self._solution is None and proof.finished:
            raise NoPlanError
        if self._solution is None:
            problem, period = self._goods.problem, self._goods.window.opening.period
            raise NoPlanInTimeError(
                f"No plan for period {problem.periods[period]} was found within the time limit of "
                f'{problem.rules.time_limit_in_words}. Raise `time_limit`, or set `engine = "tuned"`.'
            )
        bound = min(proof.bound, self._solution.objective)
        least = min(self.least_shortage, self._solution.plan.shortage)
        solution = replace(self._solution, bound=bound, shortage_bound=least)
        return replace(solution, status="optimal" if proof.finished else "time_limit")

    def _read(self, bound: float) -> Solution:
        plan = self._goods.plan()
        cost = objective(self._goods.window, plan)
        return Solution(plan, cost, min(bound, cost), "time_limit", shortage_bound=self.least_shortage)

    def _take(self, solution: Solution) -> None:
        self._solution = solution
        if self._keep:
            self._keep(solution)


def _until_found(attempt: Callable[[Search], Run], first: Search, search: Search) -> Run:
    """Not every solver can be told to stop at its first plan, so in overtime each attempt is twice as long."""
    seconds, outcome = max(first.seconds_left, _SHORTEST_ATTEMPT), attempt(first)
    while not (outcome.found or outcome.finished) and time.monotonic() < max(search.deadline, search.overtime):
        outcome = attempt(Search(max(search.deadline, min(search.overtime, time.monotonic() + seconds))))
        seconds *= 2
    return outcome


def _least_shortage(goods: Goods, search: Search, best: _Best) -> Run:
    """Has half of the time, so that some is left for cost, and the rest only if it has found no plan by then."""
    model = goods.model
    model.cost.deactivate()
    model.shortage = pyo.Objective(expr=sum(model.short.values()))
    outcome = _until_found(
        lambda turn: minimise(goods, 0, turn, best.offer_service, best.glimpse_service), search.sharing(0.5), search
    )
    best.least_shortage = max(best.least_shortage, outcome.bound)
    model.shortage.deactivate()
    model.cost.activate()
    return outcome


def _least_cost_at(shortage: float, goods: Goods, search: Search, best: _Best) -> Run:
    model = goods.model
    model.allowed = pyo.Param(mutable=True, initialize=shortage)
    model.service = pyo.Constraint(expr=model.shortage.expr <= model.allowed)
    for slack in _SHORTAGE_SLACK:
        model.allowed.set_value(shortage + slack * (1 + shortage + goods.demand.sum()))
        outcome = minimise(goods, goods.problem.rules.gap, search, best.offer_cost, best.glimpse)
        if outcome.found or not outcome.finished:
            break
    return outcome
