"""What must hold of any factory, on seeded random ones."""

from functools import cache

import pytest

from rollplan.models.policies.interface import OPTIONAL_DATA
from tests.factories import factory, hostile_factory, plain_factory
from tests.models.factory_truth import best_score, net_level_by_level
from tests.models.trials import ENGINES, NO_PLAN, agreed_solutions, assert_valid, score, solve
from tests.projects import problem_of

SEEDS = [seed for seed in range(20) if seed not in (5, 9, 10, 15)]
"""Those that are left out take seconds to prove."""


@cache
def agreed(seed):
    tables, settings = factory(seed, time_limit=30)
    problem, opening = problem_of(tables, **settings)
    return problem, settings, agreed_solutions(problem, opening)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_engines_agree(seed):
    assert agreed(seed)[-1]


@pytest.mark.parametrize("seed", [2, 6, 8, 14, 16, 17, 25, 28])
def test_every_plan_passes_the_audit(seed):
    assert assert_valid(*factory(seed, engine=ENGINES[seed // 2 % 2]))


@pytest.mark.parametrize("draw", [factory, hostile_factory])
@pytest.mark.parametrize("seed", range(11, 23))
def test_tiny_factories_equal_brute_force(draw, seed):
    tables, settings = draw(seed, tiny=True)
    problem, opening = problem_of(tables, **settings)
    solutions = [solve(problem, opening, engine) for engine in ENGINES]
    plans = [solution.plan for solution in solutions if solution]
    # An optimum may need a large lot, so the search goes past whatever the engines chose.
    largest = min((max([*plan.made.flat, *plan.shipments.quantity]) for plan in plans), default=0)
    best = best_score(tables, settings, max(6, largest + 2))
    for engine, solution in zip(ENGINES, solutions, strict=True):
        assert score(problem, solution).equals(best), engine


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("seed", range(4))
def test_with_no_limits_and_no_setups_the_plan_is_textbook_mrp(seed, engine):
    tables, settings = plain_factory(seed)
    problem, opening = problem_of(tables, **settings)
    made = solve(problem, opening, engine).plan.made
    started = {(t + 1, problem.processes.name[j]): made[t, j] for t, j in zip(*made.nonzero(), strict=True)}
    assert started and started == pytest.approx(net_level_by_level(tables))


def test_the_factories_are_varied_and_most_have_a_plan():
    """Otherwise the tests above would pass for want of anything to compare."""
    uses, settings_seen, scores, makes = set(), set(), [], 0
    for seed in SEEDS:
        problem, settings, (first, *_) = agreed(seed)
        uses |= problem.uses
        settings_seen |= set(settings.items())
        scores.append(score(problem, first))
        makes += bool(first and (first.plan.made @ problem.processes.components).any())
    assert uses == OPTIONAL_DATA - {"demand.priority", "fair_share", "hedge", "frozen", "steady"}
    for name in ("whole_units", "on_shortage", "service", "closing_stock"):
        assert len({value for setting, value in settings_seen if setting == name}) == 2 + (name == "on_shortage")
    assert 0 < scores.count(NO_PLAN) < len(scores) / 3 and makes > len(scores) / 2
    assert any(solution and solution.plan.shortage for seed in SEEDS for solution in agreed(seed)[-1])
