"""Plans worked out on paper pass the audit, and each rule fails for a plan that is spoiled in its way."""

import copy
import math
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from rollplan.checks.audit import audit, replay
from rollplan.checks.audit.buffers import Shapes
from tests.projects import inputs_of, rows

SHIPMENTS = "period origin destination mode product quantity arrives"
PRODUCTION = "period site process quantity ready"
PRIORITIES = "period site product priority demand backlog lost"
INVENTORY = "period site product stock backlog lost served"
KPIS = (
    "period total_cost transport_cost holding_cost shortage_cost supply_cost production_cost overflow_cost "
    "safety_cost fill_rate"
)
GOODS = "period site product quantity"
LANE = {"origin": "Plant", "destination": "Shop"}
SOLVE = {"period": 1, "status": "optimal", "objective": 200.0, "bound": 199.99, "gap": 0.00005}
SOLVE |= {"shortage": 50.0, "shortage_bound": 50.0}

NETWORK = {
    "settings": {"policy": "lookahead"},
    "tables": {
        "demand": rows(
            GOODS, (1, "Shop", "oil", 5), (2, "Shop", "oil", 4), (2, "Shop", "oil", 4), (2, "Shop", "wax", 2)
        ),
        "supply": rows(f"{GOODS} unit_cost order_cost", (1, "Plant", "oil", 4, 2, 7), (2, "Plant", "oil", 0, 2, 7)),
        "products": rows("product space", ("oil", 2)),
        "stock": rows("site product quantity backlog", ("Plant", "wax", 1, None), ("Shop", "oil", 0, 1)),
        "lanes": [
            LANE | {"unit_cost": 3, "lead_time": 1, "capacity": 24, "min_load": 4, "fixed_cost": 10},
            LANE | {"container_cost": 5, "container_size": 10},
            LANE | {"product": "wax", "unit_cost": 1},
            LANE | {"period": -1, "lead_time": 2},
        ],
        "lane_discounts": [LANE | {"above": 10, "discount": 0.25}, LANE | {"above": 20, "discount": 0.5}],
        "firm_shipments": rows(
            "period origin destination product quantity",
            (-1, "Plant", "Shop", "oil", 3),
            (2, "Plant", "Shop", "wax", 3),
        ),
        "production": rows(
            "site process period setup_cost unit_cost capacity resource usage",
            ("Plant", "refine", 1, 20, 4, 3, "still", 2),
        ),
        "yields": rows("process product quantity", ("refine", "oil", 2), ("refine", "wax", 3)),
        "resources": rows("resource capacity", ("still", 6)),
        "production_discounts": rows("site process above discount", ("Plant", "refine", 2, 1)),
        "costs": rows("site holding_cost shortage_cost", (None, 1, 9), ("Plant", 0.5, None)),
        "sites": rows("site capacity overflow_cost", ("Plant", 5, 2), ("Shop", 0, None)),
        "safety_stock": rows("site product quantity penalty", ("Shop", "wax", 1, 6)),
    },
    "results": {
        "shipments": rows(
            SHIPMENTS,
            (1, "Plant", "Shop", None, "oil", 10, 2),
            (1, "Plant", "Shop", None, "wax", 2, 2),
            (2, "Plant", "Shop", None, "wax", 4, 3),  # the firm 3, topped up to min_load
        ),
        "production": rows(PRODUCTION, (1, "Plant", "refine", 3, 1)),
        "inventory": rows(
            INVENTORY,
            (1, "Plant", "wax", 8, 0, 0, 0),
            (1, "Shop", "oil", 0, 3, 0, 3),
            (2, "Plant", "wax", 4, 0, 0, 0),
            (2, "Shop", "oil", 0, 1, 0, 10),
            (2, "Shop", "wax", 0, 0, 0, 2),
        ),
        # Period 1 ships a load of 22: freight 32, fixed 10, three containers 15, discounts 3 + 1.
        "kpis": rows(KPIS, (1, 142, 53, 4, 27, 15, 31, 6, 6, 0.4), (2, 36, 19, 2, 9, 0, 0, 0, 6, 0.9)),
        "solves": [SOLVE],
    },
}

