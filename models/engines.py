"""Hands a window to the engine that the settings name."""

from __future__ import annotations

from importlib import import_module
from typing import Literal

from rollplan.models.plan import NoPlanError, Solution
from rollplan.models.search import Search
from rollplan.models.window import Window


def solve_window(window: Window, search: Search, pyomo_model: Literal["two_stage", "myopic", "network"]) -> Solution:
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
    raise NoPlanError(why_no_plan(window, search))
