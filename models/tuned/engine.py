"""Solves a window."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Floats, summed
from rollplan.models.costs import objective
from rollplan.models.limits import KINDS
from rollplan.models.plan import NoPlanError, Solution
from rollplan.models.search import Search
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.formulation.outlets import first_network
from rollplan.models.tuned.interior.estimate import with_start
from rollplan.models.tuned.program import TOLERANCE, Program
from rollplan.models.tuned.solver.goal import Goal
from rollplan.models.tuned.solver.parts import solve_in_parts
from rollplan.models.tuned.solver.service import Outcome, least_cost, least_shortage_then_cost
from rollplan.models.window import Window


def solve(window: Window, search: Search) -> Solution:
    """Raises a bare `NoPlanError` if no plan exists."""
    rules = window.problem.rules
    must_serve = rules.on_shortage == "fail"
    outcome = None
    # A plan with no shortage is the best in service, and the model without shortage is smaller and tighter.
    if must_serve or (rules.service == "first" and _may_cover_demand(window)):
        give_up = math.inf if must_serve else time.monotonic() + search.seconds_left / 2
        model, outcome = _solve_widening(window, False, search, give_up)
    if outcome is None or (outcome.values is None and not must_serve):
        model, outcome = _solve_widening(window, True, search, math.inf)
    if outcome.values is not None:
        solution = _solution(model, outcome.values, outcome.bound, outcome.is_proven)
        solution = replace(solution, shortage_bound=outcome.shortage_bound)
        if outcome.duals is None or model.program.service.any():
            return solution
        prices = np.where(outcome.duals < -TOLERANCE, -outcome.duals, 0)
        return replace(solution, prices={kind: model.rows[kind].spread(prices) for kind in KINDS})
    if outcome.bound == math.inf:
        raise NoPlanError
    period = window.problem.periods[window.opening.period]
    if search.seconds_left > 0.5 * rules.time_limit:
        raise NoPlanError(
            f"HiGHS stopped on period {period} with neither a plan nor a proof that none exists. That happens when "
            'quantities or costs span too many powers of ten. Use larger units, or try engine = "pyomo".'
        )
    raise NoPlanError(
        f"No plan for period {period} was found within the time_limit of {rules.time_limit:g} s. "
        "Raise time_limit, or shorten the window."
    )


def _may_cover_demand(window: Window) -> bool:
    """False if some product that cannot be made runs out, wherever its stock is."""
    problem, opening = window.problem, window.opening
    products = len(problem.products)
    change = [
        problem.supply.by_product(period) + opening.on_the_road.by_product(period) - problem.demand.by_product(period)
        for period in window.periods
    ]
    net = summed(opening.stock - opening.backlog, opening.cell % products, products) + np.cumsum(change, axis=0)
    return bool(((net > -1e-6) | np.isin(range(products), problem.processes.yields.indices)).all())


def _solve_widening(window: Window, may_be_short: bool, search: Search, give_up: float) -> tuple[Model, Outcome]:
    """Values that use an outlet are no plan, so the network is widened there and solved again."""
    network = first_network(window)
    while True:
        model = Model(window, may_be_short, network=network)
        outcome = _solve(model, search, give_up)
        if outcome.values is None or not model.spills(outcome.values):
            return model, outcome
        network = model.wider_network(outcome.values)


def _solve(model: Model, search: Search, give_up: float) -> Outcome:
    def keep(values: Floats, bound: float) -> None:
        if search.keep and not model.spills(values):
            search.keep(_solution(model, values, bound, is_proven=False))

    rules = model.window.problem.rules
    method = least_shortage_then_cost if rules.service == "first" else least_cost
    goal = Goal(rules.gap, search.deadline, keep, give_up=give_up)
    return solve_in_parts(with_estimate(model, model.program, goal, search.memory), goal, method)


def with_estimate(model: Model, program: Program, goal: Goal, memory: dict[str, Floats]) -> Program:
    """The model's program, with an estimate of where its relaxation starts best if that pays."""
    problem = model.window.problem
    joins_products = (np.diff(problem.processes.yields.indptr) > 1).any()
    if joins_products or not program.suits_interior_point:
        return program
    cost = program.weighted() if problem.rules.service == "first" else program.cost
    return with_start(program, cost, model.network, model.goods.ships, goal.sharing(0.5), memory)


def _solution(model: Model, values: Floats, bound: float, is_proven: bool) -> Solution:
    plan = model.plan(values)
    cost = objective(model.window, plan)
    return Solution(plan, cost, min(max(bound, 0.0), cost), "optimal" if is_proven else "time_limit")