FACTORY = {
    "settings": {"policy": "lookahead"},
    "tables": {
        "demand": rows(GOODS, (1, "Shop", "bike", 0), (3, "Shop", "bike", 4)),
        "stock": rows("site product quantity", ("Plant", "wheel", 2)),
        "production": rows(
            "site process product unit_cost lead_time min_quantity multiple resource usage setup_usage",
            ("Plant", "bike", "bike", 10, 1, 3, None, "bench", 2, 1),
            ("Plant", "wheel", "wheel", 1, 2, 6, 2.5, None, None, None),
        ),
        "components": rows("process product quantity", ("bike", "wheel", 2)),
        "process_resources": rows(
            "process resource site usage setup_usage",
            ("bike", "crew", None, 5, 2),
            ("bike", "crew", "Plant", 1, None),
            ("bike", "oven", "Elsewhere", 1, None),
        ),
        "resources": rows("resource capacity overtime_cost", ("bench", 9, None), ("crew", 4, 7), ("oven", 0, None)),
        "firm_production": rows(
            "period site process quantity",
            (-1, "Plant", "wheel", 7),
            (1, "Plant", "bike", 2),
            (2, "Plant", "wheel", 1),
        ),
        "lanes": [
            LANE | {"unit_cost": 1, "lead_time": 2, "multiple": 2},
            LANE | {"product": "bike", "lead_time": 1, "min_quantity": 4},
        ],
    },
    "results": {
        # The firm wheel is raised to its minimum of 6, and then to a whole multiple of 2.5.
        "production": rows(PRODUCTION, (1, "Plant", "bike", 4, 2), (2, "Plant", "wheel", 10, 4)),
        "shipments": rows(SHIPMENTS, (2, "Plant", "Shop", None, "bike", 4, 3)),
        "inventory": rows(
            INVENTORY,
            *[(period, "Plant", "wheel", 1, 0, 0, 0) for period in (1, 2, 3)],
            (3, "Shop", "bike", 0, 0, 0, 4),
        ),
        # The crew works 4 + 2 in period 1, of which 2 are overtime.
        "kpis": rows(
            KPIS, (1, 54, 0, 0, 0, 0, 54, 0, 0, 1), (2, 14, 4, 0, 0, 0, 10, 0, 0, 1), (3, 0, 0, 0, 0, 0, 0, 0, 0, 1)
        ),
        "solves": [SOLVE],
    },
}

RANKED = {
    "settings": {"policy": "lookahead"},
    "tables": {
        "demand": rows(
            f"{GOODS} priority", (1, "Shop", "pill", 5, 1), (1, "Shop", "pill", 3, None), (2, "Shop", "pill", 2, 2)
        ),
        "supply": rows(GOODS, (1, "Shop", "pill", 4), (2, "Shop", "pill", 4)),
        "stock": rows("site product quantity backlog", ("Shop", "pill", 0, 1)),
    },
    "results": {
        "inventory": rows(INVENTORY, (1, "Shop", "pill", 0, 5, 0, 4), (2, "Shop", "pill", 0, 3, 0, 4)),
        "priorities": rows(
            PRIORITIES,
            (1, "Shop", "pill", 1, 5, 1, 0),
            (1, "Shop", "pill", None, 3, 4, 0),  # with the opening backlog
            (2, "Shop", "pill", 2, 2, 0, 0),
            (2, "Shop", "pill", None, 0, 3, 0),
        ),
        "kpis": rows(KPIS, (1, 0, 0, 0, 0, 0, 0, 0, 0, 0.5), (2, 0, 0, 0, 0, 0, 0, 0, 0, 1)),
        "solves": [SOLVE],
    },
}

