import pytest

from rollplan.models.plan import NoPlanError
from rollplan.models.policies import lookahead
from rollplan.models.policies.co_product import POLICY, programme
from rollplan.models.search import Search
from tests.models.programmes.integer_model import cost_of
from tests.models.trials import assert_valid
from tests.projects import problem_of, rows

DEMAND = {("R1", "P1"): (2, 2, 1), ("R1", "P2"): (1, 1, 1), ("R2", "P1"): (1, 1, 1), ("R2", "P2"): (1, 2, 2)}


def papers_example(scale=1):
    """Lee and Hong's section 4. Scaling demand and setups together scales the optimum."""
    periods = list(enumerate((1, 0.9, 0.81)))
    return {
        "demand": rows(
            "period site product quantity",
            *((t, *cell, scale * quantity) for cell, series in DEMAND.items() for t, quantity in enumerate(series)),
        ),
        "production": rows(
            "period site process setup_cost unit_cost",
            *((t, "R1", "run", scale * 30 * factor, 8 * factor) for t, factor in periods),
            *((t, "R2", "run", scale * 20 * factor, 10 * factor) for t, factor in periods),
        ),
        "yields": rows("process product quantity", ("run", "P1", 1), ("run", "P2", 1)),
        "lanes": rows(
            "period origin destination product unit_cost", *((t, "R1", "R2", "P2", 5 * f) for t, f in periods)
        ),
        "costs": rows("period holding_cost", *((t, 5 * factor) for t, factor in periods)),
    }


@pytest.mark.parametrize("scale", [1, 1_000_000, 0.1])
def test_the_papers_plan_is_found_at_any_scale(scale):
    problem, opening = problem_of(papers_example(scale), closing_stock="zero", whole_units=scale >= 1)
    plan = programme(problem, opening, Search())
    assert cost_of(problem, opening, plan) == pytest.approx(195.95 * scale)
    assert (plan.made.T / scale).round(9).tolist() == [[2, 3, 0], [2, 0, 1]]
    assert plan.shipments.period.tolist() == [1, 2]


def test_goods_travel_one_way_and_later_the_other():
    tables = papers_example() | {
        "demand": rows(
            "period site product quantity",
            (0, "R1", "P1", 3),
            (0, "R2", "P2", 3),
            (1, "R2", "P1", 2),
            (1, "R1", "P2", 2),
        ),
        "lanes": rows("origin destination product unit_cost", ("R1", "R2", "P2", 1), ("R2", "R1", "P2", 1)),
    }
    shipments = programme(*problem_of(tables, closing_stock="zero"), Search()).shipments
    assert (shipments.lane.tolist(), shipments.quantity.tolist()) == ([0, 1], [3, 2])


def large_demand():
    tables = papers_example(10_000)
    tables["demand"][0]["quantity"] += 1
    return tables


def yields_that_leave_fractions():
    return papers_example() | {"yields": rows("process product quantity", ("run", "P1", 0.7), ("run", "P2", 0.3))}


@pytest.mark.parametrize("tables", [large_demand(), yields_that_leave_fractions()])
def test_what_the_programme_cannot_search_still_gets_the_optimum(tables):
    problem, opening = problem_of(tables, gap=0.5)
    assert programme(problem, opening, Search()) is None
    solution = POLICY.solve(problem, opening, Search())
    assert solution.objective == pytest.approx(lookahead.POLICY.solve(*problem_of(tables, gap=0), Search()).objective)
    assert solution.gap == pytest.approx(0, abs=1e-9)


def test_totals_that_cannot_close_empty_have_no_plan():
    tables = papers_example()
    tables["demand"][0]["quantity"] += 1
    with pytest.raises(NoPlanError):
        POLICY.solve(*problem_of(tables, closing_stock="zero", on_shortage="fail"), Search())


def test_a_programme_that_is_out_of_time_still_leaves_a_plan():
    exact = POLICY.solve(*problem_of(papers_example()), Search())
    (step,) = assert_valid(papers_example(), {"policy": "co-product", "time_limit": 1e-9})
    assert step.status == "time_limit"
    assert step.shortage > 0 or step.bound <= exact.objective <= step.objective + 1e-6


@pytest.mark.parametrize(
    ("where", "added"),
    [
        ("demand", {"demand": rows("period site product quantity", (1, "R3", "P2", 1))}),
        ("stock.quantity", {"stock": rows("site product quantity", ("R1", "P3", 1))}),
        ("production", {"production": rows("site process", ("R3", "run"))}),
        ("yields", {"yields": rows("process product quantity", ("run", "P3", 1))}),
        ("yields", {"production": rows("site process product", ("R1", "buy", "P1"))}),
        (
            "yields",
            {
                "production": rows("site process", ("R1", "crack")),
                "yields": rows("process product quantity", ("crack", "P1", 1), ("crack", "P2", 2)),
            },
        ),
        ("lanes", {"lanes": rows("origin destination product unit_cost", ("R1", "R3", "P2", 1))}),
        ("lanes.product", {"lanes": rows("origin destination unit_cost", ("R2", "R1", 1))}),
        ("lanes.min_load", {"lanes": rows("origin destination min_load", ("R1", "R2", 2))}),
        (
            "lanes.container_cost",
            {"lanes": rows("origin destination container_cost container_size", ("R1", "R2", 2, 2))},
        ),
    ],
)
def test_data_of_another_shape_is_named(where, added):
    tables = papers_example()
    tables |= {table: tables.get(table, []) + more for table, more in added.items()}
    assert [misfit.where for misfit in POLICY.misfits(*problem_of(tables))] == [where]
