"""Solves a small window whose cost has a budget, from a known plan that keeps it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rollplan.models.costs import objective
from rollplan.models.plan import NoPlanInTimeError, Solution
from rollplan.models.search import Search
from rollplan.models.service import Service
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.formulation.outlets import first_network
from rollplan.models.tuned.known import values_of
from rollplan.models.tuned.solver.branching import branch
from rollplan.models.tuned.solver.goal import Goal
from rollplan.models.tuned.solver.service import with_shortage_at_most
from rollplan.models.window import Window

_NODES = 500


def solve(window: Window, search: Search) -> Solution:
    """No measure of service gets worse than the known plan's. Nothing is claimed of the result but that it is valid."""
    rules, known = window.problem.rules, search.known
    assert known is not None
    assert window.change is not None
    may_be_short = known.shortage > 0 or (rules.service == "economic" and rules.on_shortage != "fail")
    service = Service(window) if may_be_short and window.problem.ranks_shortage else None
    network = window.network_with(np.concatenate([first_network(window).cell, known.cell]))
    model = Model(window, may_be_short, network=network, outlets=False, service=service)
    program, goal = model.program, Goal(rules.gap, search.deadline, nodes=_NODES)
    limits = [(model.unpriced.cost, window.change.budget - model.unpriced.offset)]
    if service and model.measures:
        limits += zip(model.measures.matrix(len(program.cost)).toarray(), service.measures(known), strict=True)
    elif may_be_short and rules.service == "first":
        limits.append((program.service, known.shortage))
    for row, most in limits:
        program = with_shortage_at_most(replace(program, service=row), most)
    per = max(1.0, float(np.max(window.change.more)))
    program = replace(program, cost=program.cost / per, row_offset=program.row_offset / per)
    values, _ = branch(program, program.whole, goal, values_of(model, known, goal))
    if values is None:
        raise NoPlanInTimeError
    plan = model.plan(values)
    return Solution(plan, objective(window, plan), 0.0, "time_limit")