BUFFERS = "period site product stock demand exposure bias deviation shape expected_shortage expected_fill_rate"
HEDGED = {
    "settings": {"policy": "lookahead", "hedge": True},
    "tables": {
        "demand": rows(
            f"{GOODS} deviation",
            *[(1, "Shop", "tea", 10, 4), (2, "Shop", "tea", 5, None), (1, "Shop", "jam", 6, None)],
            (2, "Shop", "gin", 0, 2),
        ),
        "supply": rows(GOODS, (1, "Shop", "tea", 12), (1, "Shop", "jam", 4), (2, "Shop", "jam", 2)),
    },
    "results": {
        "inventory": rows(
            INVENTORY,
            *[(1, "Shop", "tea", 2, 0, 0, 10), (2, "Shop", "tea", 0, 3, 0, 2)],
            *[(1, "Shop", "jam", 0, 2, 0, 4), (2, "Shop", "jam", 0, 0, 0, 2)],
        ),
        "error_shapes": rows(
            "shape error probability", (0, 2, 0.25), (0, -1, 0.5), (0, 0, 0.25), (1, -1, 0.5), (1, 1, 0.5)
        ),
        "buffers": rows(
            BUFFERS,
            # Demand is -3, 1 or 9 above the forecast, and the stock of 2 leaves 7 short in one case of four.
            (1, "Shop", "tea", 2, 10, 1, 1, 4, 0, 1.75, 0.825),
            # With 3 owed, 0, 2 or 18 are short. Of those, 0, 0 or -0.75 + 2 × 8 × √0.75 - 2 date from before.
            (2, "Shop", "tea", 0, 5, 4, -1, 8, 0, 5, 1 - (5 - (16 * math.sqrt(0.75) - 2.75) / 4) / 5),
            (2, "Shop", "gin", 0, 0, 1, 0, 2, 1, 1, None),
        ),
        "kpis": rows(
            f"{KPIS} expected_fill_rate",
            (1, *[0] * 8, 14 / 16, 1 - (1.75 + 2) / 16),
            (2, *[0] * 8, 0.4, (16 * math.sqrt(0.75) - 2.75) / 20),
        ),
        "solves": [SOLVE],
    },
}

HEDGED_LOST = {
    "settings": {"policy": "lookahead", "hedge": True, "on_shortage": "lost"},
    "tables": {
        "demand": rows(GOODS, (1, "Shop", "tea", 10), (1, "Shop", "jam", 1), (1, "Shop", "gin", 4)),
        "supply": rows(GOODS, (1, "Shop", "tea", 9), (1, "Shop", "jam", 1), (1, "Shop", "gin", 5)),
    },
    "results": {
        "inventory": rows(
            INVENTORY, (1, "Shop", "tea", 0, 0, 1, 9), (1, "Shop", "jam", 0, 0, 0, 1), (1, "Shop", "gin", 1, 0, 0, 4)
        ),
        "error_shapes": rows("shape error probability", (0, -1, 0.5), (0, 1, 0.5)),
        "buffers": rows(
            BUFFERS,
            (1, "Shop", "tea", 0, 10, 2, 0, 15, 0, 8, 0.2),
            (1, "Shop", "jam", 0, 1, 1, 0, 6, 0, 3, 0),  # more is lost than was forecast
            (1, "Shop", "gin", 1, 4, 1, 2, 0, 0, 1, 0.75),  # always 2 above the forecast
        ),
        "kpis": rows(f"{KPIS} expected_fill_rate", (1, *[0] * 8, 14 / 15, 1 - (8 + 1 + 1) / 15)),
        "solves": [SOLVE],
    },
}

BILLION = 10**9
TWO_STAGE = {
    "settings": {"closing_stock": "zero", "on_shortage": "lost"},
    "tables": {
        "demand": rows(GOODS, (1, "Shop", "pill", BILLION - 0.75), (3, "Shop", "pill", 6)),
        "supply": rows(GOODS, (1, "Plant", "pill", BILLION + 5)),
        "products": rows("product space", ("pill", 1e-6)),
        "sites": rows("site capacity", ("Plant", 5e-6)),
        "lanes": [LANE | {"unit_cost": 0.0001}],
        "costs": rows("site holding_cost", ("Shop", 10**7)),
    },
    "results": {
        "shipments": rows(
            SHIPMENTS, (1, "Plant", "Shop", None, "pill", BILLION, 1), (3, "Plant", "Shop", None, "pill", 5, 3)
        ),
        "inventory": rows(
            INVENTORY,
            (1, "Plant", "pill", 5, 0, 0, 0),
            (1, "Shop", "pill", 0.75, 0, 0, BILLION - 0.75),  # the fraction that whole shipments must leave
            (2, "Plant", "pill", 5, 0, 0, 0),
            (2, "Shop", "pill", 0.75, 0, 0, 0),
            (3, "Shop", "pill", 0, 0, 0.25, 5.75),
        ),
        "kpis": rows(
            KPIS,
            (1, 7.6e6, 1e5, 7.5e6, 0, 0, 0, 0, 0, 1),
            (2, 7.5e6, 0, 7.5e6, 0, 0, 0, 0, 0, 1),
            (3, 0.0005, 0.0005, 0, 0, 0, 0, 0, 0, 5.75 / 6),
        ),
        "solves": [SOLVE, SOLVE | {"period": 2, "status": "time_limit", "bound": -math.inf, "gap": math.inf}],
    },
}

