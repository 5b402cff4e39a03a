"""Hands a window to the engine that the settings name."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Literal

from rollplan.models.costs import objective
from rollplan.models.hedging.hedge import Hedge, hedge_of
from rollplan.models.incumbent import Incumbent
from rollplan.models.plan import NoPlanError, NoPlanInTimeError, Solution
from rollplan.models.scaling import Scale, scale_of
from rollplan.models.search import PATIENCE, Search
from rollplan.models.service import Service
from rollplan.models.standstill import standstill
from rollplan.models.steady.order import solve_steadily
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
    return scale.undone(solve_steadily(scale.applied(window), search, _Engine(pyomo_model, scale)))


@dataclass(frozen=True)
class _Engine:
    pyomo_model: PyomoModel
    scale: Scale

    def solve(self, window: Window, search: Search) -> Solution:
        """An engine raises a bare `NoPlanError` when it has proven that no plan exists. The reason is added here."""
        try:
            return self._best_found(window, search, is_patient=True)
        except NoPlanError as error:
            if error.args:
                raise
        from rollplan.models.tuned.remedies import why_no_plan

        raise NoPlanError(why_no_plan(window, _with_overtime(window, search, None), self.scale))

    def attempt(self, window: Window, search: Search, is_patient: bool = False) -> Solution | None:
        try:
            return self._best_found(window, search, is_patient)
        except (NoPlanError, RuntimeError):  # a high price on change can be too much for a solver
            return None

    def _best_found(self, window: Window, search: Search, is_patient: bool) -> Solution:
        """A valid plan comes first, and the best that was found is the answer, however the engine ends."""
        problem = window.problem
        incumbent = Incumbent(problem.rules, search.keep, Service(window) if problem.ranks_shortage else None)
        if last_resort := standstill(window):
            if not window.network.cell.size:  # no goods, and none wanted
                return replace(last_resort, bound=last_resort.objective, status="optimal")
            incumbent.offer(last_resort)
        if search.known is not None:
            incumbent.offer(Solution(search.known, objective(window, search.known), 0.0, "time_limit"))
        search = _with_overtime(window, search, incumbent.best) if is_patient else search
        search = replace(search, keep=incumbent.offer, may_stand_still=last_resort is not None)
        try:
            return incumbent.or_better(self._method(window)(window, search))
        except NoPlanError as error:
            # A known plan may lie beyond the ceilings, within which the engine has then found none.
            if incumbent.best is None or not (isinstance(error, NoPlanInTimeError) or search.known):
                raise
            return incumbent.best

    def _method(self, window: Window) -> Callable[[Window, Search], Solution]:
        # A process that only checks whether a policy fits need not load an engine.
        name = "tuned.budget" if window.change and window.change.budget < math.inf else "tuned.engine"
        name = f"readable.{self.pyomo_model}" if window.problem.rules.engine == "pyomo" else name
        solve: Callable[[Window, Search], Solution] = import_module(f"rollplan.models.{name}").solve
        return solve


def _with_overtime(window: Window, search: Search, last_resort: Solution | None) -> Search:
    waits = last_resort is None and window.problem.rules.on_shortage != "fail"
    return replace(search, overtime=max(search.overtime, search.deadline + (PATIENCE if waits else _OVERTIME)))
