"""Each programme alone, with no integer model to fall back on, against two that share no code with it."""

import numpy as np
import pytest

from rollplan.models.policies import co_product, lookahead, lot_sizing
from rollplan.models.search import Search
from tests.models.programmes.integer_model import cost_of, least_cost
from tests.models.programmes.samples import two_regions, warehouse_and_centre
from tests.projects import problem_of

SHAPES = pytest.mark.parametrize(
    ("policy", "sample"), [(lot_sizing, warehouse_and_centre), (co_product, two_regions)], ids=["lot", "co"]
)


def assert_keeps_the_rules(problem, opening, plan):
    shipments, lanes = plan.shipments, problem.lanes
    assert plan.shortage == 0
    products = len(problem.products)
    given = (
        np.bincount(opening.cell % products, opening.stock, products) + plan.made.sum(axis=0) @ problem.processes.yields
    )
    assert np.bincount(plan.cell % products, plan.served.sum(axis=0) + plan.stock[-1], products) == pytest.approx(given)
    assert not np.any((plan.made > 0) & (problem.processes.capacity.over(plan.periods) == 0))
    loads = shipments.quantity * problem.space[shipments.product]
    assert np.all(loads >= lanes.min_load.over(plan.periods)[shipments.period, shipments.lane] - 1e-9)
    if problem.rules.whole_units:
        assert not np.any(plan.made % 1)
        assert not np.any(shipments.quantity % 1)
    if problem.rules.closing_stock == "zero":
        assert not plan.stock[-1].any()


@SHAPES
@pytest.mark.parametrize("seed", range(40))
def test_a_programme_costs_what_a_plain_integer_model_does(policy, sample, seed):
    tables, settings = sample(seed)
    problem, opening = problem_of(tables, **settings)
    assert policy.POLICY.misfits(problem, opening) == []
    plan, expected = policy.programme(problem, opening, Search()), least_cost(tables, most=400, **settings)
    if expected is None:
        assert plan is None
    else:
        assert cost_of(problem, opening, plan) == pytest.approx(expected, abs=1e-5)
        assert_keeps_the_rules(problem, opening, plan)


@SHAPES
@pytest.mark.parametrize("seed", range(100, 115))
def test_a_programme_costs_what_lookahead_does_from_a_later_start(policy, sample, seed):
    tables, settings = sample(seed)
    start = min(2, max(row["period"] for row in tables["demand"]))
    problem, opening = problem_of(tables, **settings | {"closing_stock": "free"}, start=start, gap=0)
    plan, reference = policy.programme(problem, opening, Search()), lookahead.POLICY.solve(problem, opening, Search())
    if plan is None:
        assert reference.plan.shortage > 0
    else:
        assert plan.periods == reference.plan.periods
        assert cost_of(problem, opening, plan) == pytest.approx(reference.objective, abs=1e-4)
