import pytest

from rollplan.models.plan import NoPlanError
from rollplan.models.policies.lot_sizing import POLICY, programme
from rollplan.models.search import Search
from tests.models.programmes.integer_model import cost_of
from tests.models.trials import assert_valid
from tests.projects import problem_of, rows

MODE = "origin destination mode fixed_cost container_cost container_size unit_cost"


def chain(*demand, modes=((10, 0, 10, 5), (30, 20, 10, 1)), setup=0):
    return {
        "demand": rows("period site product quantity", *((t, "centre", "item", q) for t, q in enumerate(demand, 1))),
        "production": rows("site process product setup_cost", ("warehouse", "buy", "item", setup)),
        "lanes": rows(MODE, *(("warehouse", "centre", f"mode {n}", *mode) for n, mode in enumerate(modes))),
        "costs": rows("site holding_cost", ("warehouse", 1), ("centre", 2)),
    }


def programme_cost(tables, **settings):
    problem, opening = problem_of(tables, **settings)
    return cost_of(problem, opening, programme(problem, opening, Search()))


def solve(tables, search=None, **settings):
    return POLICY.solve(*problem_of(tables, **settings), search or Search())


def test_one_mode_carries_everything_where_the_papers_formula_pairs_two():
    solution = solve(chain(25))
    assert solution.plan.shipments.quantity.tolist() == [25]
    assert (solution.objective, solution.bound, solution.status) == (30 + 3 * 20 + 25, 115, "optimal")


def test_full_containers_and_the_rest_can_go_by_different_modes():
    solution = solve(chain(21, modes=((0, 0, 10, 5), (0, 20, 10, 1))))
    assert solution.plan.shipments.quantity.tolist() == [1, 20]
    assert solution.objective == 5 + 2 * 20 + 20


def test_one_site_alone_gives_wagner_and_whitins_optimum():
    demand = 69, 29, 36, 61, 61, 26, 34, 67, 45, 67, 79, 56
    setups = 85, 102, 102, 101, 98, 114, 105, 86, 119, 110, 98, 114
    tables = {
        "demand": rows("period site product quantity", *((t, "plant", "item", q) for t, q in enumerate(demand))),
        "production": rows(
            "period site process product setup_cost", *((t, "plant", "make", "item", k) for t, k in enumerate(setups))
        ),
        "costs": rows("holding_cost", (1,)),
    }
    assert POLICY.misfits(*problem_of(tables)) == []
    assert programme_cost(tables) == 864


def test_decimal_demand_that_adds_up_to_a_container_takes_one():
    assert programme_cost(chain(0.1, 0.2, modes=((0, 50, 0.3, 0),)), whole_units=False) == pytest.approx(50 + 2 * 0.2)


def test_a_minimum_load_leaves_stock_at_the_close():
    tables = chain(25, modes=((0, 0, 10, 1),))
    tables["lanes"][0]["min_load"] = 30
    assert programme_cost(tables) == 30 + 2 * 5


def test_large_quantities_in_few_containers_need_few_states():
    assert programme_cost(chain(1_500_000_001, 499_999_999, modes=((0, 9e9, 1e9, 0),))) == 2 * 9e9 + 2 * 499_999_999


def test_too_many_containers_to_search_still_give_the_optimum():
    tables = chain(30_000_001, modes=((0, 1, 2, 0),))
    assert programme(*problem_of(tables), Search()) is None
    assert solve(tables).objective == 15_000_001


def test_demand_before_the_first_purchase_is_late_or_has_no_plan():
    tables = chain(4, 6, modes=((0, 0, 10, 1),))
    tables["production"][0]["period"] = 2
    assert solve(tables).plan.backlog.sum(axis=1).tolist() == [4, 0]
    with pytest.raises(NoPlanError):
        solve(tables, on_shortage="fail")


def test_a_programme_that_is_out_of_time_still_leaves_a_plan():
    tables = chain(25, 8, 14, setup=40)
    (step,) = assert_valid(tables, {"policy": "lot-sizing", "time_limit": 1e-9})
    assert step.status == "time_limit"
    assert step.shortage > 0 or step.bound <= solve(tables).objective <= step.objective + 1e-6


@pytest.mark.parametrize(
    ("where", "table", "added"),
    [
        ("demand", "demand", rows("period site product quantity", (1, "warehouse", "item", 1))),
        ("demand", "demand", rows("period site product quantity", (1, "centre", "other", 1))),
        ("stock.quantity", "stock", rows("site product quantity", ("centre", "other", 1))),
        ("stock.backlog", "stock", rows("site product quantity backlog", ("warehouse", "item", 0, 1))),
        ("production", "production", rows("site process product", ("centre", "buy", "item"))),
        ("production.product", "production", rows("site process product", ("warehouse", "make", "other"))),
        ("production.capacity", "production", rows("site process product capacity", ("warehouse", "x", "item", 5))),
        ("lanes", "lanes", rows("origin destination unit_cost", ("warehouse", "shop", 1))),
        ("lanes", "lanes", rows("origin destination unit_cost", ("centre", "warehouse", 1))),
        ("lanes.lead_time", "lanes", rows("origin destination unit_cost lead_time", ("warehouse", "centre", 1, 1))),
        ("sites.capacity", "sites", rows("site capacity", ("centre", 9))),
        ("supply", "supply", rows("period site product quantity", (1, "warehouse", "item", 1))),
    ],
)
def test_data_of_another_shape_is_named(where, table, added):
    tables = chain(25)
    tables[table] = tables.get(table, []) + added
    assert [misfit.where for misfit in POLICY.misfits(*problem_of(tables))] == [where]


def test_economic_service_is_refused():
    assert [misfit.where for misfit in POLICY.misfits(*problem_of(chain(25), service="economic"))] == ["service"]


def test_a_project_with_no_production_is_refused():
    assert [misfit.where for misfit in POLICY.misfits(*problem_of(chain(25) | {"production": []}))] == ["production"]
