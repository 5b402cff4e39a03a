"""What must hold of any hedged network, on seeded random ones."""

import random
import time
from dataclasses import replace

import pytest

from rollplan.models.costs import objective
from rollplan.models.engines import solve_window
from rollplan.models.hedging.hedge import hedge_of
from rollplan.models.plan import NoPlanError
from rollplan.models.policies.lookahead import window_of
from rollplan.models.search import Search
from rollplan.models.tuned.pricing import reach
from tests.factories import factory
from tests.models.trials import ENGINES, NO_PLAN, assert_valid, score, solve
from tests.networks import network, sparse_network
from tests.projects import problem_of

SEEDS = range(12)


def hedged(seed, **settings):
    """A network or factory of the other property tests, with deviations, and some service levels and priorities."""
    draw = [lambda seed: network(seed, "lookahead"), sparse_network, factory][seed % 3]
    (tables, drawn), chance = draw(seed), random.Random(seed)
    ranked = chance.random() < 0.2
    for row in tables["demand"]:
        row["deviation"] = chance.choice([None, 0.2, 0.4, 1.5]) if row["quantity"] else None
        row["deviation"] = row["deviation"] and row["deviation"] * row["quantity"]
        row["priority"] = chance.choice([1, 2]) if ranked else None
    if chance.random() < 0.3:
        costs = tables.setdefault("costs", [])
        costs += [] if any(not {"site", "product", "period"} & row.keys() for row in costs) else [{}]
        for row in costs:
            row["service_level"] = 0.95
    return tables, drawn | {"hedge": True, "time_limit": 20} | settings


def restated(seed):
    tables, settings = hedged(seed)
    problem, opening = problem_of(tables, **settings)
    window = window_of(problem, opening)
    return hedge_of(window, problem.errors).window if problem.errors else window


def solved(window, engine):
    problem = replace(window.problem, rules=replace(window.problem.rules, engine=engine))
    search = Search(time.monotonic() + 300, [].append)  # the first call may have to compile
    try:
        return solve_window(replace(window, problem=problem), search, "network")
    except NoPlanError:
        return None


@pytest.mark.parametrize("seed", SEEDS)
def test_the_engines_agree_and_prove_what_the_plan_costs(seed):
    window = restated(seed)
    tuned, pyomo = (solved(window, engine) for engine in ENGINES)
    gap = window.problem.rules.gap
    assert score(window.problem, tuned).equals(score(window.problem, pyomo), gap)
    for solution in filter(None, (tuned, pyomo)):
        assert solution.status == "optimal"
        assert solution.bound == pytest.approx(objective(window, solution.plan), rel=gap + 1e-6, abs=1e-4)


@pytest.mark.parametrize("seed", [1, 3, 4, 5, 6, 7])
def test_the_methods_for_large_networks_prove_no_more_than_is_true(seed, monkeypatch):
    window = restated(seed)
    best = score(window.problem, solved(window, "tuned"))
    for name in "_LARGE", "_LARGE_AND_LUMPY", "_LARGE_FACTORY":
        monkeypatch.setattr(reach, name, 1)
    assert score(window.problem, solved(window, "tuned")).equals(best, window.problem.rules.gap)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_hedge_passes_the_audit_and_costs_no_night_its_plan(seed):
    tables, settings = hedged(seed, window=None)
    problem, opening = problem_of(tables, **settings | {"hedge": False})
    certain = score(problem, solve(problem, opening, "tuned"))
    assert (assert_valid(tables, settings) is None) == (certain == NO_PLAN)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_rolling_hedge_passes_the_audit(seed):
    tables, settings = hedged(seed)
    steps = assert_valid(tables, settings)
    assert steps is None or all(step.objective >= 0 for step in steps)
