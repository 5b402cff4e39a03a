"""From a model to a solution: each measure of service in turn, if service comes first, and then least cost."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pyomo.environ as pyo

from rollplan.models.arrays import Floats
from rollplan.models.costs import objective
from rollplan.models.plan import NoPlanError, NoPlanInTimeError, Plan, Solution
from rollplan.models.readable.change import add_change
from rollplan.models.readable.goods import Goods, Term
from rollplan.models.readable.integers import minimise
from rollplan.models.readable.service import add_measures
from rollplan.models.readable.solvers import Run, fit_entries, solver_fault
from rollplan.models.search import Search
from rollplan.models.service import Service

_SHORTAGE_SLACK = 0, 1e-14, 1e-12, 1e-9
"""Shares of the demand. Rounding error can put the least shortage just out of reach; the next slack is then tried."""
_SHORTEST_ATTEMPT = 1.0
"""Seconds."""


def optimise(goods: Goods, search: Search) -> Solution:
    """Raises `NoPlanError`, with no message if it is proven that there is no plan."""
    rules = goods.problem.rules
    if fault := solver_fault(rules.solver):
        raise ValueError(fault)
    service = Service(goods.window) if goods.problem.ranks_shortage else None
    service = service if service and service.ranks.size else None
    measures = add_measures(goods, service) if service else [sum(goods.model.short.values())]
    if goods.window.change:
        add_change(goods, goods.window.change)
    fit_entries(goods.model)
    best = _Best(goods, search, service)
    if rules.service == "first" and rules.on_shortage != "fail":
        return best.solution(_in_turn(measures, goods, search, best))
    return best.solution(
        _until_found(lambda turn: minimise(goods, rules.gap, turn, best.offer_cost, best.glimpse), search, search)
    )


class _Best:
    """The best plan so far."""

    def __init__(self, goods: Goods, search: Search, service: Service | None) -> None:
        self._goods, self._keep, self._service = goods, search.keep, service
        self._solution: Solution | None = None
        self.least = np.zeros(len(service.ranks) if service else 1)
        """[priority]: what is proven of its shortage, given that of the more urgent ones."""

    @property
    def measures(self) -> Floats | None:
        return None if self._solution is None else self._measured(self._solution.plan)

    def offer_service(self, number: int, bound: float) -> float:
        self.prove(number, bound)
        offered = self._read(0.0)
        if self._serves_better(number, offered):
            self._take(offered)
        return float(self._measured(offered.plan)[number])

    def prove(self, number: int, bound: float) -> None:
        if number < len(self.least):
            self.least[number] = max(self.least[number], bound)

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

    def glimpse_service(self, number: int, bound: float) -> None:
        offered = self._read(0.0)
        if self._keep and self._serves_better(number, offered):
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
        least = min(float(self.least.sum()), self._solution.plan.shortage)
        solution = replace(self._solution, bound=bound, shortage_bound=least)
        return replace(solution, status="optimal" if proof.finished else "time_limit")

    def _read(self, bound: float) -> Solution:
        plan = self._goods.plan()
        cost = objective(self._goods.window, plan)
        return Solution(plan, cost, min(bound, cost), "time_limit", shortage_bound=float(self.least.sum()))

    def _measured(self, plan: Plan) -> Floats:
        return self._service.measures(plan) if self._service else np.array([plan.shortage])

    def _serves_better(self, number: int, offered: Solution) -> bool:
        return (known := self.measures) is None or bool(self._measured(offered.plan)[number] < known[number])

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


def _in_turn(measures: list[Term], goods: Goods, search: Search, best: _Best) -> Run:
    """Each measure has half of the time that is left. The first has the rest too, if it has found no plan by then."""
    model, is_proven = goods.model, True
    model.cost.deactivate()
    model.allowed = pyo.Param(range(len(measures)), mutable=True, initialize=0)
    model.service = pyo.ConstraintList()
    for number, measure in enumerate(measures):
        if (known := best.measures) is None or known[number] > 0:
            model.shortage = pyo.Objective(expr=measure)
            offer, glimpse = partial(best.offer_service, number), partial(best.glimpse_service, number)
            attempt = partial(minimise, goods, 0, offer=offer, glimpse=glimpse)
            if known is None:
                outcome = _until_found(attempt, search.sharing(0.5), search)
                best.solution(outcome)  # raises if there is no plan
            else:
                outcome = _held(goods, best, partial(attempt, search.sharing(0.5)))
            best.prove(number, outcome.bound)
            is_proven &= outcome.finished and outcome.found
            model.del_component(model.shortage)
        model.service.add(measure <= model.allowed[number])
    model.cost.activate()
    cost = _held(goods, best, lambda: minimise(goods, goods.problem.rules.gap, search, best.offer_cost, best.glimpse))
    return Run(True, is_proven and cost.finished and cost.found, cost.bound)


def _held(goods: Goods, best: _Best, attempt: Callable[[], Run]) -> Run:
    """With the measures that have had their turn held to those of the best plan."""
    known = best.measures
    assert known is not None
    for slack in _SHORTAGE_SLACK:
        goods.model.allowed.store_values(dict(enumerate(known + slack * (1 + known + goods.demand.sum()))))
        outcome = attempt()
        if outcome.found or not outcome.finished:
            break
    return outcome if outcome.bound < math.inf else replace(outcome, bound=0.0)
