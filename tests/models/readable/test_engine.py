"""The Pyomo engine, against answers worked out by hand."""

import random
import shutil
import time

import pytest

from rollplan.models.plan import NoPlanError
from rollplan.models.policies.lookahead import window_of
from rollplan.models.readable import network
from rollplan.models.readable.solvers import solver_fault
from rollplan.models.search import Search
from tests.models.trials import ENGINES, assert_valid, first_score
from tests.programs import needs_solver
from tests.projects import problem_of, rows

LOOKAHEAD = {"policy": "lookahead", "gap": 0, "time_limit": 20}


def demand(*values):
    return rows("period site product quantity", *values)


def lane(origin, destination, unit_cost=1, **shared):
    return {"origin": origin, "destination": destination, "unit_cost": unit_cost, **shared}


def making(**columns):
    return [{"site": "plant", "process": "make", "product": "chair", "unit_cost": 1, "setup_cost": 10} | columns]


ONE_CHAIR = {"demand": demand((1, "shop", "chair", 1))}
BEYOND_DEMAND = {
    "a minimum load": (
        ONE_CHAIR | {"production": making(), "lanes": [lane("plant", "shop", min_load=50)]},
        10 + 50 + 50,
    ),
    "a firm shipment": (
        ONE_CHAIR
        | {
            "production": making(),
            "lanes": [lane("plant", "shop", fixed_cost=5)],
            "firm_shipments": rows("period origin destination product quantity", (1, "plant", "shop", "chair", 30)),
        },
        10 + 30 + 5 + 30,
    ),
    "safety stock": (
        ONE_CHAIR
        | {
            "production": making(),
            "lanes": [lane("plant", "shop", fixed_cost=5)],
            "safety_stock": rows("site product quantity penalty", ("shop", "chair", 20, 9)),
        },
        10 + 21 + 5 + 21,
    ),
    "a co-product with nowhere to stay": (
        ONE_CHAIR
        | {
            "production": making(product=None),
            "yields": rows("process product quantity", ("make", "chair", 0.25), ("make", "sawdust", 100)),
            "lanes": [lane("plant", "shop", fixed_cost=5)],
            "sites": rows("site capacity", ("plant", 0)),
        },
        10 + 4 + 5 + 401,
    ),
    "a cycle that fills a minimum load with more than there is": (
        ONE_CHAIR
        | {
            "stock": rows("site product quantity", ("plant", "chair", 1)),
            "lanes": [lane("plant", "shop", min_load=40), lane("shop", "plant", fixed_cost=5)],
        },
        40 + 39 + 5,
    ),
    "cheaper holding two lanes away": (
        ONE_CHAIR
        | {
            "stock": rows("site product quantity", ("plant", "chair", 500)),
            "lanes": [lane("plant", "shop", fixed_cost=5), lane("shop", "barn", fixed_cost=5)],
            "costs": rows("site holding_cost", ("plant", 3), ("shop", 9)),
        },
        5 + 500 + 5 + 499,
    ),
    "a batch that leaves no fraction behind": (
        ONE_CHAIR
        | {
            "production": making(product=None),
            "yields": rows("process product quantity", ("make", "chair", 2.9)),
            "lanes": [lane("plant", "shop", fixed_cost=5)],
            "sites": rows("site capacity", ("plant", 0)),
        },
        10 + 10 + 5 + 29,
    ),
}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("reason", BEYOND_DEMAND)
def test_no_big_m_cuts_off_a_plan_that_moves_more_than_the_demand(reason, engine):
    tables, cost = BEYOND_DEMAND[reason]
    assert first_score(tables, LOOKAHEAD | {"engine": engine}) == pytest.approx((0, cost))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("whole_units", [True, False])
@pytest.mark.parametrize("shared", [{"fixed_cost": 100}, {"container_cost": 100, "container_size": 2e9}])
def test_one_unit_beside_a_billion_pays_for_its_lane(shared, whole_units, engine):
    tables = {
        "demand": demand((1, "city", "chair", 1e9), (1, "village", "chair", 1), (1, "hamlet", "chair", 1)),
        "stock": rows("site product quantity", ("plant", "chair", 1e9 + 2)),
        "lanes": [lane("plant", "city", 0), lane("plant", "village", **shared), lane("plant", "hamlet", **shared)],
        "costs": rows("site shortage_cost", ("city", 1), ("village", 500), ("hamlet", 50)),
    }
    settings = LOOKAHEAD | {"service": "economic", "whole_units": whole_units, "engine": engine}
    (step,) = assert_valid(tables, settings)
    assert (step.objective, step.status) == (pytest.approx(100 + 1 + 50), "optimal")


def shops_with(stock):
    chance, shops = random.Random(1), [f"shop {number}" for number in range(4)]
    return {
        "demand": demand(*[(period, shop, "chair", chance.randint(1, 9)) for period in range(5) for shop in shops]),
        "stock": rows("site product quantity", ("plant", "chair", stock)),
        "lanes": [lane("plant", shop, fixed_cost=chance.randint(10, 40)) for shop in shops],
        "costs": rows("site holding_cost", *[(shop, 2) for shop in shops]),
    }


@pytest.mark.parametrize("engine", ENGINES)
def test_stock_that_nobody_needs_does_not_change_the_optimum(engine):
    settings = LOOKAHEAD | {"engine": engine}
    assert first_score(shops_with(1e9), settings).equals(first_score(shops_with(200), settings))


