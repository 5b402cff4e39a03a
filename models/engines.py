"""Hands a window to the engine that the settings name."""

from __future__ import annotations

from dataclasses import replace
from importlib import import_module
from typing import Literal

from rollplan.models.hedging.hedge import Hedge, hedge_of
from rollplan.models.incumbent import Incumbent
from rollplan.models.plan import NoPlanError, NoPlanInTimeError, Solution
from rollplan.models.scaling import Scale, scale_of
from rollplan.models.search import PATIENCE, Search
from rollplan.models.service import Service
from rollplan.models.standstill import standstill
from rollplan.models.window import Window

PyomoModel = Literal["two_stage", "myopic", "network"]
_OVERTIME = 3
"""Seconds past the deadline in which to better a standstill, within what the watchdog allows."""


def solve_window(window: Window, search: Search, pyomo_model: PyomoModel) -> Solution:
    if (errors := window.problem.errors) is None:
        return _scaled(window, search, pyomo_model)
    hedge = hedge_of(window, errors)
    try:
        return _hedged(hedge, search, pyomo_model)
    except NoPlanError as error:
        if isinstance(error, NoPlanInTimeError) or hedge.window.opening is window.opening:
            raise
    # Only the fractions may have had no room.
    return _hedged(hedge_of(window, errors, may_round=False), search, pyomo_model)


def _hedged(hedge: Hedge, search: Search, pyomo_model: PyomoModel) -> Solution:
    if keep := search.keep:
        search = replace(search, keep=lambda solution: keep(hedge.undone(solution)))
    return hedge.undone(_scaled(hedge.window, search, pyomo_model))


def _scaled(window: Window, search: Search, pyomo_model: PyomoModel) -> Solution:
    """The engines see the window in well-scaled units, and the caller its own."""
    scale, keep = scale_of(window.problem), search.keep
    if keep:
        search = replace(search, keep=lambda solution: keep(scale.undone(solution)))
    return scale.undone(_best_found(scale.applied(window), search, pyomo_model, scale))


def _best_found(window: Window, search: Search, pyomo_model: PyomoModel, scale: Scale) -> Solution:
    """A valid plan comes first, and the best that was found is the answer, however the engine ends."""
    incumbent = Incumbent(window.problem.rules, search.keep, Service(window) if window.problem.ranks_shortage else None)
    if last_resort := standstill(window):
        if not window.network.cell.size:  # no goods, and none wanted
            return replace(last_resort, bound=last_resort.objective, status="optimal")
        incumbent.offer(last_resort)
    waits = last_resort is None and window.problem.rules.on_shortage != "fail"
    overtime = search.deadline + (PATIENCE if waits else _OVERTIME)
    search = replace(search, keep=incumbent.offer, overtime=overtime, may_stand_still=last_resort is not None)
    try:
        return incumbent.or_better(_by_engine(window, search, pyomo_model, scale))
    except NoPlanInTimeError:
        if incumbent.best is None:
            raise
        return incumbent.best


def _by_engine(window: Window, search: Search, pyomo_model: PyomoModel, scale: Scale) -> Solution:
    """An engine raises a bare `NoPlanError` when it has proven that no plan exists. The reason is added here."""
    # A process that only checks whether a policy fits need not load an engine.
    from rollplan.models.tuned import engine
    from rollplan.models.tuned.remedies import why_no_plan

    solve = engine.solve
    if window.problem.rules.engine == "pyomo":
        solve = import_module(f"rollplan.models.readable.{pyomo_model}").solve
    try:
        return solve(window, search)
    except NoPlanError as error:
        if error.args:
            raise
    raise NoPlanError(why_no_plan(window, search, scale))
