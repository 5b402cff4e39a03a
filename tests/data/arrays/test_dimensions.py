from dataclasses import replace
from datetime import date

import polars as pl

from rollplan.data.arrays.dimensions import dimension_rows
from rollplan.data.tables.calendar import Calendar
from tests.projects import inputs_of, rows
from tests.shops import shop


def periods(calendar, *facts):
    return dimension_rows(replace(inputs_of({}), calendar=calendar), *facts)["periods"]


def test_all_that_the_inputs_name_is_current_and_the_rest_is_not():
    tables = shop() | {
        "products": rows("product space", ("unsold", 3)),
        "history": rows("period site product quantity", (0, "Closed", "tea", 1)),
    }
    shipped = pl.DataFrame(rows("origin destination mode product", ("Port", "Shop", "rail", "jam")))
    made = pl.DataFrame(rows("site process product", ("Port", "boil", "jam")))
    found = {name: each.rows() for name, each in dimension_rows(inputs_of(tables), shipped, made).items()}
    assert found["products"] == [("jam", None, False), ("tea", 1, True), ("unsold", 3, True)]
    assert [(site, is_current) for site, *_, is_current in found["sites"]] == [
        *(("Closed", False), ("Depot", True), ("Port", False), ("Shop", True))
    ]
    assert found["lanes"] == [
        ("Depot to Shop", "Depot", "Shop", None, True),
        ("Port to Shop by rail", "Port", "Shop", "rail", False),
    ]
    assert found["processes"] == [("boil at Port", "Port", "boil", "jam", None, False)]


def test_a_process_is_of_the_output_that_takes_the_most_space_and_then_of_the_first_by_name():
    tables = shop() | {
        "production": rows("site process resource", ("Shop", "mill", "stone"), ("Shop", "split", None)),
        "yields": rows(
            "process product quantity", ("mill", "flour", 3), ("mill", "husk", 1), ("split", "b", 1), ("split", "a", 1)
        ),
        "products": rows("product space", ("husk", 4)),
    }
    processes = dimension_rows(inputs_of(tables))["processes"]
    assert processes.select("process", "product", "resource").rows() == [
        ("mill", "husk", "stone"),
        ("split", "a", None),
    ]


def test_periods_reach_from_the_past_to_the_last_arrival_with_no_holes():
    inputs = inputs_of(shop((5, 6, 7, 8)), start=6, periods=2)
    found = dimension_rows(inputs, pl.DataFrame({"period": [2], "arrives": [11]}))["periods"]
    assert found.select("period", "ahead", "is_planned").rows() == [(t, t - 5, t in (6, 7)) for t in range(2, 12)]
    assert found["first_day"].count() == 0


def test_a_week_counts_where_its_middle_day_falls():
    found = periods(Calendar(date(2025, 12, 22), 2, "week")).drop("period", "first_day", "ahead", "is_planned")
    assert found.rows() == [(date(2025, 12, 28), 7, 2025, 4, 12, 52), (date(2026, 1, 4), 7, 2026, 1, 1, 1)]


def test_weeks_of_earlier_runs_stand_beside_the_months_of_this_one():
    weeks = pl.DataFrame({"period": [date(2027, 1, 25), date(2027, 2, 1)], "length": "week"})
    found = periods(Calendar(date(2027, 2, 1), 1, "month"), weeks)
    assert found.select("period", "days", "week", "ahead", "is_planned").rows() == [
        (date(2027, 1, 1), 31, None, 0, False),
        (date(2027, 1, 25), 7, 4, None, False),
        (date(2027, 2, 1), 28, None, 1, True),
    ]


def test_a_leap_in_the_numbers_is_not_filled_to_the_end():
    found = periods(Calendar(10**9, 2), pl.DataFrame({"period": [1]}))["period"]
    assert (found[0], found[-1], len(found)) == (1, 10**9 + 1, 100_003)


def test_the_output_of_a_retired_process_is_carried_on_no_lane():
    carried = pl.DataFrame(rows("origin destination mode product", ("Mill", "Mill", "grind", "flour")))
    found = dimension_rows(replace(inputs_of(shop()), carried=carried))
    assert found["lanes"]["lane"].to_list() == ["Depot to Shop"]
    assert "Mill" in found["sites"]["site"] and "flour" in found["products"]["product"]
