"""Keeps the last plan where it is as good as the cheapest, with little or no more solving."""

from __future__ import annotations

import time
from dataclasses import replace

from rollplan.models.change import NOISE
from rollplan.models.costs import objective
from rollplan.models.plan import Solution
from rollplan.models.search import Search
from rollplan.models.steady.choice import Choice, committed
from rollplan.models.steady.engine import Engine
from rollplan.models.steady.holding import held, on_their_own, replayed
from rollplan.models.tuned.pricing.reach import takes_prices, takes_sweeps
from rollplan.models.window import Window

_SMALL, _SMALL_WITH_SWITCHES = 4000, 100
"""Columns, up to which a second solve takes no time that anyone would notice."""
_EFFORT, _MOMENT = 0.25, 1.0
"""A second solve may take this share of the time that the first took, or so many seconds."""
_LEAST_PRICE = 1e-6
"""The change in the cheapest plan costs at least this share of it, so that a solver can tell."""


def columns(window: Window) -> int:
    return len(window.periods) * (2 * len(window.network.cell) + len(window.network.leg))


def is_large(window: Window) -> bool:
    size = window.problem, len(window.periods), len(window.network.cell), len(window.network.leg)
    return takes_prices(*size) or takes_sweeps(*size)


def offer_as_it_was(choice: Choice) -> None:
    """The last plan for as long as it lasts, or else for as long as this solve commits, and then the cheapest."""
    window, last = choice.window, choice.last
    for periods in dict.fromkeys((last.during(window.periods), last.during(committed(window)))):
        if choice.change and periods:
            choice.offer(replayed(window, last, periods, choice.cheapest.plan))


def kept_on_a_tie(window: Window, solution: Solution) -> Solution:
    """For a method that is no engine."""
    if window.problem.last is None:
        return solution
    offer_as_it_was(choice := Choice(window, window.problem.last, solution, 0))
    return choice.solution()


def offer_ties(choice: Choice, search: Search, engine: Engine, seconds: float) -> None:
    """`seconds` are those of the solve for least cost."""
    window, last = choice.window, choice.last
    shared = last.during(committed(window))
    if is_large(window) or not _differs(choice, shared):
        return
    search = replace(search, deadline=min(search.deadline, time.monotonic() + max(_MOMENT, _EFFORT * seconds)))
    if columns(window) <= (_SMALL_WITH_SWITCHES if window.problem.has_switches else _SMALL):
        # At this price no plan that is out of the budget can gain. It also keeps the parts that alone are as good.
        price = max(choice.slack, _LEAST_PRICE * (choice.cost or 1)) / choice.change
        found = engine.attempt(choice.priced(price, gap=0), replace(search, known=choice.plan))
        choice.offer(found.plan if found else None)
    if _differs(choice, shared) and _may_tie(choice, shared):
        # More may start, since a period that the last plan did not see can need goods from these.
        found = engine.attempt(held(window, last, shared, is_closed=False), search)
        choice.offer(found.plan if found else None)


def repeated(choice: Choice, search: Search, engine: Engine) -> Solution | None:
    """The last plan whatever it costs: a solve that the clock stops would give another at each try."""
    window, last = choice.window, choice.last
    shared = last.during(committed(window))
    if not _differs(choice, shared):
        return choice.solution()
    plan = replayed(window, last, shared, choice.cheapest.plan)
    if plan is None or shared != window.periods or not choice.serves_as_well(plan):
        fixed = held(window, last, shared, is_closed=True)
        found = engine.attempt(fixed, replace(search, known=plan), is_patient=True)
        plan = found.plan if found else None
    return choice.proven(plan, objective(window, plan)) if plan else None


def _may_tie(choice: Choice, periods: range) -> bool:
    """Spares a solve where the last plan leaves more short, as it does on most nights on which demand has moved."""
    if periods.start > choice.window.periods.start:
        return True
    plan = on_their_own(choice.window, choice.last, periods)
    return plan is not None and plan.shortage <= choice.plan.before(periods.stop).shortage * (1 + 1e-9) + NOISE


def _differs(choice: Choice, periods: range) -> bool:
    first = choice.window.periods.start
    return bool(choice.last.changed(choice.plan)[periods.start - first : periods.stop - first].any())
