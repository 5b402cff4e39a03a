"""Only what exists is numbered, and that loses no optimum. The Pyomo engine numbers all that goods can reach."""

from functools import cache

import numpy as np
import pytest

from rollplan.models.policies import lookahead
from rollplan.models.tuned.formulation import outlets
from tests.models.trials import ENGINES, agreed_solutions, assert_valid, first_score, solve
from tests.networks import sparse_network
from tests.projects import problem_of, rows

CELL = "period site product quantity"
SEEDS = range(40)


@pytest.fixture(autouse=True)
def _outlets_however_small(monkeypatch):
    monkeypatch.setattr(outlets, "_FEW", -1)
    monkeypatch.setattr(outlets, "_GROWTH", 1)


@cache
def agreed(seed):
    tables, settings = sparse_network(seed)
    problem, opening = problem_of(tables, **settings)
    return lookahead.window_of(problem, opening), agreed_solutions(problem, opening)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_engines_agree(seed):
    assert agreed(seed)[-1]


@pytest.mark.parametrize("seed", range(100, 110))
def test_every_plan_passes_the_audit(seed):
    assert_valid(*sparse_network(seed))


def test_the_networks_are_pruned_and_surplus_often_leaves_them():
    """Otherwise the tests above would never see an outlet."""
    pruned = widened = 0
    for seed in SEEDS:
        window, (solution, *_) = agreed(seed)
        pruned += len(window.network.cell) < len(window.whole_network().cell)
        widened += bool(solution and solution.plan.stock[:, ~np.isin(solution.plan.cell, window.network.cell)].any())
    assert pruned > len(SEEDS) * 0.7 and widened > len(SEEDS) * 0.25


@pytest.mark.parametrize("engine", ENGINES)
def test_surplus_goes_past_full_shops_and_through_a_hub_to_find_room(engine):
    shops = [f"shop {number}" for number in range(9)]
    lanes = [("depot", shop, 1 + number) for number, shop in enumerate(shops)] + [
        ("depot", "hub", 20),
        ("hub", "barn", 5),
    ]
    tables = {
        "demand": rows(CELL, (1, "shop 0", "chair", 1)),
        "stock": rows("site product quantity", ("depot", "chair", 1), ("depot", "lamp", 12)),
        "sites": rows("site capacity", ("depot", 0), ("hub", 0), *[(shop, 1) for shop in shops]),
        "lanes": rows("origin destination unit_cost", *lanes),
    }
    found = first_score(tables, {"policy": "lookahead", "engine": engine, "gap": 0})
    assert found == (0, 1 + sum(range(1, 10)) + 3 * 25)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_minimum_load_is_topped_up_with_a_product_that_nobody_wants(engine):
    tables = {
        "demand": rows(CELL, (1, "shop", "chair", 2)),
        "stock": rows("site product quantity", ("depot", "chair", 2)),
        "production": rows("site process product unit_cost", ("quarry", "dig", "sand", 3)),
        "products": rows("product space", ("sand", 4)),
        "lanes": rows("origin destination unit_cost min_load", ("quarry", "depot", 5, None), ("depot", "shop", 1, 10)),
    }
    assert first_score(tables, {"policy": "lookahead", "engine": engine, "gap": 0}) == (0, 2 * 1 + 2 * (3 + 5 + 1))


def test_buffers_and_routes_follow_the_rows_and_not_the_grid():
    size = 300
    tables = {
        "demand": rows(CELL, *[(1 + n % 2, f"shop {n}", f"item {n}", 5) for n in range(size)]),
        "stock": rows("site product quantity", *[("depot", f"item {n}", 9) for n in range(size)]),
        "lanes": rows("origin destination unit_cost", *[("depot", f"shop {n}", 2) for n in range(size)]),
        "costs": rows("holding_cost", (0.5,)),
    }
    problem, opening = problem_of(tables, policy="lookahead")
    network, solution = lookahead.window_of(problem, opening).network, solve(problem, opening, "tuned")
    assert (len(network.cell), len(network.leg), solution.plan.stock.shape) == (2 * size, size, (2, 2 * size))
    assert solution.objective == size * (5 * 2 + 4 * 2 * 0.5) + size / 2 * 5 * 0.5
