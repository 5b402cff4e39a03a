"""How stock moved and what incurs each cost: on paper, and on seeded networks."""

import random
from contextlib import suppress
from functools import partial

import polars as pl
import pytest

from rollplan.checks.audit import audit
from rollplan.data.arrays.costs import supply_cost_rows
from rollplan.data.arrays.cover import cover_of
from rollplan.data.arrays.itemised import itemised_rows
from rollplan.data.arrays.problem import build_problem
from rollplan.data.tables.keys import lane_key, process_key
from rollplan.models.costs import KINDS
from rollplan.models.plan import NoPlanError
from rollplan.models.rolling import roll
from tests.factories import factory
from tests.networks import network
from tests.projects import inputs_of, rows

GOODS = "period site product quantity"
LANE = {"origin": "Plant", "destination": "Shop"}
WORKS = {
    # One run of 4 gives 8 oil and 4 wax, and one of 2 gives the 2 tins. The shop is short of 2 wax.
    "demand": rows(GOODS, (2, "Shop", "oil", 6), (2, "Shop", "wax", 7), (2, "Plant", "tin", 2), (1, "Plant", "oil", 0)),
    "supply": rows(f"{GOODS} unit_cost order_cost", (1, "Plant", "crude", 12, 2, 7)),
    "products": rows("product space", ("oil", 2)),
    "lanes": [LANE | {"unit_cost": 3, "lead_time": 1, "fixed_cost": 32}],
    "firm_shipments": rows("period origin destination product quantity", (0, "Plant", "Shop", "wax", 1)),
    "production": rows(
        "site process period product setup_cost unit_cost resource usage lead_time",
        ("Plant", "refine", 1, None, 20, 5, "crew", 3, 0),
        ("Plant", "press", 1, "tin", 0, 1, "crew", 2, 1),
    ),
    "components": rows("process product quantity", ("refine", "crude", 3)),
    "yields": rows("process product quantity", ("refine", "oil", 2), ("refine", "wax", 1)),
    "resources": rows("resource capacity overtime_cost", ("crew", 12, 10)),
    "costs": rows("site holding_cost shortage_cost", ("Plant", 0.5, 9), ("Shop", 50, 9)),
    "sites": rows("site capacity overflow_cost", ("Plant", 1, 0.25)),
    "safety_stock": rows("site product period quantity penalty", ("Shop", "oil", 1, 1, 6)),
}


def itemised(tables, **settings):
    inputs = inputs_of(tables, **settings)
    problem, state = build_problem(inputs)
    parts = [{"plan_costs": supply_cost_rows(inputs)}]
    for step in roll(problem, state):
        parts.append(itemised_rows(problem, inputs.calendar, state, step))
        state = step.closing
    return inputs, {
        name: pl.concat((part[name] for part in parts if name in part), how="diagonal_relaxed") for name in parts[1]
    }


@pytest.fixture(scope="module")
def works():
    return itemised(WORKS, policy="lookahead", start=1)


def test_each_cost_goes_to_what_incurs_it(works):
    costs = works[1]["plan_costs"].select("period", "kind", "site", "product", "lane", "process_key", "cost")
    # The crew works 12 + 4 hours, so its 40 of overtime is split 30 to 10. Oil takes 4 of a run's 5 space units.
    assert {row[:-1]: row[-1] for row in costs.rows()} == pytest.approx(
        {
            (1, "supply", "Plant", "crude", None, None): 12 * 2 + 7,
            (1, "production", "Plant", "oil", None, "refine at Plant"): (20 + 4 * 5 + 30) * 4 / 5,
            (1, "production", "Plant", "wax", None, "refine at Plant"): (20 + 4 * 5 + 30) / 5,
            (1, "production", "Plant", "tin", None, "press at Plant"): 2 + 10,
            (1, "transport", "Shop", "oil", "Plant to Shop", None): 6 * 3 + 32 * 12 / 16,
            (1, "transport", "Shop", "wax", "Plant to Shop", None): 4 * 3 + 32 * 4 / 16,
            (1, "safety", "Shop", "oil", None, None): 6,
            (1, "holding", "Shop", "wax", None, None): 50,
            (2, "shortage", "Shop", "wax", None, None): 2 * 9,
            **{(period, "holding", "Plant", "oil", None, None): 2 * 0.5 for period in (1, 2)},
            **{(period, "overflow", "Plant", "oil", None, None): 3 * 0.25 for period in (1, 2)},
        }
    )
    runs = works[1]["production"].select("process_key", "product", "cost").sort("cost")
    assert runs.rows() == [("press at Plant", "tin", 12), ("refine at Plant", "oil", 70)]


def test_each_movement_has_its_column(works):
    moved = {
        (row.pop("period"), row.pop("site"), row.pop("product")): {name: units for name, units in row.items() if units}
        for row in works[1]["inventory"].to_dicts()
    }
    assert moved == {
        (1, "Plant", "crude"): {"supply": 12, "consumed": 12},
        (1, "Plant", "oil"): {"made": 8, "shipped": 6, "stock": 2},
        (1, "Plant", "wax"): {"made": 4, "shipped": 4},
        (1, "Shop", "wax"): {"arrived": 1, "stock": 1},
        (2, "Plant", "oil"): {"opening": 2, "stock": 2},
        (2, "Plant", "tin"): {"made": 2, "demand": 2, "on_time": 2, "served": 2},
        (2, "Shop", "oil"): {"arrived": 6, "demand": 6, "on_time": 6, "served": 6},
        (2, "Shop", "wax"): {"opening": 1, "arrived": 4, "demand": 7, "on_time": 5, "served": 5, "backlog": 2},
    }


