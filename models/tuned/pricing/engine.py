"""Solves a large window by prices."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.costs import objective
from rollplan.models.limits import KINDS
from rollplan.models.plan import NoPlanError, Solution
from rollplan.models.search import Search
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.formulation.outlets import first_network
from rollplan.models.tuned.pricing.flows import Flows
from rollplan.models.tuned.pricing.reach import takes_prices_alone
from rollplan.models.tuned.pricing.rounds import Rounds
from rollplan.models.tuned.solver.goal import Goal
from rollplan.models.window import Window

_PATIENCE = 8
"""Rounds with little gain, after which HiGHS takes over."""


def solve(window: Window, search: Search) -> tuple[Solution | None, bool]:
    """The best plan that was found, and whether that is the last word. Raises a bare `NoPlanError` if none exists."""
    problem, rules, network = window.problem, window.problem.rules, first_network(window)
    is_alone = takes_prices_alone(problem, len(window.periods) * len(network.cell))
    goal = Goal(rules.gap, (search if is_alone else search.sharing(0.5)).deadline, overtime=search.overtime)
    while True:
        model = Model(window, may_be_short=rules.on_shortage != "fail", network=network)
        if rules.whole_units and not model.goods.is_whole.all():  # lost sales of fractions: flows would not be whole
            return None, False
        rounds = _rounds(model, goal, search, math.inf if is_alone else 1 if problem.has_switches else _PATIENCE)
        if rounds.is_hopeless:
            raise NoPlanError
        if rounds.gap <= rules.gap or not rounds.spills:
            break
        if rounds.values is not None and not goal.seconds_left:
            break
        network = model.wider_network(rounds.flows.moved(rounds.prices.basis.flow))
    if rounds.values is None:
        return None, False
    solution = _solution(model, rounds)
    return solution, is_alone or solution.status == "optimal"


def _rounds(model: Model, goal: Goal, search: Search, patience: float) -> Rounds:
    def keep(values: Floats, bound: float) -> None:
        if search.keep:
            search.keep(_solution(model, rounds))

    flows = Flows(model.program, barred=model.goods.spilled.span)
    rounds = Rounds(flows, replace(goal, keep=keep), model.window.problem.rules.service == "first")
    rounds.run(patience)
    return rounds


def _solution(model: Model, rounds: Rounds) -> Solution:
    assert rounds.values is not None
    plan = model.plan(rounds.values)
    cost = objective(model.window, plan)
    bound, is_proven = min(max(rounds.bound, 0.0), cost), rounds.gap <= rounds.goal.gap
    solution = Solution(
        plan, cost, bound, "optimal" if is_proven else "time_limit", shortage_bound=rounds.shortage_bound
    )
    if (price := rounds.worth()) is None or model.program.switches.any():
        return solution
    by_row = np.zeros(len(model.program.role))
    by_row[rounds.flows.rows] = price[:-1]
    return replace(solution, prices={kind: model.rows[kind].spread(by_row) for kind in KINDS})