FAMILY = {  # example 3 of Raad and others
    "settings": {},
    "tables": {
        "families": rows(
            "family order_cost carrying_rate vehicle_capacity trip_cost vehicle_cost trip_hours day_hours",
            ("F", 55, 0.077, 200, 40, 30, 4, 8),
        ),
        "family_items": rows(
            "family product demand_rate unit_cost order_cost",
            ("F", "a", 30, 0.25, 15),
            ("F", "b", 25, 0.2, 10),
            ("F", "c", 45, 0.3, 20),
        ),
    },
    "results": {
        "replenishment": rows(
            "family product multiple order_quantity cycle trips vehicles family_cost",
            *[("F", item, 1, size, 12, 6, 3, 73.84533333333333) for item, size in (("a", 360), ("b", 300), ("c", 540))],
        )
    },
}


def edit(part, table, row, **cells):
    return lambda case: case[part][table][row].update(cells)


def plan(table, row, **cells):
    return edit("results", table, row, **cells)


def given(table, row, **cells):
    return edit("tables", table, row, **cells)


def drop(table, row):
    return lambda case: case["results"][table].pop(row)


def repeat(table, row):
    return lambda case: case["results"][table].append(case["results"][table][row])


def only(table):
    """Of all the expected figures, the plan keeps those of one table."""

    def spoil(case):
        del case["results"][{"buffers": "error_shapes", "error_shapes": "buffers"}[table]]
        for row in case["results"]["kpis"]:
            del row["expected_fill_rate"]

    return spoil


def setting(**settings):
    return lambda case: case["settings"].update(settings)


def both(*spoils):
    return lambda case: [spoil(case) for spoil in spoils]


