"""The units in which the tables are written change nothing but the figures, in either engine."""

import json
import random
import re
from dataclasses import replace
from functools import cache

import polars as pl
import pytest

from rollplan.checks.audit import audit
from rollplan.data.arrays.problem import build_problem
from rollplan.data.arrays.results import step_rows
from rollplan.models.plan import NoPlanError
from rollplan.models.rolling import roll
from rollplan.models.scaling import scale_of
from tests.factories import factory
from tests.models.trials import ENGINES, assert_valid, first_score
from tests.networks import COSTS, network, scaled
from tests.projects import inputs_of, problem_of, rows

GOODS = {
    **{table: ["quantity"] for table in ("demand", "supply", "safety_stock", "firm_shipments", "firm_production")},
    **{"stock": ["quantity", "backlog"], "production_discounts": ["above"]},
    **{"production": ["capacity", "min_quantity", "multiple"], "lanes": ["min_quantity", "multiple"]},
}
PER_UNIT = {
    **{"supply": ["unit_cost"], "lanes": ["unit_cost"], "costs": ["holding_cost", "shortage_cost"]},
    **{"production": ["unit_cost", "usage"], "production_discounts": ["discount"]},
    **{"products": ["space"], "safety_stock": ["penalty"], "process_resources": ["usage"]},
}
SPACE = {
    **{"products": ["space"], "sites": ["capacity"], "lane_discounts": ["above"]},
    "lanes": ["capacity", "min_load", "container_size"],
}
DRAWS = dict.fromkeys(("production", "process_resources"), ("usage", "setup_usage"))
UNITS = {
    "money": (COSTS | {"supply": ["unit_cost"], "resources": ["overtime_cost"]}, {}),
    "space": (SPACE, {"sites": ["overflow_cost"], "lane_discounts": ["discount"]}),
    "resource": (DRAWS | {"resources": ["capacity"]}, {"resources": ["overtime_cost"]}),
    "goods": (GOODS, PER_UNIT),
}
"""The columns that are counted in a unit, and those that are per unit of it."""

every_scale = pytest.mark.parametrize(("unit", "factor"), [(unit, by) for unit in UNITS for by in (1e-6, 1e6)])
each_engine = pytest.mark.parametrize("engine", ENGINES)


def restated(tables, unit, factor):
    # The default usage is stated, but not on a row that would pass its blank on to the process's other row.
    def stated(row):
        return row | {"usage": 1} if "usage" in row and row["usage"] is None else row

    tables = tables | {table: list(map(stated, tables.get(table, []))) for table in DRAWS}
    counted, per = UNITS[unit]
    return scaled(scaled(tables, counted, factor), per, 1 / factor)


def factors(unit, factor):
    return {each: factor if each == unit else 1 for each in UNITS}


def untied(seed):
    """A network in one solve, with uneven costs so that one plan is best."""
    tables, settings = network(seed, "lookahead", window=None)
    chance = random.Random(seed)
    tables["costs"] = [row | {"holding_cost": row["holding_cost"] + chance.random()} for row in tables["costs"]]
    for table in "lanes", "production":
        for row in tables.get(table, []):
            if row["unit_cost"] is not None:
                row["unit_cost"] += chance.random()
    return tables, settings


@cache
def in_plain_units(project):
    return assert_valid(*json.loads(project))


def assert_same_plan(tables, settings, unit, factor):
    settings, by = settings | ({"whole_units": False} if unit == "goods" else {}), factors(unit, factor)
    plain = in_plain_units(json.dumps([tables, settings], sort_keys=True))
    other = assert_valid(restated(tables, unit, factor), settings)
    assert (plain is None) == (other is None)
    for one, two in zip(plain or [], other or [], strict=True):
        assert two.status == "optimal"
        assert [two.objective / by["money"], two.bound / by["money"]] == pytest.approx([one.objective] * 2, 1e-5, 1e-5)
        assert two.plan.made / by["goods"] == pytest.approx(one.plan.made, abs=1e-4)
        assert shipped(two.plan, by["goods"]) == pytest.approx(shipped(one.plan, 1), abs=1e-4)


def shipped(plan, unit):
    loads = plan.shipments
    keys = zip(loads.period.tolist(), loads.lane.tolist(), loads.product.tolist(), strict=True)
    return {key: units for key, units in zip(keys, loads.quantity / unit, strict=True) if units > 1e-4}


@every_scale
@each_engine
@pytest.mark.parametrize("seed", range(600, 602))
def test_other_units_give_the_same_plan(seed, engine, unit, factor):
    tables, settings = untied(seed)
    assert_same_plan(tables, settings | {"engine": engine}, unit, factor)


@every_scale
@each_engine
def test_other_units_give_the_same_rolled_plan(engine, unit, factor):
    tables, settings = network(610, "two-stage", engine=engine, on_shortage="backlog", closing_stock="free")
    chance = random.Random(0)
    assert_same_plan(scaled(tables, COSTS, lambda table: 1 + chance.random()), settings, unit, factor)


@every_scale
@pytest.mark.parametrize(("seed", "engine"), [(6, "tuned"), (14, "pyomo")])
def test_other_units_give_a_factory_the_same_cost(seed, engine, unit, factor):
    tables, settings = factory(seed, engine=engine, window=None, whole_units=False)
    (plain,) = in_plain_units(json.dumps([tables, settings], sort_keys=True))
    (other,) = assert_valid(restated(tables, unit, factor), settings)
    assert other.objective / factors(unit, factor)["money"] == pytest.approx(plain.objective, 1e-5)


