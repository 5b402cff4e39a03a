"""Solves a large window by prices."""

from __future__ import annotations

import math
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.costs import objective
from rollplan.models.incumbent import Incumbent
from rollplan.models.limits import KINDS
from rollplan.models.plan import NoPlanError, Solution
from rollplan.models.search import Search
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.formulation.outlets import first_network
from rollplan.models.tuned.pricing.flows import Flows
from rollplan.models.tuned.pricing.lost_sales import engine as lost_sales
from rollplan.models.tuned.pricing.lost_sales.whole import Whole
from rollplan.models.tuned.pricing.reach import is_lumpy, packed, takes_prices_alone
from rollplan.models.tuned.pricing.rounds import Proof, Rounds, rounds_of
from rollplan.models.tuned.pricing.runs import Outputs, within_limits
from rollplan.models.tuned.pricing.stand_in import carried_over, holds_back_fractions, loses_fractions, with_runs_fixed
from rollplan.models.tuned.solver.goal import Goal
from rollplan.models.window import Window

_PATIENCE = 8
"""Rounds with little gain, after which HiGHS takes over."""
_RELAXATION_SHARE = 0.3
"""Of the time, for the bound that a stand-in lacks."""


def solve(window: Window, search: Search) -> tuple[Solution | None, bool]:
    """The best plan that was found, and whether that is the last word. Raises a bare `NoPlanError` if none exists."""
    problem, rules = window.problem, window.problem.rules
    is_alone = takes_prices_alone(problem, len(window.periods) * len(window.network.cell))
    search = search if is_alone else search.sharing(0.5)
    patience = math.inf if is_alone else 1 if is_lumpy(problem) else _PATIENCE
    solution = None
    if packed(problem).any():
        solution = _by_stand_in(window, search, patience)
    elif not loses_fractions(window).any() and not holds_back_fractions(window):
        solution = _as_flows(window, search, patience, may_be_short=rules.on_shortage != "fail")
    else:
        if rules.service == "first":  # with no shortage, flows are whole
            with suppress(NoPlanError):
                give_up = time.monotonic() + search.seconds_left / 3
                solution = _as_flows(window, search, patience, may_be_short=False, give_up=give_up)
        if solution is None and _has_shelves(window):
            solution = lost_sales.solve(window, search)
        solution = solution or _by_stand_in(window, search, patience)
    return solution, solution is not None and (is_alone or solution.status == "optimal")


def _has_shelves(window: Window) -> bool:
    """A shelf knows of one safety stock, and so not of a hedge's tiers."""
    return window.problem.rules.on_shortage == "lost" and len(window.periods) > 1 and window.tiers is None


def _as_flows(
    window: Window, search: Search, patience: float, may_be_short: bool, give_up: float = math.inf
) -> Solution | None:
    network, gap = first_network(window), window.problem.rules.gap
    goal = Goal(gap, search.deadline, give_up=give_up, overtime=search.overtime)
    while True:
        model = Model(window, may_be_short, network=network)
        if not network.cell.size or (window.problem.rules.whole_units and not model.goods.is_whole.all()):
            return None
        rounds = _rounds(model, goal, search, patience)
        if rounds.is_hopeless:
            raise NoPlanError
        if rounds.gap <= gap or not rounds.spills or (rounds.values is not None and not goal.seconds_left):
            return None if rounds.values is None else _solution(model, rounds)
        network = model.wider_network(rounds.flows.moved(rounds.prices.basis.flow))


def _by_stand_in(window: Window, search: Search, patience: float) -> Solution | None:
    rules, (proof, runs) = window.problem.rules, relaxed(window, search.sharing(_RELAXATION_SHARE))
    incumbent, substitute = Incumbent(rules, search.keep), with_runs_fixed(window, runs)

    def carry_over(found: Solution | None) -> None:
        if found and (plan := found.plan if substitute is window else carried_over(window, runs, found.plan)):
            cost, shortage = objective(window, plan), plan.shortage * (rules.service == "first")
            bound, is_proven = min(max(proof.bound(shortage), 0.0), cost), proof.gap(cost, shortage) <= rules.gap
            solution = Solution(plan, cost, bound, shortage_bound=proof.shortage)
            incumbent.offer(solution if is_proven else replace(solution, status="time_limit"))

    with suppress(NoPlanError):  # other runs may leave a plan
        search = replace(search, keep=carry_over)
        if substitute is not window and _has_shelves(substitute) and loses_fractions(substitute).any():
            carry_over(lost_sales.solve(substitute, search))
        else:
            if loses_fractions(substitute).any():
                substitute = Whole(substitute, substitute.network, lost=0.0).window
            carry_over(_as_flows(substitute, search, patience, may_be_short=rules.on_shortage != "fail"))
    return incumbent.best


def relaxed(window: Window, search: Search) -> tuple[Proof, Floats]:
    """In fractions, and with each output made alone. Gives its bounds, and the runs that it calls for."""
    rules = window.problem.rules
    model = Model(window, may_be_short=rules.on_shortage != "fail")
    outputs = Outputs(model)
    flows = Flows(outputs.program, barred=model.goods.spilled.span)
    del model
    rounds = Rounds(flows, Goal(rules.gap, search.deadline), rules.service == "first")
    rounds.run(patience=1)
    if rounds.is_hopeless:
        raise NoPlanError
    values = flows.moved(rounds.prices.basis.flow) if rounds.values is None else rounds.values
    return rounds.proof, within_limits(window, outputs.runs(values))


def _rounds(model: Model, goal: Goal, search: Search, patience: float) -> Rounds:
    def keep(values: Floats, bound: float) -> None:
        if search.keep:
            search.keep(_solution(model, rounds))

    rounds = rounds_of(model, replace(goal, keep=keep))
    rounds.run(patience)
    return rounds


def _solution(model: Model, rounds: Rounds) -> Solution:
    assert rounds.values is not None
    plan = model.plan(rounds.values)
    cost = objective(model.window, plan)
    bound, is_proven = min(max(rounds.bound, 0.0), cost), rounds.gap <= rounds.goal.gap
    solution = Solution(
        plan, cost, bound, "optimal" if is_proven else "time_limit", shortage_bound=rounds.proof.shortage
    )
    if (price := rounds.worth()) is None or model.program.switches.any():
        return solution
    by_row = np.zeros(len(model.program.role))
    by_row[rounds.flows.rows] = price[:-1]
    return replace(solution, prices={kind: model.rows[kind].spread(by_row) for kind in KINDS})
