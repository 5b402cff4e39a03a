"""The frozen fence: in its periods, the last plan's loads and runs come before service and cost."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Rates
from rollplan.models.change import ChangePrice, LastPlan, overlap
from rollplan.models.plan import Solution
from rollplan.models.problem import Problem
from rollplan.models.search import Search
from rollplan.models.steady.cutting import cut_to_fit
from rollplan.models.steady.engine import Engine
from rollplan.models.steady.holding import held, on_their_own
from rollplan.models.steady.ties import is_large
from rollplan.models.window import Window

_ADDING = 8
"""A unit that is added counts as so many that are cut, so that a load which lacks goods is cut, and none is sent."""
_MARGIN = 4
"""How many times a shortage outweighs the dearest charge, and a change the longest shortage."""
_CLOSE = 1e-6
"""The gap of the solve for the least change."""

Within = Callable[[Window, Search], Solution | None]
"""Solves a window whose frozen periods are settled."""


def frozen_periods(window: Window, last: LastPlan) -> range:
    first = window.problem.committed.start
    return overlap(last.during(window.periods), range(first, first + window.problem.rules.frozen))


def solve_frozen(window: Window, last: LastPlan, search: Search, engine: Engine, within: Within) -> Solution | None:
    """With the frozen periods as they were, or else as nearly as can be. None if not even that was found."""
    periods = frozen_periods(window, last)

    def held_to(starts: LastPlan, search: Search) -> Solution | None:
        if keep := search.keep:
            search = replace(search, keep=lambda solution: keep(owning_up(solution, last, periods)))
        solution = within(held(window, starts, periods, is_closed=True), search)
        return solution and owning_up(solution, last, periods)

    # Where demand must be met, a solve that has no plan at its deadline is stopped.
    first = search.sharing(0.7) if window.problem.rules.on_shortage == "fail" else search
    # On a large network, a solve would be slow to find that they cannot stay.
    may_stay = periods.start > window.periods.start or on_their_own(window, last, periods) is not None
    if may_stay and (solution := held_to(last, first)):
        return solution
    priced = _for_least_change(window, periods)
    nearest = engine.attempt(priced, replace(search.sharing(0.4), keep=None, known=cut_to_fit(priced)), True)
    if nearest is None:
        return None
    known = nearest.plan if nearest.plan.periods == window.periods else None
    return held_to(last.with_starts_of(nearest.plan), replace(search, known=known))


def owning_up(solution: Solution, last: LastPlan, periods: range) -> Solution:
    """With the frozen units that it changes."""
    plan = solution.plan
    return replace(solution, unfrozen=last.changed(plan) * np.isin(plan.periods, periods))


def _for_least_change(window: Window, periods: range) -> Window:
    """One objective in which a change outweighs a shortage, and that any cost if service comes first."""
    problem, rules, gap = window.problem, window.problem.rules, window.problem.rules.gap
    if is_large(window):  # only as far as the frozen loads and runs reach
        lead_times = problem.lanes.lead_times(periods)[1], problem.processes.lead_time.over(periods)
        reach = periods.stop + int(max(each.max(initial=0) for each in lead_times))
        window = replace(window, stop=min(window.stop, reach), tiers=None)
    else:
        gap = min(gap, _CLOSE)
    size = len(window.periods)
    price = _MARGIN * _dearest(problem)
    if rules.service == "first":
        layers = tuple(replace(layer, value=layer.value + price) for layer in problem.shortage_cost.layers)
        problem = replace(problem, shortage_cost=Rates(problem.shortage_cost.shape, price, layers))
        price *= _MARGIN
    problem = replace(problem, rules=replace(rules, service="economic", gap=gap))
    # The first period weighs twice as much as the last: it alone is committed when the window rolls.
    less = price * size * np.isin(window.periods, periods) * np.linspace(2, 1, size)
    return replace(window, problem=problem, change=ChangePrice(_ADDING * less, less))


def _dearest(problem: Problem) -> float:
    lanes, processes = problem.lanes, problem.processes
    charges = (
        *(lanes.unit_cost, lanes.fixed_cost, lanes.container_cost, processes.unit_cost, processes.setup_cost),
        *(problem.holding_cost, problem.shortage_cost, problem.safety_penalty, problem.overtime_cost),
    )
    values = [layer.value for rates in charges for layer in rates.layers]
    values += [layer.value * problem.space.max() for layer in problem.overflow_cost.layers]
    return max((float(each[np.isfinite(each)].max(initial=0)) for each in values), default=0.0) or 1.0
