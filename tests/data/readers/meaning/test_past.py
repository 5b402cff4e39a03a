"""History, past forecasts, deviations and service levels, as people save them."""

import math
import sqlite3
from contextlib import closing
from datetime import date, timedelta

import pytest

from rollplan.checks.account import account
from rollplan.checks.past import with_usable_past
from rollplan.data.arrays.problem import build_problem
from rollplan.data.readers import read_project
from rollplan.data.tables.calendar import Calendar
from tests.data.readers.saved import DEMAND, HEAD, column, dated, errors, load, read, table, warnings, workbook, write

STOCK = {"stock": "site,product,quantity\nLeeds,tea,9\n"}
AUTO = {"forecast": "auto", "window": 3}
MONTHS = dated("Apr 2026", "May 2026")
JAN, FEB, MAR, APR = (date(2026, month, 1) for month in (1, 2, 3, 4))


def days(first, last, weekdays=7):
    every = (date.fromisoformat(first) + timedelta(n) for n in range(400))
    return dated(*(day for day in every if str(day) <= last and day.weekday() < weekdays))


def usable(files, **settings):
    """With an account that adds up."""
    inputs = read(STOCK | files, **settings)
    cut = with_usable_past(inputs)
    lines = account(inputs, cut)
    assert all(line.passed for line in lines)
    return cut, [line.detail for line in lines if line.check == "left out"]


def sums(inputs, name="history", key=("period",)):
    return inputs.tables[name].select(*key, "quantity").group_by(key).sum().sort(key).rows()


@pytest.mark.parametrize(
    ("history", "settings", "calendar"),
    [
        (dated(-1, 0, 1), {}, Calendar(2, 3)),
        (dated(1, 2, 3), {"start": 3, "periods": 4}, Calendar(3, 6)),
        (dated("2026-01-31", "2026-02-28"), {}, Calendar(MAR, 3, "month")),
        (dated("2026-01-15", "2026-02-15"), {"start": "Apr 2026"}, Calendar(APR, 3, "month")),
        (dated(202511, 202512, 202601), {}, Calendar(FEB, 3, "month")),
        (dated("2026-02-15", "2026-02-22"), {}, Calendar(MAR, 3, "week")),
        (dated("2026-02-21", "2026-02-28").replace("period", "Week ending"), {}, Calendar(MAR, 3, "week")),
        (days("2026-02-01", "2026-02-28"), {}, Calendar(MAR, 3, "day")),
        (days("2026-01-01", "2026-03-10"), {"period_length": "month"}, Calendar(MAR, 3, "month")),
        ("site,product,Jan 2026,Feb 2026,Total\nLeeds,tea,1,2,3\n", {}, Calendar(MAR, 3, "month")),
    ],
)
def test_auto_takes_its_periods_from_the_history(history, settings, calendar):
    inputs = read(STOCK | {"history": history}, **AUTO | settings)
    assert (inputs.calendar, inputs.start) == (calendar, 0)


def test_known_orders_count_to_the_periods_of_the_forecast_and_never_lengthen_it():
    orders = dated("2026-02-20", "2026-03-09", "2026-03-17", "2026-09-02")
    inputs, left_out = usable({"history": dated("Jan 2026", "Feb 2026"), "demand": orders}, **AUTO)
    assert (inputs.calendar, sums(inputs, "demand")) == (Calendar(MAR, 3, "month"), [(FEB, 1), (MAR, 2)])
    assert "demand.csv: 1 row and 1 unit left out: after the forecast's last period" in left_out
    assert warnings(read(STOCK | {"history": dated(1, 2), "demand": HEAD}, **AUTO)) == ""


@pytest.mark.parametrize(
    ("history", "totals", "warned"),
    [
        (days("2026-02-01", "2026-03-31"), [(FEB, 28), (MAR, 31)], False),
        (days("2026-01-20", "2026-03-12"), [(FEB, 28)], True),
        (days("2026-02-01", "2026-03-30", weekdays=5), [(FEB, 20), (MAR, 21)], False),
        (days("2026-03-01", "2026-04-09"), [(MAR, 31)], False),
        (dated(*(f"2026-W{week:02}" for week in range(5, 15)), quantity=7), [(FEB, 28), (MAR, 31)], False),
    ],
    ids=["whole", "cut at both ends", "working days and a holiday", "into the plan", "weeks"],
)
def test_shorter_spans_are_summed_and_an_incomplete_period_is_no_slump(history, totals, warned):
    inputs, _ = usable({"demand": MONTHS, "history": history}, hedge=True)
    assert sums(inputs) == totals
    assert ("would pass for a slump" in warnings(inputs)) == warned


def test_a_week_that_ends_on_friday_is_whole():
    inputs = read(STOCK | {"history": days("2026-02-02", "2026-02-27", 5)}, **AUTO, period_length="week")
    assert (inputs.calendar.first, warnings(inputs)) == (date(2026, 3, 2), "")


def test_the_past_moves_no_calendar_and_brings_no_site_or_spelling():
    history = HEAD + "-1,LEEDS,Tea,5\n-1,Leeds,tea,-2\n0,Hull,tea,-4\n0,York,jam,1\n0,York,tea,6\n1,York,tea,-7\n"
    inputs, left_out = usable({"demand": DEMAND, "history": history}, hedge=True, overdue="keep")
    assert (inputs.calendar, sums(inputs)) == (Calendar(1, 2), [(-1, 3), (0, 6)])
    assert set(table(inputs, "history", "site product")) == {("Leeds", "tea"), ("York", "tea")}
    assert build_problem(inputs)[0].sites == ("Leeds", "York")
    assert [line.split("left out: ")[1] for line in left_out] == [
        "no other table has the site",
        "no other table has the product",
        "the net is below 0",
        "from the start on",
    ]


