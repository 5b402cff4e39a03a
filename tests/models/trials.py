"""What the property tests do with a network: solve it, compare two solves, and audit the plan."""

import math
import time
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from rollplan.checks.audit import audit
from rollplan.data.arrays.problem import build_problem
from rollplan.data.arrays.results import step_rows
from rollplan.models.plan import NoPlanError
from rollplan.models.policies import policy_named
from rollplan.models.rolling import roll
from rollplan.models.search import Search
from rollplan.models.step import commit
from tests.projects import inputs_of, problem_of

ENGINES = "tuned", "pyomo"


class Score(NamedTuple):
    """What a solve minimises, in order. Shortage counts only when service comes first. Both are inf with no plan."""

    shortage: float
    cost: float

    def equals(self, other, gap=0):
        return _near(self.shortage, other.shortage) and _near(self.cost, other.cost, gap)

    def no_worse_than(self, other):
        if not _near(self.shortage, other.shortage):
            return self.shortage < other.shortage
        return self.cost < other.cost or _near(self.cost, other.cost)


NO_PLAN = Score(math.inf, math.inf)


def _near(one, other, gap=0):
    return math.isclose(one, other, rel_tol=1e-7 + gap, abs_tol=1e-4)


def solve(problem, opening, engine):
    """The first window's solution, or None if there is no plan."""
    problem = replace(problem, rules=replace(problem.rules, engine=engine))
    # With somewhere to keep plans, as under the watchdog, an engine also runs its code that passes them on.
    search = Search(time.monotonic() + problem.rules.time_limit, [].append)
    try:
        return policy_named(problem.rules.policy).solve(problem, opening, search)
    except NoPlanError:
        return None


def score(problem, solution):
    if solution is None:
        return NO_PLAN
    return Score(solution.plan.shortage if problem.rules.service == "first" else 0, solution.objective)


def first_score(tables, settings):
    problem, opening = problem_of(tables, **settings)
    return score(problem, solve(problem, opening, problem.rules.engine))


def assert_engines_agree(tables, settings):
    """Tells if there was a plan."""
    return all(agreed_solutions(*problem_of(tables, **settings)))


def agreed_solutions(problem, opening):
    """The tuned engine's, ending on None if there is no plan.

    The engines must agree window by window from the same opening state, since ties would part their ways.
    """
    gap, agreed = problem.rules.gap, []
    while opening.period < problem.committed.stop:
        solutions = {engine: solve(problem, opening, engine) for engine in ENGINES}
        scores = {engine: score(problem, solution) for engine, solution in solutions.items()}
        assert scores["tuned"].equals(scores["pyomo"], gap), f"period {opening.period}: {scores}"
        agreed.append(solutions["tuned"])
        if scores["tuned"] == NO_PLAN:
            break
        for engine, solution in solutions.items():
            proof = f"{engine}: {solution.status}, {solution.objective} against a bound of {solution.bound}"
            assert solution.status == "optimal", proof
            assert _near(solution.bound, solution.objective, gap), proof
        opening = commit(problem, opening, solutions["pyomo"], 0).closing
    return agreed


def assert_valid(tables, settings):
    """The rolled plan passes the audit, and commits each period once. Gives its steps, or None if there is no plan."""
    inputs = inputs_of(tables, **settings)
    problem, opening = build_problem(inputs)
    try:
        steps = list(roll(problem, opening))
    except NoPlanError:
        return None
    assert [period for step in steps for period in step.plan.periods] == list(problem.committed)
    parts = [step_rows(problem, inputs.calendar, step) for step in steps]
    results = {name: pl.concat(part[name] for part in parts if name in part) for name in parts[0]}
    faults = [finding.detail for finding in audit(inputs, results) if not finding.passed]
    assert not faults, f"{problem.rules.engine}: {faults}"
    return steps


def rolled_score(tables, settings):
    """What the committed periods come to, less the cost of supply, which no solve counts."""
    problem, opening = problem_of(tables, **settings)
    try:
        steps = list(roll(problem, opening))
    except NoPlanError:
        return NO_PLAN
    cost = sum(costs.sum() for step in steps for kind, costs in step.costs.items() if kind != "supply")
    return Score(sum(step.plan.shortage for step in steps) if problem.rules.service == "first" else 0, cost)
