"""The whole network over several periods at once."""

from __future__ import annotations

import numpy as np

from rollplan.models.engines import solve_window
from rollplan.models.plan import Solution, State
from rollplan.models.policies.interface import OPTIONAL_DATA, Misfit, Policy
from rollplan.models.problem import Problem
from rollplan.models.search import Search
from rollplan.models.window import Window


def window_of(problem: Problem, opening: State) -> Window:
    return Window(problem, opening, min(len(problem.periods), opening.period + _span(problem)))


def _span(problem: Problem) -> int:
    return min(len(problem.periods), problem.rules.window or len(problem.periods))


def _shape(problem: Problem, opening: State) -> list[Misfit]:
    """A lane that takes as long as the window would never be used."""
    window, lanes = problem.rules.window, problem.lanes
    if window is None or not len(lanes):
        return []
    rolled = range(opening.period, min(problem.committed.stop, len(problem.periods) - window))
    if not rolled:
        return []
    lead_time = lanes.lead_time.over(rolled).max(axis=0)
    slowest = int(np.argmax(lead_time))
    if lead_time[slowest] < window:
        return []
    reason = (
        f"a window of {window} is no longer than the lead_time of {lead_time[slowest]:.0f} from "
        f"{problem.lane_name(slowest)}, so nothing would leave on that lane. "
        f"Set window to {lead_time[slowest] + 1:.0f} or more"
    )
    return [Misfit("window", reason)]


def _solve(problem: Problem, opening: State, search: Search) -> Solution:
    return solve_window(window_of(problem, opening), search, pyomo_model="network")


POLICY = Policy("lookahead", OPTIONAL_DATA, _solve, _shape, window_of, _span)