@pytest.mark.parametrize(
    ("table", "change", "rule"),
    [
        ("inventory", {"made": pl.col("arrived"), "arrived": pl.col("made")}, "movements"),
        ("inventory", {"opening": 0.0}, "movements"),
        ("inventory", {"on_time": pl.col("demand")}, "on time"),
        ("inventory", {"shipped": None}, "complete"),
        ("plan_costs", {"kind": pl.col("kind").replace("overflow", "holding")}, "plan_costs adds up"),
        ("production", {"cost": pl.col("cost") - 0.01}, "production adds up"),
    ],
)
def test_the_audit_finds_spoiled_detail(works, table, change, rule):
    inputs, results = works
    findings = audit(inputs, results | {table: results[table].with_columns(**change)})
    assert {finding.check for finding in findings if not finding.passed} == {f"audit: {rule}"}


@pytest.mark.parametrize(
    "draw",
    [factory, partial(network, policy="lookahead"), partial(network, policy="two-stage")],
    ids=["factory", "lookahead", "two-stage"],
)
def test_costs_add_up_to_the_kpis_and_every_row_of_stock_balances(draw):
    plans = []
    for tables, settings in map(draw, range(10)):
        with suppress(NoPlanError):
            plans.append(itemised(tables, **settings))
    assert len(plans) > 5
    for plan in plans:
        assert_adds_up(*plan)


def assert_adds_up(inputs, results):
    assert [finding.detail for finding in audit(inputs, results) if not finding.passed] == []
    costs = results["plan_costs"].to_dicts()
    for row in results["kpis"].to_dicts():
        for kind in KINDS:
            paid = sum(each["cost"] for each in costs if (each["period"], each["kind"]) == (row["period"], kind))
            assert paid == pytest.approx(row[f"{kind}_cost"], abs=1e-9)
    for row in results["inventory"].to_dicts():
        came = row["opening"] + row["supply"] + row["made"] + row["arrived"]
        assert came == pytest.approx(row["consumed"] + row["shipped"] + row["served"] + row["stock"], abs=1e-6)
        assert 0 <= row["on_time"] <= min(row["demand"], row["served"]) + 1e-9


def walked(stock, needs, mean):
    """Takes each period's need from the stock until none is left."""
    for passed, need in enumerate(needs):
        if stock <= need and (need or not stock):
            return passed + (stock and stock / need)
        stock -= need
    return len(needs) + stock / mean


@pytest.mark.parametrize("seed", range(20))
def test_cover_is_how_long_the_stock_lasts(seed):
    draw, planned = random.Random(seed), range(2, 2 + random.Random(seed).randint(1, 5))
    end = planned.stop + draw.choice([0, 0, 3])
    stated, later, expected = [], [], {}
    for product in "abcdef":
        demand = {period: draw.choice([0, 0, 5, 10]) * (product < "e") for period in range(planned.start, end)}
        passed_on = {period: draw.choice([0, 20]) * (product in "ade") for period in planned}
        needs = [demand[t] + passed_on.get(t, sum(passed_on.values()) / len(planned)) for t in demand]
        later += [(period, "A", product, demand[period]) for period in range(planned.stop, end) if demand[period]]
        for step, period in enumerate(planned):
            stock = draw.choice([0, 3, 10, 15, 200])
            if stock or demand[period] or passed_on[period]:
                if any(needs):
                    expected[len(stated)] = walked(stock, needs[step + 1 :], sum(needs) / len(needs))
                stated.append((len(stated), period, "A", product, stock, demand[period], passed_on[period]))
    cell = {"period": pl.Int32, "site": pl.String, "product": pl.String}
    figures = dict.fromkeys(("stock", "demand", "passed_on"), pl.Float64)
    found = cover_of(
        pl.DataFrame(stated, {"row": pl.Int64} | cell | figures, orient="row"),
        pl.DataFrame(later, cell | {"need": pl.Float64}, orient="row"),
        planned,
        end,
    )
    assert dict(found.rows()) == pytest.approx(expected)


def test_no_two_lanes_or_processes_share_a_key():
    names = ["A", "B", "A to", "to B", "A to B", "B by A", "by", "at", "A at", "at B", '"A to"', 'A" to "B', '"']
    each = pl.DataFrame({"name": names})
    ends = each.select(origin="name").join(each.select(destination="name"), how="cross")
    lanes = ends.join(pl.DataFrame({"mode": [None, *names]}), how="cross")
    assert lanes.select(lane_key()).n_unique() == len(lanes)
    assert ends.select(site="origin", process="destination").select(process_key()).n_unique() == len(ends)
    assert lanes.select(lane_key()).head(2)["lane"].to_list() == ["A to A", "A to A by A"]
