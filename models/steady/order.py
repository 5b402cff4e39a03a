"""The order of a solve that has a last plan: the frozen periods, service, cost, and then change."""

from __future__ import annotations

import time
from dataclasses import replace
from functools import partial

from rollplan.models.change import LastPlan
from rollplan.models.costs import objective
from rollplan.models.plan import Plan, Solution
from rollplan.models.search import Search
from rollplan.models.steady.choice import Choice, committed, weights
from rollplan.models.steady.engine import Engine
from rollplan.models.steady.frozen import frozen_periods, owning_up, solve_frozen
from rollplan.models.steady.holding import replayed
from rollplan.models.steady.nearby import nearby
from rollplan.models.steady.spending import spend
from rollplan.models.steady.ties import is_large, offer_as_it_was, offer_ties, repeated
from rollplan.models.window import Window

_BEFORE_SPENDING, _BEFORE_A_TIE = 0.6, 0.9
"""The share of the time that goes to the least cost."""


def solve_steadily(window: Window, search: Search, engine: Engine) -> Solution:
    last = window.problem.last
    if last is None or not last.during(window.periods):
        return engine.solve(window, search)
    solution: Solution | None
    if periods := frozen_periods(window, last):
        within = partial(_nearest, last, engine)
        if not last.is_given_up and (solution := solve_frozen(window, last, search, engine, within)):
            return solution
        if keep := search.keep:
            search = replace(search, keep=lambda solution: keep(owning_up(solution, last, periods)))
    if last.is_given_up:
        solution = engine.solve(replace(window, problem=replace(window.problem, last=None)), search)
    else:
        solution = _nearest(last, engine, window, search)
    assert solution is not None
    return owning_up(solution, last, periods) if periods else solution


def _nearest(last: LastPlan, engine: Engine, window: Window, search: Search) -> Solution | None:
    """None if a window with closed periods has no plan."""
    rules, started = window.problem.rules, time.monotonic()
    is_open = bool(weights(window, last).any())
    is_whole = last.during(window.periods) == window.periods
    as_it_was = replayed(window, last, window.periods) if is_whole and is_open and _starts_early(window, last) else None
    if near := nearby(window, last, search, engine):
        search = replace(search, known=near, stays_near=True)
    first = replace(search.sharing(_share(window, last, as_it_was) if is_open else 1), known=search.known or as_it_was)
    if last.is_repeated and as_it_was and search.keep:
        # Should the solver be stopped, this is the plan that it leaves.
        search.keep(Solution(as_it_was, objective(window, as_it_was), 0.0, "time_limit"))
        first = replace(first, keep=None)
    if rules.on_shortage == "fail":  # with no plan yet, the rest of the time is better spent on finding one
        first = replace(first, overtime=search.deadline)
    cheapest = engine.attempt(window, first, is_patient=True) if window.closed else engine.solve(window, first)
    if cheapest is None or not is_open:
        return cheapest
    seconds, quiet = time.monotonic() - started, replace(search, keep=None, known=None)
    choice = Choice(window, last, cheapest, _allowance(window, cheapest.objective))
    if last.is_repeated and (solution := repeated(choice, quiet, engine)):
        return solution
    offer_as_it_was(choice)
    choice.offer(near)
    if choice.change and search.keep:
        search.keep(choice.solution())
    if rules.steady and choice.slack > 0:
        spend(choice, quiet, engine, seconds)
    else:
        offer_ties(choice, quiet, engine, seconds)
    return choice.solution()


def _starts_early(window: Window, last: LastPlan) -> bool:
    """Prices and sweeps take no start, so a large window tries the last plan only if its own differs."""
    return last.is_repeated or not is_large(window)


def _share(window: Window, last: LastPlan, as_it_was: Plan | None) -> float:
    if last.is_repeated:
        return 1 if as_it_was and committed(window) == window.periods else _BEFORE_SPENDING
    if window.problem.rules.steady:
        return _BEFORE_SPENDING
    return 1 if is_large(window) else _BEFORE_A_TIE


def _allowance(window: Window, cost: float) -> float:
    """`steady` of the window's cost, and of the whole plan's as far as this solve can see it."""
    problem, steady = window.problem, window.problem.rules.steady
    ahead = min(window.stop, problem.committed.stop) - window.periods.start
    share = 1 if window.stop == len(problem.periods) else ahead / len(window.periods)
    return max(0.0, min(steady * cost, steady * cost * share + window.opening.allowance))
