"""Solve after solve, with each close opening the next."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from rollplan.models.plan import Solution, State
from rollplan.models.policies import policy_named
from rollplan.models.problem import Problem
from rollplan.models.reasons.worth import worth_of_limits
from rollplan.models.search import Search
from rollplan.models.step import Step, commit

_SECONDS_TO_EXPLAIN = 4
"""After a solve that has used up its time."""


def advance(problem: Problem, opening: State, keep: Callable[[Solution], None] | None = None) -> Step:
    """Solves the window that starts at the opening period. `keep` is that of `Search`."""
    policy = policy_named(problem.rules.policy)
    started = time.monotonic()
    solution = policy.solve(problem, opening, Search(started + problem.rules.time_limit, keep))
    step = commit(problem, opening, solution, time.monotonic() - started)
    if not problem.explains:
        return step
    if keep:
        keep(solution)
    deadline = max(started + problem.rules.time_limit, time.monotonic() + _SECONDS_TO_EXPLAIN)
    worth = worth_of_limits(policy.window(problem, opening), solution, len(step.plan.periods), deadline)
    return replace(step, worth=worth)


def roll(problem: Problem, opening: State) -> Iterator[Step]:
    while opening.period < problem.committed.stop:
        step = advance(problem, opening)
        opening = step.closing
        yield step
