from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from rollplan.data.tables.calendar import Calendar
from rollplan.data.views.diff.inputs import input_changes
from tests.projects import inputs_of, rows
from tests.shops import shop

DEMAND = "period site product quantity"


def changes(new, old=None, **settings):
    found = input_changes(inputs_of(shop() | (old or {})), inputs_of(shop() | new, **settings))
    return [(change.subject, change.change, change.detail) for change in found]


@pytest.mark.parametrize(
    "saved_again",
    [
        {name: table[::-1] for name, table in shop().items()},
        shop(store="SHOP", product="Tea"),
        {"demand": shop((1, 2))["demand"] + rows(DEMAND, *((3, "Shop", "tea", part) for part in (0.1, 9.7, 0.2)))},
        {"demand": shop()["demand"] + rows(DEMAND, (2, "Depot", "tea", 0))},
        {"lanes": shop()["lanes"] * 2},
        {"costs": rows("holding_cost shortage_cost", (1, None), (None, 5))},
    ],
)
def test_tables_that_say_the_same_have_not_changed(saved_again):
    assert changes(saved_again) == []


def test_each_changed_column_is_named_with_its_largest_change():
    demand = rows(DEMAND, (1, "Shop", "tea", 11), (2, "Shop", "tea", 4), (3, "Depot", "tea", 10))
    lanes = rows("origin destination unit_cost capacity", ("Depot", "Shop", 2, 1500.5))
    assert changes({"demand": demand, "lanes": lanes}, window=2, whole_units=False) == [
        ("window", "changed", "not set → 2"),
        ("whole_units", "changed", "true → false"),
        ("demand", "changed", "quantity changed in 2 rows (most at period 2, Shop, tea: 10 → 4)"),
        ("demand", "added", "1 row added (period 3, Depot, tea)"),
        ("demand", "removed", "1 row removed (period 3, Shop, tea)"),
        ("lanes", "changed", "capacity changed in 1 row (Depot, Shop: blank → 1,500.5)"),
    ]


def test_an_order_line_given_twice_is_a_change():
    (found,) = changes({"demand": shop((1, 2, 3, 3))["demand"]})
    assert found[2].endswith("10 → 20)")


def test_a_changed_name_and_a_changed_price_are_seen():
    def tables(product, price):
        supply = [row | {"unit_cost": price} for row in shop()["supply"]]
        return {"production": rows("site process product", ("Depot", "pack", product)), "supply": supply}

    assert [detail for _, _, detail in changes(tables("tin", 3), tables("tea", 2))] == [
        "unit_cost changed in 3 rows (most at period 1, Depot, tea: 2 → 3)",
        "product changed in 1 row (Depot, pack: tea → tin)",
    ]


def test_a_changed_priority_is_named_with_the_units_of_each_if_there_are_several():
    def ranked(*lines):
        return {"demand": shop((1, 2))["demand"] + rows(f"{DEMAND} priority", *((3, "Shop", "tea", *x) for x in lines))}

    changed = "priority changed in 1 row (period 3, Shop, tea: {})"
    assert changes(ranked((10, 1))) == [("demand", "changed", changed.format("blank → 1"))]
    assert changes(ranked((6, 1), (4, 1)), ranked((10, 1))) == []
    ((_, _, detail),) = changes(ranked((7.5, None), (2.5, 1)), ranked((10, 2)))
    assert detail == changed.format("2 → 1 (2.5), blank (7.5)")


def test_deviations_add_up_as_independent_errors_do():
    def doubted(*lines):
        last = rows(f"{DEMAND} deviation", *((3, "Shop", "tea", *line) for line in lines))
        return {"demand": shop((1, 2))["demand"] + last}

    assert changes(doubted((6, 3), (4, 4)), doubted((10, 5))) == []
    changed = "deviation changed in 1 row (period 3, Shop, tea: blank → 2)"
    assert changes(doubted((10, None), (0, 2))) == [("demand", "changed", changed)]


def test_a_past_that_grows_at_its_end_is_counted_apart_from_one_that_is_corrected():
    def past(*periods):
        return {
            "history": rows(DEMAND, *((period, "Shop", "tea", 9) for period in periods)),
            "forecasts": rows(f"made {DEMAND}", *((period, 2, "Shop", "tea", 9) for period in periods)),
        }

    assert changes(past(-3, -2, -1, 0), past(-3, -1)) == [
        ("history", "added", "1 row added (period -2, Shop, tea)"),
        ("history", "rolled", "1 row in periods that the other run's table lacks"),
        ("forecasts", "added", "1 row added (made -2, period 2, Shop, tea)"),
        ("forecasts", "rolled", "1 row in periods that the other run's table lacks"),
    ]
    assert [change for _, change, _ in changes(past(-1))] == ["added", "added"]


def test_the_tables_of_a_factory_are_compared():
    def tables(spokes, usage, *firm):
        return {
            "components": rows("process product quantity", ("wheel", "spoke", spokes)),
            "process_resources": rows("process resource usage", ("wheel", "jig", usage)),
            "firm_production": rows("period site process quantity", *firm),
        }

    assert changes(tables(36, 2, (1, "Depot", "wheel", 0)), tables(32, None)) == [
        ("components", "changed", "quantity changed in 1 row (wheel, spoke: 32 → 36)"),
        ("process_resources", "changed", "usage changed in 1 row (wheel, jig: blank → 2)"),
        ("firm_production", "added", "1 row added (period 1, Depot, wheel)"),
    ]


def test_rows_that_come_and_go_with_the_calendar_are_counted_apart():
    rolled = "2 rows in periods that the other run's calendar lacks"
    assert changes(shop((2, 3, 4))) == [("demand", "rolled", rolled), ("supply", "rolled", rolled)]


def test_a_project_may_change_from_numbered_periods_to_dates():
    expected = rows(f"made {DEMAND}", *((0, period, "Shop", "tea", 9) for period in (1, 2, 3)))
    numbered, calendar = inputs_of(shop() | {"forecasts": expected}), Calendar(date(2026, 1, 1), 3, "day")
    tables = {
        name: table.with_columns(
            calendar.periods(pl.col(column) - 1).alias(column) for column in ("period", "made") if column in table
        )
        for name, table in numbered.tables.items()
    }
    found = input_changes(numbered, replace(numbered, calendar=calendar, tables=tables))
    assert {(change.subject, change.change, change.rows) for change in found} == {
        (table, change, 3) for table in ("demand", "forecasts", "supply") for change in ("added", "removed")
    }
