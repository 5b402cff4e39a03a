import random
from itertools import product

import pytest

from rollplan.checks.tables import check_tables
from rollplan.data.arrays.problem import build_problem
from rollplan.data.tables.findings import InputError
from rollplan.data.what_if.scenarios.definition import Scale
from rollplan.data.what_if.scenarios.scaling import scaled
from tests.projects import inputs_of, rows
from tests.shops import shop

AXES = {"period": (1, 2, 3), "site": ("Depot", "Shop"), "product": ("jam", "tea")}
NETWORK = shop() | {"stock": rows("site product quantity", ("Depot", "jam", 1))}


def scale(tables, what, by, **where):
    return scaled(inputs_of(NETWORK | tables, policy="lookahead"), Scale(*what.split("."), by, where))


def problem(*arguments, **where):
    inputs = scale(*arguments, **where)
    assert [finding.detail for finding in check_tables(inputs) if finding.blocks] == []
    return build_problem(inputs)[0]


def value_at(costs, cell, column):
    """The values of the most specific rows: one, unless they clash."""
    apply = [row for row in costs if row[column] is not None and all(row[k] in (None, v) for k, v in cell.items())]
    keys = [sum(row[key] is not None for key in AXES) for row in apply]
    return {row[column] for row, count in zip(apply, keys, strict=True) if count == max(keys)}


def test_a_filter_scales_its_own_cells_and_no_others_whatever_rows_say_all():
    draw, tried = random.Random(1), 0
    cells = [dict(zip(AXES, values, strict=True)) for values in product(*AXES.values())]
    while tried < 150:
        costs = [
            {key: draw.choice([None, None, *values]) for key, values in AXES.items()}
            | {column: draw.choice([None, 1 + index, 1 + index]) for column in ("holding_cost", "shortage_cost")}
            for index in range(draw.randint(1, 6))
        ]
        where = {key: draw.sample(values, draw.randint(1, 2)) for key, values in AXES.items() if draw.random() < 0.5}
        chosen = [cell for cell in cells if all(cell[key] in values for key, values in where.items())]
        before = [value_at(costs, cell, "holding_cost") for cell in cells]
        if any(len(values) > 1 for values in before):
            continue
        tried += 1
        if not any(value_at(costs, cell, "holding_cost") for cell in chosen):
            with pytest.raises(InputError, match="nothing to scale"):
                scale({"costs": costs}, "costs.holding_cost", 100, **where)
            continue
        after = scale({"costs": costs}, "costs.holding_cost", 100, **where).tables["costs"].to_dicts()
        for cell, old in zip(cells, before, strict=True):
            assert value_at(after, cell, "holding_cost") == {value * (100 if cell in chosen else 1) for value in old}
            assert value_at(after, cell, "shortage_cost") == value_at(costs, cell, "shortage_cost")


def test_a_product_of_decimals_leaves_no_dust():
    demand = rows("period site product quantity", (1, "Shop", "tea", 100))
    assert scale({"demand": demand}, "demand.quantity", 1.1).tables["demand"]["quantity"].to_list() == [110]


def test_a_span_of_periods_and_a_name_in_another_case():
    inputs = scale({}, "demand.quantity", 2, site=" SHOP", period={"from": 2})
    assert inputs.tables["demand"]["quantity"].to_list() == [10, 20, 20]


def test_one_products_freight_in_one_period():
    freight = problem({}, "lanes.unit_cost", 3, product="tea", period=2).lanes.unit_cost
    assert freight.over(range(3))[:, 0].tolist() == [[2, 2], [2, 6], [2, 2]]


def test_a_lead_time_stays_whole_and_a_blank_mode_can_be_named():
    lanes = rows(
        "origin destination mode unit_cost lead_time", ("Depot", "Shop", None, 1, 1), ("Depot", "Shop", "sea", 1, 1)
    )
    assert problem({"lanes": lanes}, "lanes.lead_time", 1.5, mode="").lanes.lead_time.at(0)[:, 0].tolist() == [2, 1]


def test_a_row_that_is_split_keeps_its_required_cells():
    safety = rows("site product quantity penalty", ("Shop", "tea", 4, 9))
    changed = problem({"safety_stock": safety}, "safety_stock.quantity", 2, period=3)
    assert changed.safety_stock.over(range(3))[:, 1, 1].tolist() == [4, 4, 8]
    assert changed.safety_penalty.over(range(3))[:, 1, 1].tolist() == [9, 9, 9]


def test_defaults_are_scaled_too():
    assert problem({}, "products.space", 3, product="tea").space.tolist() == [1, 3]
    lines = {
        "production": rows(
            "site process period product resource usage capacity",
            ("Depot", "brew", None, "tea", "line", None, 5),
            ("Depot", "brew", 2, None, None, 4, 7),
            ("Depot", "boil", None, "jam", "line", 3, 5),
            ("Depot", "boil", 2, None, None, None, 7),
        ),
        "resources": rows("resource capacity", ("line", 10)),
    }
    assert problem(lines, "production.usage", 2).processes.draws.usage.over(range(2)).tolist() == [[6, 2], [6, 8]]
    capacity = problem(lines, "production.capacity", 2, product="tea").processes.capacity
    assert capacity.over(range(2)).tolist() == [[5, 10], [7, 14]]


@pytest.mark.parametrize(
    ("what", "where", "message"),
    [
        ("demand.quantity", {"site": ["Shop", "Depto"]}, 'no site "Depto". Did you mean "Depot"'),
        ("demand.quantity", {"site": "Depot"}, 'demand.csv has no quantity for site "Depot"'),
        ("demand.quantity", {"period": 4}, 'no period "4". Give one from 1 to 3'),
        ("demand.quantity", {"period": {"from": 3, "to": 1}}, "ends before it starts"),
        ("demand.quantity", {"period": {"form": 3}}, 'Did you mean "from"'),
        ("demand.quantity", {"site": []}, "empty list"),
        ("sites.capacity", {}, "sites has no capacity"),
        ("lanes.capacity", {"product": "tea"}, "all products share"),
    ],
)
def test_a_filter_that_matches_nothing_is_refused(what, where, message):
    with pytest.raises(InputError, match=message):
        scale({}, what, 2, **where)


def test_demand_takes_its_deviation_along():
    demand = rows("period site product quantity deviation", (1, "Shop", "tea", 10, 2), (2, "Shop", "tea", 10, 2))
    inputs = scale({"demand": demand}, "demand.quantity", 1.5, period=2)
    assert inputs.tables["demand"].select("quantity", "deviation").rows() == [(10, 2), (15, 3)]


def test_the_past_is_filtered_by_its_own_periods():
    past = rows("made period site product quantity", (-2, -1, "Shop", "tea", 10), (-1, -1, "Shop", "tea", 10))
    inputs = scale({"forecasts": past}, "forecasts.quantity", 2, made={"from": -1}, period=-1)
    assert inputs.tables["forecasts"]["quantity"].to_list() == [10, 20]


def test_a_service_level_is_not_scaled_to_certainty():
    costs = {"costs": rows("service_level", (0.8,))}
    with pytest.raises(InputError, match="Give a lower factor"):
        scale(costs, "costs.service_level", 1.25)
    assert scale(costs, "costs.service_level", 1.2).tables["costs"]["service_level"].to_list() == [0.96]
