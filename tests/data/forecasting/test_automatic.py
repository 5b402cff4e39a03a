from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from rollplan.data.forecasting import automatic, with_forecast
from rollplan.data.forecasting.results import forecast_tables
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.frames import conform
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import ROW, Inputs, schema
from rollplan.data.tables.settings import Settings
from tests.projects import inputs_of, rows

NUMBERS = Calendar(100, 2)


def project(sales, calendar=NUMBERS, lag=0):
    """`sales` is [period, site], and ends `lag` periods before the calendar."""
    history = [
        (calendar.period(period - len(sales) - lag), f"site {site}", "tea", float(quantity))
        for (period, site), quantity in np.ndenumerate(sales)
    ]
    given = {"history": pl.DataFrame(rows("period site product quantity", *history))}
    tables = {
        name: conform(given.get(name, pl.DataFrame()), {**schema(table, calendar), ROW: pl.Int64()})
        for name, table in INPUT_TABLES.items()
    }
    return Inputs(Settings(forecast="auto", policy="lookahead", window=calendar.size), calendar, tables)


@pytest.mark.parametrize("lag", [0, 1])
def test_past_forecasts_are_those_that_earlier_nights_would_have_made(lag):
    sales = np.random.default_rng(0).poisson([0.5, 20, 300], (16, 3))
    expected = with_forecast(project(sales, lag=lag)).expected
    assert expected["made"].unique().sort().to_list() == list(range(92, 100))
    then = with_forecast(project(sales[:-3], Calendar(97, 2), lag)).tables["demand"]
    columns = ["period", "site", "product", "quantity"]
    assert_frame_equal(expected.filter(made=97).select(columns), then.select(columns))


def test_a_gap_before_the_start_is_forecast_through():
    demand = with_forecast(project(np.tile([10, 20, 30, 80], 6)[:, None], lag=2)).tables["demand"]
    assert demand["quantity"].to_list() == pytest.approx([30, 80], rel=0.02)


def test_a_site_that_is_served_on_one_weekday_takes_more_in_a_month_with_five():
    days = (np.datetime64("2021-01") + np.arange(41)).astype("datetime64[D]")
    visits = np.column_stack([np.busday_count(days[:-1], days[1:], weekmask=day) for day in ("Mon", "Wed", "Fri")])
    sales = np.random.default_rng(0).poisson(2000 * visits[:36])
    demand = with_forecast(project(sales, Calendar(date(2024, 1, 1), 4, "month"))).tables["demand"]
    assert demand["quantity"].to_list() == pytest.approx(2000 * visits[36:].ravel(), rel=0.04)


def test_blocks_of_series_come_back_in_their_places(monkeypatch):
    monkeypatch.setattr(automatic, "_BLOCK", 2)
    demand = with_forecast(project(np.tile([1, 2, 3, 4, 5], (4, 1)))).tables["demand"]
    assert demand.filter(period=101).select("site", "quantity").rows() == [(f"site {n}", n + 1) for n in range(5)]


def test_a_given_forecast_is_left_alone():
    given = replace(project(np.ones((4, 1))), settings=Settings())
    assert with_forecast(given) is given


def test_a_given_forecast_is_published_with_its_errors_beside_the_naive_ones():
    history = [(period, "York", "tea", sold) for period, sold in enumerate([10, 14, 8, 12], 1)]
    tables = {
        "history": rows("period site product quantity", *history),
        "forecasts": rows("made period site product quantity", *[(t, t, "York", "tea", 11) for t in (1, 2, 3, 4)]),
        "demand": rows(
            "period site product quantity deviation",
            *[(5, "York", "tea", 11, None), (6, "York", "tea", 11, None)],
            *[(5, "Hull", "tea", 1, 3), (5, "Hull", "tea", 2, 4)],
        ),
    }
    results = forecast_tables(inputs_of(tables), None)
    assert results["forecast"].select("period", "site", "quantity", "deviation", "method").rows() == [
        (5, "Hull", 3, 5, "given"),
        (5, "York", 11, pytest.approx((19 / 3) ** 0.5), "given"),
        (6, "York", 11, None, "given"),
    ]
    assert results["forecast_accuracy"].to_dicts() == [
        {"site": "York", "product": "tea", "ahead": 1, "forecasts": 3, "demand": 34}
        | {"bias": 1, "absolute_error": 7, "squared_error": 19}
        | {"naive_bias": 2, "naive_absolute_error": 14, "naive_squared_error": 68}
    ]
