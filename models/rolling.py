"""Solve after solve, with each close opening the next."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from rollplan.models.arrays import Floats
from rollplan.models.balance import close
from rollplan.models.costs import price
from rollplan.models.plan import Plan, Solution, State
from rollplan.models.policies import policy_named
from rollplan.models.problem import Problem
from rollplan.models.reasons.worth import Worth, worth_of_limits
from rollplan.models.search import Search

_SECONDS_TO_EXPLAIN = 4
"""After a solve that has used up its time."""


@dataclass(frozen=True)
class Step:
    """One solve, and the part of its plan that is committed."""

    plan: Plan
    costs: dict[str, Floats]
    """For each of `costs.KINDS`, an array over the committed periods."""
    closing: State
    status: str
    objective: float
    bound: float
    gap: float
    seconds: float
    worth: dict[str, Worth] | None = None
    """By kind of limit, over the committed periods."""


def commit(problem: Problem, opening: State, solution: Solution, seconds: float) -> Step:
    reaches_end = solution.plan.periods.stop == len(problem.periods)
    plan = solution.plan.before(problem.committed.stop if reaches_end else opening.period + 1)
    proof = solution.status, solution.objective, solution.bound, solution.gap
    return Step(plan, price(problem, plan), close(problem, opening, plan), *proof, seconds)


def advance(
    problem: Problem, opening: State, memory: dict[str, Floats], keep: Callable[[Solution], None] | None = None
) -> Step:
    """Solves the window that starts at the opening period. `memory` and `keep` are those of `Search`."""
    policy = policy_named(problem.rules.policy)
    started = time.monotonic()
    solution = policy.solve(problem, opening, Search(started + problem.rules.time_limit, keep, memory))
    step = commit(problem, opening, solution, time.monotonic() - started)
    if not problem.explains:
        return step
    if keep:
        keep(solution)
    deadline = max(started + problem.rules.time_limit, time.monotonic() + _SECONDS_TO_EXPLAIN)
    worth = worth_of_limits(policy.window(problem, opening), solution, len(step.plan.periods), deadline)
    return replace(step, worth=worth)


def roll(problem: Problem, opening: State) -> Iterator[Step]:
    memory: dict[str, Floats] = {}
    while opening.period < problem.committed.stop:
        step = advance(problem, opening, memory)
        opening = step.closing
        yield step