@pytest.mark.parametrize(
    ("snapshots", "kept"),
    [
        ("Jan 2026,1,2,\nFeb 2026,,3,4\nApr 2026,,,", [(JAN, JAN, 1), (JAN, FEB, 2), (FEB, FEB, 3), (FEB, MAR, 4)]),
        ("2026-01-02,1,2,\n2026-01-09,5,6,7", [(JAN, JAN, 1), (JAN, FEB, 2), (JAN, MAR, 7)]),
        ("2026-01-05,1,,\n2026-01-28,,2,3\n2026-02-20,,8,9", [(JAN, JAN, 1), (FEB, FEB, 2), (FEB, MAR, 3)]),
        ("Dec 2025,1,2,\nJan 2026,,3,4", [(JAN, JAN, 1), (JAN, FEB, 2), (FEB, FEB, 3), (FEB, MAR, 4)]),
        ("Feb 2026,9,3,4", [(FEB, FEB, 3), (FEB, MAR, 4)]),
    ],
    ids=["monthly", "two in a month", "just before its first month", "always a month before", "with the actuals"],
)
def test_each_period_has_one_forecast_that_was_made_at_its_start(snapshots, kept):
    rows = "".join(f"Leeds,tea,{line}\n" for line in snapshots.splitlines())
    files = {"demand": MONTHS, "Forecast history": "Store,SKU,Snapshot,Jan 2026,Feb 2026,Mar 2026\n" + rows}
    assert sums(usable(files, hedge=True)[0], "forecasts", ("made", "period")) == kept


def test_the_past_is_read_from_a_database_and_only_when_it_is_used(tmp_path):
    with closing(sqlite3.connect(tmp_path / "erp.sqlite")) as database:
        database.executescript(
            "CREATE TABLE sold AS SELECT '2026-03-01' AS month, 'Leeds' AS store, 'tea' AS sku, 4 AS actual;"
            "CREATE TABLE forecasts AS SELECT month AS created, month, store, sku, 5 AS forecast FROM sold"
        )
    config = '[sources]\nfile = "erp.sqlite"\nhistory = { table = "sold" }\nforecasts = { table = "forecasts" }'
    write(tmp_path, {"demand": MONTHS, "rollplan.toml": config})
    inputs = read_project(tmp_path, {"hedge": True})
    assert (sums(inputs), sums(inputs, "forecasts", ("made",))) == ([(MAR, 4)], [(MAR, 5)])
    assert list(read_project(tmp_path, {}).sources) == ["demand"]


def test_a_deviation_is_spread_as_a_variance():
    demand = "period,site,product,quantity,Std dev\nFeb 2027,Leeds,tea,28,6\n"
    inputs = read({"demand": demand}, hedge=True, period_length="week")
    assert table(inputs, columns="quantity deviation") == [(7, 3)] * 4
    daily = "period,site,product,Demand per day,sigma\n1,Leeds,tea,2,1\n"
    assert column(read({"demand": daily}, hedge=True, period_length="week"), "demand", "deviation") == [math.sqrt(7)]


@pytest.mark.parametrize("written", ["0.975", "97.5", "97.5%", '"97,5 %"'])
def test_a_service_level_is_a_share_or_a_percentage(written):
    inputs = read({"demand": DEMAND, "costs": f"site,Service level\nLeeds,{written}\nYork,\n"}, hedge=True)
    assert column(inputs, "costs", "service_level") == [0.975, None]


@pytest.mark.parametrize("written", ["1", "100%", "1.65", "0.98%", "150", "-0.5", "Gold"])
def test_what_is_no_fill_rate_is_refused(written):
    message = errors({"demand": DEMAND, "costs": f"site,service_level\nLeeds,{written}\n"}, hedge=True)
    assert "costs.csv row 2, service_level" in message
    assert "0.98 or 98%" in message


def test_a_project_that_neither_hedges_nor_forecasts_may_use_these_names_for_anything():
    files = {
        "demand": "period,site,product,quantity,Deviation\n1,Leeds,tea,5,-12%\n",
        "costs": "holding_cost,Service level\n1,Gold\n",
        "history": "who,what\nAnn,changed 1.234\n",
        "History.txt": "We began in May, and it went well.\n",
        "plan.xlsx": workbook(Stock=[["site", "product", "quantity"], ["Leeds", "tea", 9]], Forecasts=[["x"]]),
    }
    inputs = read(files)
    assert (list(inputs.sources), table(inputs)) == (["demand", "costs", "stock"], [(1, "Leeds", "tea", 5)])
    assert warnings(inputs).count("as hedge is off") == warnings(inputs).count("only with hedge = true") == 2


def test_a_workbook_or_a_swapped_file_named_forecasts_may_hold_the_demand(tmp_path):
    book = workbook(Demand=[["period", "site", "product", "quantity"], [1, "Leeds", "tea", 5]])
    assert list(load({"forecasts.xlsx": book}, hedge=True).sources) == ["demand"]
    write(tmp_path, {"forecasts": DEMAND})
    assert list(read_project(tmp_path, {"hedge": True}, {"demand": tmp_path / "forecasts.csv"}).sources) == ["demand"]