CASES = {
    "network": NETWORK,
    "factory": FACTORY,
    "ranked": RANKED,
    "two-stage": TWO_STAGE,
    "hedged": HEDGED,
    "lost": HEDGED_LOST,
    "family": FAMILY,
}
SPOILED = [
    ("complete", FACTORY, plan("production", 0, ready=None)),
    ("periods", RANKED, plan("priorities", 3, period=3)),
    ("one row each", RANKED, repeat("priorities", 1)),
    ("arrival", FACTORY, given("lanes", 1, lead_time=None)),
    ("shipment minimum", FACTORY, given("lanes", 1, min_quantity=4.5)),
    ("shipment multiple", FACTORY, given("lanes", 0, multiple=3)),
    ("arrives in time", NETWORK, setting(window=1)),
    ("ready", FACTORY, plan("production", 0, ready=1)),
    ("run minimum", FACTORY, given("production", 0, min_quantity=5)),
    ("run multiple", FACTORY, plan("production", 1, quantity=8)),
    ("firm production", FACTORY, given("firm_production", 1, quantity=5)),
    ("firm production", FACTORY, drop("production", 1)),
    ("ready in time", FACTORY, plan("production", 1, quantity=15)),
    ("ready in time", FACTORY, given("firm_production", 2, quantity=0)),
    ("ready in time", FACTORY, setting(whole_units=False)),
    ("ready in time", FACTORY, setting(window=1)),
    ("resource capacity", FACTORY, given("production", 0, setup_usage=1.1)),
    ("resource capacity", FACTORY, given("resources", 1, overtime_cost=None)),
    ("resource capacity", FACTORY, given("process_resources", 2, site="Plant")),
    ("resource capacity", FACTORY, given("process_resources", 2, site=None, resource="bench")),
    ("production_cost", FACTORY, given("resources", 1, capacity=5)),
    ("production_cost", FACTORY, given("process_resources", 0, setup_usage=3)),
    ("stock balance", FACTORY, given("components", 0, quantity=2.25)),
    ("stock balance", FACTORY, given("firm_production", 0, period=0)),
    ("stock balance", FACTORY, both(given("production", 0, lead_time=2), plan("production", 0, ready=3))),
    ("priority demand", RANKED, plan("priorities", 2, priority=1)),
    ("priority demand", RANKED, lambda case: case["results"].pop("priorities")),
    ("priority totals", RANKED, plan("priorities", 3, backlog=2)),
    ("priority totals", RANKED, plan("priorities", 3, backlog=0, lost=3)),
    ("priority balance", RANKED, plan("priorities", 3, priority=1)),
    ("most urgent first", RANKED, both(plan("priorities", 2, backlog=1), plan("priorities", 3, backlog=2))),
    ("complete", NETWORK, plan("inventory", 0, stock=math.nan)),
    ("complete", NETWORK, plan("shipments", 0, arrives=None)),
    ("periods", NETWORK, drop("kpis", 1)),
    ("periods", NETWORK, plan("shipments", 2, period=3)),
    ("one row each", NETWORK, repeat("kpis", 0)),
    ("lane exists", NETWORK, plan("shipments", 0, mode="air")),
    ("shipped units", NETWORK, plan("shipments", 1, quantity=-2)),
    ("shipped units", TWO_STAGE, plan("shipments", 0, quantity=BILLION + 0.001)),
    ("arrival", NETWORK, plan("shipments", 0, arrives=1)),
    ("lane capacity", NETWORK, given("lanes", 0, capacity=21.9)),
    ("lane capacity", TWO_STAGE, given("lanes", 0, capacity=(BILLION - 1) * 1e-6)),
    ("minimum load", NETWORK, plan("shipments", 2, quantity=3)),
    ("firm shipments", NETWORK, drop("shipments", 2)),
    ("arrives in time", NETWORK, plan("shipments", 2, quantity=5)),
    ("arrives in time", NETWORK, given("firm_shipments", 1, quantity=0)),
    ("process exists", NETWORK, plan("production", 0, period=2)),
    ("made units", NETWORK, plan("production", 0, quantity=2.5)),
    ("process capacity", NETWORK, given("production", 0, capacity=2)),
    ("resource capacity", NETWORK, given("production", 0, usage=2.01)),
    ("stock balance", NETWORK, given("yields", 1, quantity=2)),
    ("stock balance", NETWORK, given("lanes", 3, lead_time=1)),
    ("stock balance", NETWORK, drop("inventory", 2)),
    ("stock balance", TWO_STAGE, plan("shipments", 0, quantity=BILLION + 1)),
    ("demand balance", NETWORK, plan("inventory", 3, backlog=0)),
    ("demand balance", TWO_STAGE, given("demand", 0, quantity=BILLION + 0.25)),
    ("no negatives", NETWORK, plan("inventory", 4, stock=-1, served=3)),
    ("shortage booked", NETWORK, plan("inventory", 3, backlog=0, lost=1)),
    ("shortage booked", NETWORK, setting(on_shortage="lost")),
    ("shortage booked", TWO_STAGE, setting(on_shortage="fail")),
    ("storage", NETWORK, given("sites", 0, overflow_cost=None)),
    ("storage", TWO_STAGE, given("sites", 0, capacity=4e-6)),
    ("closing stock", NETWORK, setting(closing_stock="zero")),
    ("bound (6)", TWO_STAGE, plan("inventory", 1, stock=1.75)),
    ("bound (6)", TWO_STAGE, setting(whole_units=False)),
    ("bound (6)", TWO_STAGE, plan("inventory", 3, stock=7)),
    ("transport_cost", NETWORK, given("lanes", 0, fixed_cost=11)),
    ("transport_cost", NETWORK, given("lanes", 1, container_size=11)),
    ("transport_cost", NETWORK, given("lane_discounts", 1, above=21)),
    ("transport_cost", TWO_STAGE, plan("kpis", 0, transport_cost=1e5 - 0.0001)),
    ("holding_cost", NETWORK, plan("kpis", 0, holding_cost=8)),
    ("shortage_cost", NETWORK, plan("kpis", 1, shortage_cost=0)),
    ("supply_cost", NETWORK, plan("kpis", 1, supply_cost=7)),
    ("production_cost", NETWORK, given("production", 0, setup_cost=21)),
    ("production_cost", NETWORK, given("production_discounts", 0, above=3)),
    ("overflow_cost", NETWORK, plan("kpis", 0, overflow_cost=0)),
    ("safety_cost", NETWORK, plan("kpis", 0, safety_cost=0)),
    ("total_cost", TWO_STAGE, plan("kpis", 2, total_cost=0.0004)),
    ("fill_rate", RANKED, plan("kpis", 1, fill_rate=0)),
    ("fill_rate", NETWORK, plan("kpis", 0, fill_rate=0.5)),
    ("fill_rate", TWO_STAGE, plan("kpis", 0, fill_rate=1 - 1 / BILLION)),
    ("no hedge", HEDGED, both(setting(hedge=False), only("buffers"))),
    ("no hedge", HEDGED, both(setting(hedge=False), only("error_shapes"))),
    ("no hedge", NETWORK, plan("kpis", 0, expected_fill_rate=0.4)),
    ("complete", HEDGED, plan("buffers", 0, bias=math.nan)),
    ("complete", HEDGED, plan("error_shapes", 0, error=math.inf)),
    ("periods", HEDGED, plan("buffers", 2, period=3)),
    ("one row each", HEDGED, repeat("buffers", 2)),
    ("probabilities", HEDGED, drop("error_shapes", 1)),
    ("probabilities", HEDGED, plan("error_shapes", 1, error=0)),
    ("probabilities", HEDGED, both(plan("error_shapes", 3, probability=2), plan("error_shapes", 4, probability=-1))),
    ("error", HEDGED, plan("buffers", 0, shape=2)),
    ("error", HEDGED, plan("buffers", 0, exposure=0)),
    ("error", HEDGED, plan("buffers", 1, deviation=-8)),
    ("buffer stock", HEDGED, plan("buffers", 2, stock=1)),
    ("buffer demand", HEDGED, plan("buffers", 0, demand=12)),
    ("buffer expected_shortage", HEDGED, plan("buffers", 0, expected_shortage=1.751)),
    ("buffer expected_shortage", HEDGED, plan("buffers", 0, shape=1)),
    ("buffer expected_shortage", HEDGED_LOST, plan("buffers", 2, bias=0)),
    ("buffer expected_fill_rate", HEDGED, plan("buffers", 1, expected_fill_rate=0)),
    ("buffer expected_fill_rate", HEDGED, plan("buffers", 0, expected_fill_rate=None)),
    ("buffer expected_fill_rate", HEDGED, plan("buffers", 0, expected_fill_rate=math.nan)),
    ("buffer expected_fill_rate", HEDGED, plan("buffers", 2, expected_fill_rate=1)),
    ("buffer expected_fill_rate", HEDGED_LOST, plan("buffers", 1, expected_fill_rate=-2)),
    ("given deviation", HEDGED, given("demand", 0, deviation=4.01)),
    ("given deviation", HEDGED, drop("buffers", 2)),
    ("expected_fill_rate", HEDGED, plan("kpis", 0, expected_fill_rate=1 - 1.75 / 16)),
    ("expected_fill_rate", HEDGED, plan("kpis", 0, expected_fill_rate=None)),
    ("expected_fill_rate", HEDGED, drop("buffers", 1)),
    ("gap", NETWORK, plan("solves", 0, gap=0.0)),
    ("gap", NETWORK, plan("solves", 0, bound=201.0, gap=0.0)),
    ("gap", TWO_STAGE, plan("solves", 1, gap=0.5)),
    ("optimal", NETWORK, plan("solves", 0, bound=100.0, gap=0.5)),
    ("shortage", NETWORK, plan("solves", 0, shortage_bound=51.0)),
    ("shortage", TWO_STAGE, plan("solves", 1, shortage=0.0, shortage_bound=0.0)),
    ("least shortage", NETWORK, plan("solves", 0, shortage_bound=49.0)),
    ("family items", FAMILY, drop("replenishment", 1)),
    ("order quantity", FAMILY, plan("replenishment", 0, multiple=2)),
    ("trips", FAMILY, given("families", 0, vehicle_capacity=199)),
    ("trips", FAMILY, given("families", 0, day_hours=7)),
    ("family_cost", FAMILY, given("families", 0, unit_freight=0.0001)),
]


