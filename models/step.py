"""The part of a solve that is committed. This loads no engine, which only the solver's process needs."""

from __future__ import annotations

from dataclasses import dataclass, replace

from rollplan.models.arrays import Floats
from rollplan.models.balance import close
from rollplan.models.claims import Claims, claims_of
from rollplan.models.costs import price
from rollplan.models.limits import Worth
from rollplan.models.plan import Plan, Solution, State
from rollplan.models.problem import Problem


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
    shortage: float
    """Over the whole window, as `objective` is."""
    shortage_bound: float | None
    """None where service does not come first."""
    seconds: float
    worth: dict[str, Worth] | None = None
    """By kind of limit, over the committed periods."""
    claims: Claims | None = None
    """Of the committed periods, if there are priorities or `fair_share`."""
    spent: float = 0.0
    """As in `Solution`, over the whole window."""
    unfrozen: float = 0.0
    """Of the committed periods."""


def commit(problem: Problem, opening: State, solution: Solution, seconds: float) -> Step:
    reaches_end = solution.plan.periods.stop == len(problem.periods)
    plan = solution.plan.before(problem.committed.stop if reaches_end else opening.period + 1)
    shortage = solution.plan.shortage
    least = min(solution.shortage_bound, shortage) if problem.rules.service == "first" else None
    proof = solution.status, solution.objective, solution.bound, solution.gap, shortage, least
    closing, claims = close(problem, opening, plan), None
    if problem.priorities or problem.rules.fair_share:
        claims = claims_of(problem, opening, plan.periods)
        closing = replace(closing, accounts=claims.closed(claims.shortage(plan), opening.accounts))
    costs = price(problem, plan)
    paid = sum(float(cost.sum()) for kind, cost in costs.items() if kind != "supply")
    closing = replace(closing, allowance=opening.allowance + problem.rules.steady * paid - solution.spent)
    unfrozen = 0.0 if solution.unfrozen is None else float(solution.unfrozen[: len(plan.periods)].sum())
    return Step(plan, costs, closing, *proof, seconds, claims=claims, spent=solution.spent, unfrozen=unfrozen)
