"""What must hold of any network, on seeded random ones."""

import subprocess
import sys
from functools import cache
from importlib import import_module
from pathlib import Path

import pytest

from rollplan.models.policies.interface import OPTIONAL_DATA
from rollplan.models.problem import LOTS
from tests.models.brute_force import best_score
from tests.models.trials import (
    ENGINES,
    NO_PLAN,
    agreed_solutions,
    assert_valid,
    first_score,
    rolled_score,
    score,
    solve,
)
from tests.networks import disguised, extreme, network, scaled
from tests.projects import problem_of

POLICIES = "two-stage", "myopic", "lookahead"
MAKING_AND_BUYING = LOTS | {
    *("components", "process_resources", "firm_production"),
    *("production.lead_time", "production.setup_usage", "resources.overtime_cost"),
}
"""Only factories have these."""


def cases(first_seed, simple, lookahead):
    """So many seeds for each of the one-period policies, and so many for the one with all the features."""
    counts = zip(POLICIES, (simple, simple, lookahead), strict=True)
    return pytest.mark.parametrize(
        ("policy", "seed"), [(policy, first_seed + n) for policy, count in counts for n in range(count)]
    )


@cache
def agreed(policy, seed):
    tables, settings = network(seed, policy)
    problem, opening = problem_of(tables, **settings)
    return problem, settings, agreed_solutions(problem, opening)


@cases(0, simple=10, lookahead=40)
def test_the_engines_agree(policy, seed):
    assert agreed(policy, seed)[-1]


@pytest.mark.parametrize("engine", ENGINES)
@cases(100, simple=3, lookahead=10)
def test_every_plan_passes_the_audit(policy, seed, engine):
    assert_valid(*network(seed, policy, engine=engine))


@pytest.mark.parametrize("engine", ENGINES)
@cases(0, simple=1, lookahead=8)
def test_extreme_scales_pass_the_audit(policy, seed, engine):
    tables, settings = extreme(seed, policy)
    assert_valid(tables, settings | {"engine": engine, "gap": 1e-4})


@pytest.mark.parametrize("seed", [292, 502])
def test_a_few_units_of_shortage_count_beside_hundreds_of_millions(seed):
    tables, settings = extreme(seed, "lookahead")
    tuned, pyomo = (first_score(tables, settings | {"engine": engine, "gap": 0.1}) for engine in ENGINES)
    assert tuned.shortage == pytest.approx(pyomo.shortage, abs=0.01)


@cases(0, simple=4, lookahead=30)
def test_tiny_networks_equal_brute_force(policy, seed):
    tables, settings = network(seed, policy, tiny=True)
    problem, opening = problem_of(tables, **settings)
    window = import_module(f"rollplan.models.policies.{policy.replace('-', '_')}").window_of(problem, opening)
    best = best_score(window)
    for engine in ENGINES:
        assert score(problem, solve(problem, opening, engine)).equals(best), engine


@cases(200, simple=2, lookahead=8)
def test_renaming_and_reordering_leave_the_objective_unchanged(policy, seed):
    tables, settings = network(seed, policy, engine=ENGINES[seed % 2])
    assert first_score(disguised(tables, seed), settings).equals(first_score(tables, settings))


@pytest.mark.parametrize("seed", range(300, 308))
def test_the_whole_calendar_is_never_worse_than_a_rolled_one(seed):
    tables, settings = network(seed, "lookahead", window=None)
    whole = first_score(tables, settings)
    for window in (1, 2):
        assert whole.no_worse_than(rolled_score(tables, settings | {"window": window})), window


@pytest.mark.parametrize("policy", ["two-stage", "myopic"])
@pytest.mark.parametrize("seed", range(320, 324))
def test_the_whole_calendar_is_never_worse_than_another_policy(policy, seed):
    tables, settings = network(seed, policy)
    whole = first_score(tables, settings | {"policy": "lookahead"})
    assert whole.no_worse_than(rolled_score(tables, settings))


@pytest.mark.parametrize("seed", range(400, 408))
def test_more_capacity_never_makes_the_whole_calendar_worse(seed):
    tables, settings = network(seed, "lookahead", window=None)
    roomier = scaled(tables, {table: ["capacity"] for table in ("sites", "lanes", "production", "resources")}, 1.5)
    assert first_score(roomier, settings).no_worse_than(first_score(tables, settings))


def test_the_networks_are_varied_and_most_have_a_plan():
    """Otherwise the tests above would pass for want of anything to compare."""
    uses, settings_seen, scores = set(), set(), []
    for seed in range(40):
        problem, settings, solutions = agreed("lookahead", seed)
        uses |= problem.uses
        settings_seen |= set(settings.items())
        scores.append(score(problem, solutions[0]))
    assert uses == OPTIONAL_DATA - MAKING_AND_BUYING - {"demand.priority", "fair_share", "hedge", "frozen", "steady"}
    for name in ("whole_units", "on_shortage", "service", "closing_stock"):
        assert len({value for setting, value in settings_seen if setting == name}) == 2 + (name == "on_shortage")
    assert 0 < scores.count(NO_PLAN) < len(scores) / 3
    assert any(0 < found.shortage < NO_PLAN.shortage for found in scores)


def test_no_plan_is_explained_when_pyomo_ran_first():
    """In a new process, since the first solve fixes the number of threads that HiGHS will accept."""
    code = """
from rollplan.models.rolling import roll
from tests.projects import problem_of, rows
tables = {"demand": rows("period site product quantity", (1, "shop", "chair", 4))}
list(roll(*problem_of(tables, engine="pyomo", on_shortage="fail")))
"""
    ended = subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert "shop" in ended.stderr.partition("rollplan.models.plan.NoPlanError: ")[2], ended.stderr