@pytest.mark.parametrize("engine", ENGINES)
def test_a_short_site_holds_stock_back_for_a_dearer_shortage(engine):
    tables = {
        "demand": demand((1, "shop", "chair", 4), (2, "shop", "chair", 3)),
        "stock": rows("site product quantity", ("shop", "chair", 5)),
        "costs": rows("period holding_cost shortage_cost", (1, 1, 2), (2, 1, 50)),
    }
    (step,) = assert_valid(tables, LOOKAHEAD | {"on_shortage": "lost", "service": "economic", "engine": engine})
    assert (step.plan.lost.ravel().tolist(), step.objective) == ([2, 0], 2 * 2 + 3)


def window(tables, **settings):
    return window_of(*problem_of(tables, **LOOKAHEAD | settings))


def test_plans_found_on_the_way_improve_and_claim_no_more_than_is_proven():
    kept = []
    final = network.solve(window(shops_with(200)), Search(keep=kept.append))
    assert len(kept) > 2
    assert kept[0].objective > kept[-1].objective == final.objective
    assert {solution.status for solution in kept} == {"time_limit"}
    assert all(solution.plan.shortage == 0 and solution.bound <= final.objective + 1e-6 for solution in kept)


def test_a_deadline_after_the_first_plan_returns_that_plan():
    search = Search(keep=lambda solution: setattr(search, "deadline", time.monotonic()))
    solution = network.solve(window(shops_with(200)), search)
    assert (solution.status, solution.plan.shortage, solution.gap) == ("time_limit", 0, 1)


def test_a_deadline_before_any_plan_names_the_remedy():
    with pytest.raises(NoPlanError, match="Raise `time_limit`"):
        network.solve(window(shops_with(200)), Search(deadline=time.monotonic()))


def test_proven_infeasibility_has_no_message():
    with pytest.raises(NoPlanError) as raised:
        network.solve(window(shops_with(1), on_shortage="fail"), Search())
    assert not raised.value.args


@pytest.mark.parametrize("solver", ["appsi_highs", "cbc", "glpk"])
def test_other_solvers_find_the_same_optimum(solver):
    needs_solver(solver)
    tables, cost = BEYOND_DEMAND["safety stock"]
    assert first_score(tables, LOOKAHEAD | {"engine": "pyomo", "solver": solver}) == pytest.approx((0, cost))


def straight_through(quantity, space=1, **shared):
    return {
        "demand": demand((1, "shop", "chair", quantity)),
        "supply": rows("period site product quantity", (1, "plant", "chair", quantity)),
        "products": rows("product space", ("chair", space)),
        "lanes": [lane("plant", "shop", **shared)],
    }


@pytest.mark.parametrize(
    ("solver", "whole_units", "quantity", "terms"),
    [
        ("cbc", True, 123_456_789, {}),
        ("cbc", True, 123_456_789_012, {"fixed_cost": 5}),
        ("cbc", True, 123_456_789, {"space": 10, "container_cost": 5, "container_size": 1_234_567_890}),
        ("cbc", False, 1_234_567.891, {}),
        ("glpk", False, 1e9 / 3, {}),
    ],
)
def test_a_solver_that_reports_few_digits_still_ships_the_exact_quantity(solver, whole_units, quantity, terms):
    needs_solver(solver)
    settings = LOOKAHEAD | {"engine": "pyomo", "solver": solver, "whole_units": whole_units}
    (step,) = assert_valid(straight_through(quantity, **terms), settings)
    assert step.plan.shipments.quantity.tolist() == [quantity]


@pytest.mark.parametrize("shared", [{"container_cost": 5, "container_size": 1e15}, {"min_load": 1e15}])
def test_an_entry_that_highs_would_drop_is_refused_and_both_remedies_give_the_plan(shared):
    pyomo = LOOKAHEAD | {"engine": "pyomo"}
    with pytest.raises(NoPlanError, match=r'too large.* Use larger units, or engine = "tuned"'):
        network.solve(window(straight_through(5e14, 2, **shared), **pyomo), Search())
    (tuned,) = assert_valid(straight_through(5e14, 2, **shared), LOOKAHEAD)
    in_billions = {name: value / 1e9 if value == 1e15 else value for name, value in shared.items()}
    (larger,) = assert_valid(straight_through(5e5, 2, **in_billions), pyomo)
    assert [step.plan.shipments.quantity.tolist() for step in (tuned, larger)] == [[5e14], [5e5]]


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_a_tiny_space_beside_an_ordinary_one_still_fills_a_lane(solver):
    needs_solver(solver)
    tables = {
        "demand": demand((1, "shop", "dust", 1e12), (1, "shop", "chair", 1)),
        "stock": rows("site product quantity", ("plant", "dust", 1e12), ("plant", "chair", 1)),
        "products": rows("product space", ("dust", 1e-10), ("chair", 1)),
        "lanes": [lane("plant", "shop", 1, mode="rail", capacity=51), lane("plant", "shop", 2, mode="road")],
    }
    (step,) = assert_valid(tables, LOOKAHEAD | {"engine": "pyomo", "solver": solver, "whole_units": False})
    assert step.objective == pytest.approx(0.51e12 + 2 * 0.49e12)


def test_an_unknown_or_missing_solver_is_named_with_the_remedy(capfd):
    assert solver_fault("highs") is None
    assert solver_fault("HiGHS") == 'Pyomo knows no solver named "HiGHS". Did you mean "highs"?'
    if not shutil.which("baron"):
        assert '"baron" is not installed' in solver_fault("baron")
    assert capfd.readouterr() == ("", "")