def audited(case, spoil=None, **changes):
    case = copy.deepcopy(case)
    if spoil:
        spoil(case)
    results = {name: pl.LazyFrame(table, infer_schema_length=None) for name, table in case["results"].items()}
    return audit(replace(inputs_of(case["tables"], **case["settings"]), **changes), results)


def failed(findings):
    return [finding for finding in findings if finding.blocks]


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_sound_plan_passes(case):
    assert failed(audited(case)) == []


@pytest.mark.parametrize(("rule", "case", "spoil"), SPOILED, ids=[rule for rule, *_ in SPOILED])
def test_a_spoiled_plan_breaks_its_rule(rule, case, spoil):
    assert f"audit: {rule}" in {finding.check for finding in failed(audited(case, spoil))}


def test_every_rule_has_a_spoiled_plan():
    rules = {finding.check for case in CASES.values() for finding in audited(case)}
    assert rules == {f"audit: {rule}" for rule, *_ in SPOILED}


def test_a_fault_names_its_period_and_figures():
    (fault,) = failed(audited(NETWORK, given("lanes", 0, capacity=20)))
    assert (fault.period, fault.detail) == (
        1,
        'shipments, period 1: "Plant" to "Shop" carries 22, over its capacity of 20',
    )


def test_a_plan_that_found_nothing_to_hedge_needs_no_expected_figures():
    assert failed(audited(NETWORK, setting(hedge=True))) == []


