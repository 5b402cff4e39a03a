import numpy as np
import pytest

from rollplan.data.arrays.problem import build_problem
from rollplan.data.examples import write_example
from rollplan.data.readers import read_project
from rollplan.models.policies import policy_named, two_stage
from rollplan.models.rolling import roll
from tests.projects import problem_of, rows

CELL = "period site product quantity"
TABLE_5 = [
    [3.646, 2.075, 15.698, 9.357],
    [4.106, 4.357, 22.252, 9.561],
    [4.143, 2.995, 22.884, 13.083],
    [3.393, 4.983, 23.597, 8.485],
]


def furniture(folder, **settings):
    write_example("furniture", folder)
    return build_problem(read_project(folder, settings))


def closing_prices(problem, opening):
    every_cell = np.arange(len(problem.sites) * len(problem.products))
    return two_stage.window_of(problem, opening).closing.of(every_cell)[0].reshape(len(problem.sites), -1)


def test_rational_costs_are_the_papers_table_5(tmp_path):
    problem, opening = furniture(tmp_path)
    prices = closing_prices(problem, opening)
    products = [problem.products.index(name) for name in ("chair", "table", "wardrobe", "desk")]
    assert prices[np.unique(problem.lanes.origin)][:, products] == pytest.approx(np.array(TABLE_5), abs=6e-4)


@pytest.mark.parametrize(("whole_units", "optimum"), [(True, 152108.877), (False, 152106.997)])
def test_furniture_reaches_the_exact_optimum(tmp_path, whole_units, optimum):
    step = next(roll(*furniture(tmp_path, gap=0, whole_units=whole_units)))
    assert (step.objective, step.bound) == pytest.approx((optimum, optimum), abs=1e-3)


def plant_and_shops(lanes, **more):
    return {
        "supply": rows(CELL, (1, "Plant", "sofa", 50)),
        "demand": rows(CELL, (1, "A", "sofa", 10.25), (2, "A", "sofa", 0.5), (2, "B", "sofa", 30)),
        "lanes": rows("origin destination mode unit_cost", *lanes),
    } | more


@pytest.mark.parametrize(
    ("lanes", "more", "price"),
    [
        ([("Plant", "A", None, 2), ("Plant", "B", "air", 9), ("Plant", "B", "sea", 4)], {}, 30.5 / (0.25 + 7.5)),
        ([("Plant", "A", None, 2), ("Plant", "B", None, 0)], {}, 0),
        ([("Plant", "A", None, 2)], {}, 2),
        (
            [("Plant", "A", None, 2), ("Plant", "B", None, 4)],
            {"stock": rows("site product quantity", ("B", "sofa", 40))},
            2,
        ),
    ],
    ids=["cheapest mode", "free lane", "missing lane", "next demand already in stock"],
)
def test_rational_cost_counts_only_what_can_and_must_be_shipped(lanes, more, price):
    problem, opening = problem_of(plant_and_shops(lanes, **more))
    assert closing_prices(problem, opening)[problem.sites.index("Plant"), 0] == pytest.approx(price)


def test_the_fraction_that_whole_shipments_leave_may_exceed_next_demand():
    problem, opening = problem_of(plant_and_shops([("Plant", "A", None, 2), ("Plant", "B", None, 4)]))
    plan = next(roll(problem, opening)).plan
    assert plan.shortage == 0
    assert plan.stock[0, plan.cell == problem.sites.index("A")] == [0.75]


def test_a_hub_does_not_fit():
    problem, opening = problem_of(plant_and_shops([("Plant", "A", None, 2), ("A", "B", None, 4)]))
    (misfit,) = policy_named("two-stage").misfits(problem, opening)
    assert '"A" both receives and ships "sofa"' in misfit.reason
    assert not policy_named("lookahead").misfits(problem, opening)
