"""Rolling windows lose nothing and count nothing twice."""

import pytest

from rollplan.models.step import commit
from tests.models.trials import ENGINES, NO_PLAN, assert_valid, rolled_score, solve
from tests.networks import network
from tests.projects import problem_of, rows

DEMAND = [3, 4, 5, 6, 7]
TABLES = {
    "demand": rows("period site product quantity", *[(t, "shop", "chair", q) for t, q in enumerate(DEMAND, 1)]),
    "stock": rows("site product quantity", ("plant", "chair", 25)),
    "lanes": rows("origin destination unit_cost lead_time fixed_cost", ("plant", "shop", 2, 1, 1)),
    "costs": rows("site holding_cost shortage_cost", ("plant", 1, 0), ("shop", 5, 10)),
}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("window", "commits"), [(2, [1, 1, 1, 2]), (3, [1, 1, 3]), (4, [1, 4]), (5, [5]), (9, [5]), (None, [5])]
)
def test_backlog_and_goods_on_the_road_cross_each_seam_and_each_cost_counts_once(engine, window, commits):
    steps = assert_valid(TABLES, {"policy": "lookahead", "window": window, "engine": engine, "gap": 0})
    assert [len(step.plan.periods) for step in steps] == commits
    # The first period's 3 come late. So 7, 5, 6 and 7 leave, and the plant is left with 18, 13, 7 and 0.
    assert [quantity for step in steps for quantity in step.plan.shipments.quantity] == [7, 5, 6, 7]
    totals = {kind: sum(step.costs[kind].sum() for step in steps) for kind in steps[0].costs}
    assert {kind: cost for kind, cost in totals.items() if cost} == {"transport": 54, "holding": 38, "shortage": 30}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("window", "commits"), [(2, [1, 1, 1, 1]), (3, [1, 1, 2]), (None, [4])])
def test_the_last_window_commits_no_more_than_was_asked_for(engine, window, commits):
    steps = assert_valid(TABLES, {"policy": "lookahead", "window": window, "engine": engine, "periods": 4})
    assert [len(step.plan.periods) for step in steps] == commits
    assert steps[-1].closing.on_the_road.by_product(4).sum() == DEMAND[4]


@pytest.mark.parametrize("seed", range(500, 508))
def test_the_rest_of_an_optimal_plan_is_optimal_from_the_state_that_its_first_period_leaves(seed):
    tables, settings = network(seed, "lookahead", window=None, engine=ENGINES[seed % 2], periods=1)
    problem, opening = problem_of(tables, **settings)
    whole = solve(problem, opening, problem.rules.engine)
    if whole is None:
        assert rolled_score(tables, settings | {"window": 2, "periods": None}) == NO_PLAN
        return
    first = commit(problem, opening, whole, 0)
    rest = solve(problem, first.closing, problem.rules.engine)
    spent = sum(costs.sum() for kind, costs in first.costs.items() if kind != "supply")
    assert spent + rest.objective == pytest.approx(whole.objective)
    if problem.rules.service == "first":
        assert first.plan.shortage + rest.plan.shortage == pytest.approx(whole.plan.shortage)
