"""Solves a window."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Floats, summed
from rollplan.models.costs import objective
from rollplan.models.limits import KINDS
from rollplan.models.plan import NoPlanError, NoPlanInTimeError, Solution
from rollplan.models.search import Search
from rollplan.models.service import Service
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.formulation.outlets import first_network
from rollplan.models.tuned.known import near_last_plan, values_of
from rollplan.models.tuned.pricing.reach import (
    has_co_products,
    is_lumpy,
    may_lose_fractions,
    takes_prices,
    takes_sweeps,
    takes_sweeps_alone,
)
from rollplan.models.tuned.program import TOLERANCE, Program
from rollplan.models.tuned.solver.goal import Goal
from rollplan.models.tuned.solver.measures import measures_then_cost
from rollplan.models.tuned.solver.service import Outcome, least_cost, least_shortage_then_cost
from rollplan.models.window import Window

_SECONDS_TO_SERVE_ALL = 1
"""The least time in which to look for a plan with no shortage."""


def solve(window: Window, search: Search) -> Solution:
    """Raises a bare `NoPlanError` if no plan exists."""
    rules, is_short = window.problem.rules, False
    size = len(window.periods), len(window.network.cell), len(window.network.leg)
    if takes_sweeps(window.problem, *size) and window.change is None:  # sweeps take no price on change
        from rollplan.models.tuned.mrp import engine as mrp

        if swept := mrp.solve(window, search):
            if swept.status == "optimal" or takes_sweeps_alone(size[0] * size[1], swept.bound > 0):
                return swept
            if search.keep:
                search.keep(swept)
            # The sweeps seldom leave a shortage unless there must be one.
            search, is_short = replace(search, overtime=-math.inf, known=swept.plan), swept.plan.shortage > 0
    elif takes_prices(window.problem, *size):
        # Numba is slow to load, and a small network has no use for it.
        from rollplan.models.tuned.pricing import engine as pricing
        from rollplan.models.tuned.pricing import ranked

        if window.problem.ranks_shortage:
            priced, is_final = ranked.solve(window, search, _may_cover_demand(window))
        else:
            priced, is_final = pricing.solve(window, search)
        if priced and is_final:
            return priced
        is_short = priced is not None and priced.shortage_bound > TOLERANCE
        if priced and search.keep:
            search.keep(priced)
            search = replace(search, overtime=-math.inf)
        if priced and may_lose_fractions(window.problem, size[0]):  # rounding a relaxation gives far worse plans
            search = replace(search, known=priced.plan)
    must_serve = rules.on_shortage == "fail"
    outcome = None
    # A plan with no shortage is the best in service, and the model without shortage is smaller and tighter.
    if must_serve or (rules.service == "first" and not is_short and _may_cover_demand(window)):
        give_up = math.inf if must_serve else time.monotonic() + max(search.seconds_left / 2, _SECONDS_TO_SERVE_ALL)
        model, outcome = _solve_widening(window, False, search, give_up)
    if outcome is None or (outcome.values is None and not must_serve):
        if time.monotonic() > max(search.deadline, search.overtime):
            raise _out_of_time(window)
        model, outcome = _solve_widening(window, True, search, math.inf)
    if outcome.values is not None:
        solution = _solution(model, outcome)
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
    raise _out_of_time(window)


def _out_of_time(window: Window) -> NoPlanInTimeError:
    period, rules = window.problem.periods[window.opening.period], window.problem.rules
    return NoPlanInTimeError(
        f"No plan for period {period} was found within the time_limit of {rules.time_limit_in_words}. "
        f"{rules.or_shorter_window('Raise `time_limit`')}"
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
    service = Service(window) if may_be_short and window.problem.ranks_shortage else None
    twins = may_lose_fractions(window.problem, len(window.periods)) and not is_lumpy(window.problem)
    while True:
        model = Model(window, may_be_short, network=network, service=service, twins=twins)
        outcome, has_kept = _solve(model, search, give_up)
        if outcome.values is None or not model.spills(outcome.values):
            return model, outcome
        network = model.wider_network(outcome.values)
        if has_kept:
            search = replace(search, overtime=-math.inf)


def _solve(model: Model, search: Search, give_up: float) -> tuple[Outcome, bool]:
    """Also tells whether a plan was passed on."""
    least_shortage, has_kept = 0.0, False

    def note_shortage(bound: float) -> None:
        nonlocal least_shortage
        least_shortage = max(least_shortage, bound)

    def keep(values: Floats, bound: float) -> None:
        nonlocal has_kept
        if search.keep and not model.spills(values):
            search.keep(_solution(model, Outcome(values, bound, is_proven=False, shortage_bound=least_shortage)))
            has_kept = True

    rules = model.window.problem.rules
    method = least_shortage_then_cost if rules.service == "first" else least_cost
    goal = Goal(
        *(rules.gap, search.deadline, keep),
        give_up=give_up,
        overtime=search.overtime,
        # A model with no shortage would hold its bound to plans that have none.
        may_stand_still=search.may_stand_still and model.goods.deficit.size > 0,
        note_shortage=note_shortage,
        is_futile=model.spills,
        stays_near=search.stays_near,
        needs_bound=not (search.stays_near and model.window.change),
    )
    # An estimate leaves each site all or nothing, which is a bad start for a fair share.
    is_plain = not (model.measures and rules.fair_share) and "twin" not in model.rows
    program = with_estimate(model, model.program, goal) if is_plain else model.program
    if search.known is not None:
        program = replace(program, known=values_of(model, search.known, goal))
    if not search.stays_near or program.known is None:
        program = replace(program, hint=near_last_plan(model, goal))
    if model.measures and program.service.any():
        measures = model.measures.matrix(len(program.cost))
        return measures_then_cost(model.measures.service, measures, program, goal), has_kept
    return method(program, goal), has_kept


def with_estimate(model: Model, program: Program, goal: Goal) -> Program:
    """The model's program, with an estimate of where its relaxation starts best if that pays."""
    problem = model.window.problem
    if has_co_products(problem) or problem.processes.components.nnz or not program.is_large_and_linear:
        return program
    from rollplan.models.tuned.pricing.estimate import with_start

    per_shortage = program.shortage_price * (problem.rules.service == "first")
    return with_start(program, per_shortage, goal.with_overtime().sharing(0.5))


def _solution(model: Model, outcome: Outcome) -> Solution:
    assert outcome.values is not None
    plan = model.plan(outcome.values)
    cost = objective(model.window, plan)
    bound, least = min(max(outcome.bound, 0.0), cost), outcome.shortage_bound
    return Solution(plan, cost, bound, "optimal" if outcome.is_proven else "time_limit", shortage_bound=least)
