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
    """A lane or process that takes as long as the window would never be used."""
    window = problem.rules.window
    if window is None or not (
        rolled := range(opening.period, min(problem.committed.stop, len(problem.periods) - window))
    ):
        return []
    lanes, processes = (
        problem.lanes.lead_times(rolled)[1].max(axis=0),
        problem.processes.lead_time.over(rolled).max(axis=0),
    )
    longest = max(lanes.max(initial=0), processes.max(initial=0))
    if longest < window:
        return []
    if lanes.max(initial=0) == longest:
        where = f"from {problem.lane_name(int(np.argmax(lanes)))}, so nothing would leave on that lane"
    else:
        where = f"for {problem.process_name(int(np.argmax(processes)))}, so no run of it would start"
    reason = (
        f"a window of {window} is no longer than the lead_time of {longest:.0f} {where}. "
        f"Set window to {longest + 1:.0f} or more"
    )
    return [Misfit("window", reason)]


def _solve(problem: Problem, opening: State, search: Search) -> Solution:
    return solve_window(window_of(problem, opening), search, pyomo_model="network")


POLICY = Policy("lookahead", OPTIONAL_DATA, _solve, _shape, window_of, _span)
