"""Solves a large window with components or lots."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rollplan.models.costs import objective
from rollplan.models.incumbent import Incumbent
from rollplan.models.plan import Plan, Solution
from rollplan.models.search import Search
from rollplan.models.service import Service
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.formulation.totals import in_running_totals
from rollplan.models.tuned.mrp.factory import Factory
from rollplan.models.tuned.mrp.graph import Course, Entries, Graph
from rollplan.models.tuned.mrp.lot_sizing import Turns, Weights, sweep
from rollplan.models.tuned.mrp.negotiation import Negotiation
from rollplan.models.tuned.mrp.promising import Orders, promise
from rollplan.models.tuned.solver.goal import Goal
from rollplan.models.tuned.solver.lazy_rows import rising_bounds
from rollplan.models.window import Window

_PATIENCE = 80
"""Sweeps with no better plan, after which the search is over."""
_WORTH_A_ROUND = 0.002
"""Of the distance from the bound to the plan."""


def solve(window: Window, search: Search) -> Solution | None:
    """The best plan that was found. It has a bound if it serves all demand, or if service does not come first."""
    rules = window.problem.rules
    incumbent = Incumbent(rules, search.keep, Service(window) if window.problem.ranks_shortage else None)
    factory, planning = Factory(window), search.sharing(0.6)
    textbook = Negotiation(factory)
    fits, starts = textbook.start_lot_for_lot(), [textbook.sweeps(), Negotiation(factory).from_promises()]
    for plans in starts if fits else reversed(starts):
        if incumbent.best is None or (incumbent.best.plan.shortage and planning.seconds_left):
            _follow(plans, window, incumbent, planning)
    if (best := incumbent.best) is None:
        return None
    if rules.service == "first" and best.plan.shortage:
        return best
    model = Model(window, may_be_short=rules.service != "first" and rules.on_shortage != "fail")
    bound = 0.0
    for rounds, higher in enumerate(rising_bounds(in_running_totals(model), Goal(0, search.sharing(0.5).deadline))):
        if higher > best.objective * (1 + 1e-6):  # the plan itself disproves it: rounding error
            break
        gain, bound = higher - bound, max(bound, higher)
        best = replace(best, bound=min(bound, best.objective))
        if best.gap <= rules.gap:
            return replace(best, status="optimal")
        if rounds > 20 and gain < _WORTH_A_ROUND * (best.objective - bound):
            break
    return best


def _follow(plans: Iterator[Plan | None], window: Window, incumbent: Incumbent, search: Search) -> None:
    idle, record = 0, np.full(2, np.inf)
    for plan in plans:
        idle += 1
        if plan is not None:
            incumbent.offer(Solution(plan, objective(window, plan), 0.0, "time_limit"))
        if (best := incumbent.best) and ((now := np.array([best.plan.shortage, best.objective])) < record).any():
            idle, record = 0, now * (1 - 1e-4)
        if idle >= _PATIENCE or not search.seconds_left:
            return


def load() -> None:
    """Compiles the loops, or reads what was compiled before."""
    numbers, table, none = np.zeros(0, np.int64), np.zeros((0, 1)), np.zeros(0)
    entries, course = Entries(np.zeros(1, np.int64), numbers, none), Course(table, table, table)
    kinds = {"ends": table.astype(np.int64), "takes": entries, "gives": entries, "uses": entries}
    graph = Graph._make(kinds.get(name, table) for name in Graph._fields)
    sweep(graph, course, Weights._make([*[table] * 6, True, False]), Turns(numbers, numbers, numbers, table))
    promise(graph, course, Orders(numbers, numbers, none, numbers, entries, table > 0))