@each_engine
def test_tiny_setup_times_fill_a_resource_that_has_no_other_use(engine):
    tables = {
        "demand": rows("period site product quantity", (1, "plant", "tea", 5), (1, "plant", "mint", 3)),
        "production": rows(
            "site process product resource usage setup_usage",
            *[("plant", item, item, "fitter", 0, 2e-8) for item in ("tea", "mint")],
        ),
        "resources": rows("resource capacity", ("fitter", 3e-8)),
    }
    assert first_score(tables, {"policy": "lookahead", "engine": engine}).shortage == 3


def workshop(wanted=10):
    """The line makes 8 at 1 each, and more are bought at 4. The road takes 6 at 1 each, and the air 5 at 3."""
    return {
        "demand": rows("period site product quantity", (1, "shop", "chair", wanted)),
        "products": rows("product space", ("chair", 2)),
        "production": rows(
            "site process product unit_cost resource usage",
            ("plant", "make", "chair", 1, "line", 3),
            ("plant", "buy", "chair", 4, None, None),
        ),
        "resources": rows("resource capacity", ("line", 24)),
        "lanes": rows(
            "origin destination mode unit_cost capacity",
            ("plant", "shop", "road", 1, 12),
            ("plant", "shop", "air", 3, 10),
        ),
    }


def planned(unit, factor, wanted=10, **settings):
    inputs = inputs_of(restated(workshop(wanted), unit, factor), policy="lookahead", whole_units=False, **settings)
    problem, opening = build_problem(inputs)
    (step,) = roll(replace(problem, explains=True), opening)
    return inputs, step_rows(problem, inputs.calendar, step)


@every_scale
@each_engine
def test_a_limit_is_priced_per_unit_of_the_project(engine, unit, factor):
    by, limits = factors(unit, factor), planned(unit, factor, engine=engine)[1]["bottlenecks"]
    # A unit that is a million of the usual ones takes all that is left to gain: 4 chairs by road, or 2 made.
    road, line = min(2 / (2 * by["space"]), 4 * 2), min(3 / (3 * by["resource"]), 2 * 3)
    assert limits["name"].to_list() == ["plant to shop by road", "line"]
    assert (limits["cost_saved"] / by["money"]).to_list() == pytest.approx([road, line], rel=1e-5)


@every_scale
def test_a_remedy_is_given_in_the_units_of_the_project(unit, factor):
    with pytest.raises(NoPlanError) as refusal:
        planned(unit, factor, wanted=14, on_shortage="fail")
    ((verb, figure),) = re.findall(r"(ask for|by road|by air) ([\d,.]+)", str(refusal.value))
    by = factors(unit, factor)
    assert float(figure.replace(",", "")) == pytest.approx(3 * by["goods"] if verb == "ask for" else 6 * by["space"])


@every_scale
def test_the_audit_finds_a_breach_in_any_units(unit, factor):
    inputs, results = planned(unit, factor)

    def broken(inputs, **changes):
        spoiled = results | {table: results[table].with_columns(change) for table, change in changes.items()}
        return {finding.check.removeprefix("audit: ") for finding in audit(inputs, spoiled) if not finding.passed}

    assert broken(inputs) == set()
    more = pl.col("quantity") * 1.1
    assert {"lane capacity", "resource capacity"} <= broken(inputs, shipments=more, production=more)
    assert "stock balance" in broken(inputs, production=pl.col("quantity") * 1.001)
    assert "total_cost" in broken(inputs, kpis=pl.col("total_cost") * 1.000001)
    assert "optimal" in broken(inputs, solves=pl.col("bound") * 0.99)


def test_ordinary_figures_are_left_as_they_are():
    assert scale_of(problem_of(workshop(), whole_units=False)[0]).is_neutral


@each_engine
@pytest.mark.parametrize("costs", [(9e-8, 1e-8), (1e-8, 9e-8)])
def test_the_cheaper_of_two_tiny_costs_wins_beside_ordinary_ones(engine, costs):
    tables = {
        "demand": rows("period site product quantity", (1, "shop", "tea", 10)),
        "stock": rows("site product quantity", ("east", "tea", 10), ("west", "tea", 10)),
        "lanes": rows("origin destination unit_cost", ("east", "shop", costs[0]), ("west", "shop", costs[1])),
        "costs": rows("site holding_cost shortage_cost", ("shop", 1, 5)),
    }
    (step,) = assert_valid(tables, {"policy": "lookahead", "engine": engine})
    assert step.objective == pytest.approx(1e-7, rel=1e-9)


def test_pyomo_refuses_quantities_whose_rows_its_solver_would_drop():
    tables = {
        "demand": rows("period site product quantity", *((period, "shop", "tea", 9e14) for period in (1, 2))),
        "supply": rows("period site product quantity", *((period, "depot", "tea", 9e14) for period in (1, 2))),
        "lanes": rows("origin destination unit_cost fixed_cost", ("depot", "shop", 1, 5)),
    }
    with pytest.raises(NoPlanError, match="too large"):
        list(roll(*problem_of(tables, policy="lookahead", engine="pyomo")))