def test_the_expected_shortage_is_the_mean_over_every_point_of_its_shape():
    random = np.random.default_rng(0)
    errors, chances = random.normal(size=(3, 40)).round(3), random.dirichlet(np.ones(40), 3)
    points = {"shape": np.repeat(np.arange(3), 40), "error": errors.ravel(), "probability": chances.ravel()}
    shape, (bias, cover) = random.integers(3, size=500), random.integers(-20, 20, (2, 500)).astype(float)
    deviation = random.choice([0, 1e-320, 0.5, 7, 30], 500)
    buffers = pl.DataFrame({"shape": shape, "bias": bias, "deviation": deviation, "cover": cover})
    found = Shapes(pl.DataFrame(points)).excess(buffers, *map(pl.col, ("bias", "deviation", "cover")))
    short = ((bias - cover)[:, None] + deviation[:, None] * errors[shape]).clip(0)
    assert found.to_numpy() == pytest.approx((short * chances[shape]).sum(axis=1))


def test_loads_carried_from_an_earlier_plan_arrive():
    carried = pl.DataFrame(rows(SHIPMENTS, (0, "Plant", "Shop", None, "oil", 3.0, 1)))
    assert failed(audited(NETWORK, given("firm_shipments", 0, quantity=0), carried=carried)) == []
    assert failed(audited(NETWORK, carried=carried))


def test_runs_carried_from_an_earlier_plan_give_their_output():
    running = pl.DataFrame(rows(PRODUCTION, (-1, "Plant", "wheel", 7.0, 1)))
    assert failed(audited(FACTORY, given("firm_production", 0, quantity=0), running=running)) == []
    assert failed(audited(FACTORY, running=running))


def test_an_opening_backlog_keeps_the_priority_that_is_known():
    owed = pl.DataFrame(rows("site product priority quantity", ("Shop", "pill", 1, 1.0)))
    moved = both(plan("priorities", 0, backlog=2), plan("priorities", 1, backlog=3))
    urgent = both(moved, plan("kpis", 0, fill_rate=0.375))
    assert failed(audited(RANKED, urgent, owed=owed)) == []
    beyond_the_backlog = pl.concat([owed.with_columns(priority=pl.lit(2, pl.Int64)), owed])
    assert failed(audited(RANKED, urgent, owed=beyond_the_backlog)) == []
    assert {finding.check for finding in failed(audited(RANKED, owed=owed))} == {"audit: priority balance"}


def test_an_origin_is_bound_like_a_destination_once_its_lanes_close():
    def closed_in_period_2(case):
        case["tables"]["lanes"] = [LANE | {"period": period, "unit_cost": 0.0001} for period in (1, 3)]
        case["results"]["inventory"][2]["stock"] = 6

    def broken(spoil):
        return {finding.check for finding in failed(audited(TWO_STAGE, spoil))}

    assert "audit: bound (6)" in broken(closed_in_period_2)
    assert "audit: bound (6)" not in broken(plan("inventory", 2, stock=6))


@pytest.mark.parametrize("case", [NETWORK, FACTORY, RANKED, TWO_STAGE, HEDGED], ids=list(CASES)[:5])
def test_a_long_plan_is_replayed_in_stretches_with_the_same_verdict(case, monkeypatch):
    spoil = plan("inventory", 0, stock=2)
    whole = audited(case, spoil)
    monkeypatch.setattr(replay, "ROWS_AT_ONCE", 1)
    assert failed(audited(case)) == []
    assert set(audited(case, spoil)) == set(whole)
