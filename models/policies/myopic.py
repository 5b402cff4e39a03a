"""The transportation-cum-inventory model: each period alone, with stock and backlog carried on."""

from __future__ import annotations

from rollplan.models.engines import solve_window
from rollplan.models.plan import Solution, State
from rollplan.models.policies.interface import STOCK_AND_STORAGE, Policy
from rollplan.models.problem import Problem
from rollplan.models.search import Search
from rollplan.models.window import Window


def window_of(problem: Problem, opening: State) -> Window:
    """The paper's weights w1 and 1 - w1 are doubled, so that an even balance gives the true cost."""
    weight = problem.rules.inventory_weight
    return Window(problem, opening, opening.period + 1, transport_weight=2 * (1 - weight), inventory_weight=2 * weight)


def _solve(problem: Problem, opening: State, search: Search) -> Solution:
    return solve_window(window_of(problem, opening), search, pyomo_model="myopic")


POLICY = Policy("myopic", STOCK_AND_STORAGE, _solve, window=window_of, span=lambda problem: 1)
