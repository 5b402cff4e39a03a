from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from rollplan.data.tables.calendar import Calendar
from tests.data.readers.saved import DEMAND, column, dated, errors, read, warnings

MONTHS = dated("2026-01-01", "2026-02-01", "2026-03-01")


@pytest.mark.parametrize(
    ("periods", "calendar"),
    [
        ((3, 4, 6), Calendar(3, 4)),
        ((0, 1), Calendar(0, 2)),
        (("2026-01-01", "2026-02-01", "2026-04-01"), Calendar(date(2026, 1, 1), 4, "month")),
        (("2026-02-01", "2026-03-01"), Calendar(date(2026, 2, 1), 2, "month")),
        (("2026-01-31", "2026-02-28"), Calendar(date(2026, 1, 1), 2, "month")),
        (("2026-01-15", "2026-02-15"), Calendar(date(2026, 1, 1), 2, "month")),
        (("2026-01-04", "2026-01-11", "2026-01-25"), Calendar(date(2026, 1, 4), 4, "week")),
        (("2026-01-08", "2026-01-09", "2026-01-12"), Calendar(date(2026, 1, 8), 5, "day")),
        (("2026-W23",), Calendar(date(2026, 6, 1), 1, "week")),
    ],
)
def test_the_length_of_a_period_is_inferred(periods, calendar):
    inputs = read({"demand": dated(*periods)})
    assert inputs.calendar == calendar
    assert inputs.findings == ()


def test_order_lines_count_to_the_monday_of_their_week_and_stay_apart():
    inputs = read({"demand": dated("2026-01-01", "2026-01-04", "2026-01-05")}, period_length="week")
    assert column(inputs, "demand", "period") == [date(2025, 12, 29), date(2025, 12, 29), date(2026, 1, 5)]


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"demand": MONTHS + "2206-01-01,Leeds,tea,1\n"}, 'demand.csv row 5, period: "2206-01-01"'),
        ({"demand": MONTHS, "supply": dated("2006-01-01")}, 'supply.csv row 2, period: "2006-01-01"'),
        ({"demand": dated(1, 2, 2026)}, "over the limit"),
        ({"demand": dated(*range(0, 6_000, 100))}, "over the limit of 5,000"),
        ({"demand": MONTHS, "supply": dated("2026-01-17")}, "Set period_length"),
        (
            {"demand": MONTHS, "costs": "period,holding_cost\n2026-02-10,1\n"},
            'costs.csv row 2, period: "2026-02-10" does not fall',
        ),
        (
            {"demand": dated("2026-01-05", "2026-01-12"), "costs": "period,holding_cost\n2026-01-06,1\n"},
            "does not fall",
        ),
    ],
)
def test_periods_that_cannot_be_meant_are_refused(files, words):
    assert words in errors(files)


@pytest.mark.parametrize(
    ("periods", "words"),
    [
        (("2025-01-01", "2026-02-01", "2026-03-01"), 'row 2, period: "2025-01-01" lies across a gap of 12 months'),
        (("2026-01-01", "2026-04-01", "2026-07-01"), "7 months, from 2026-01-01 to 2026-07-01, but only 3"),
    ],
)
def test_wide_gaps_warn(periods, words):
    assert words in warnings(read({"demand": dated(*periods)}))


def test_other_tables_may_reach_outside_the_calendar():
    firm = "period,origin,destination,product,quantity\n2025-12-31,A,Leeds,tea,1\n"
    inputs = read({"demand": dated("2026-01-31", "2026-02-28"), "firm_shipments": firm})
    assert column(inputs, "firm_shipments", "period") == [date(2025, 12, 1)]
    assert inputs.calendar.size == 2


@pytest.mark.parametrize("start", [date(2026, 2, 1), "2026-02-17", "Feb 2026", 202602, "20260201", "17/02/2026"])
def test_start_is_the_period_that_holds_it(start):
    assert read({"demand": MONTHS}, start=start).start == 1


@pytest.mark.parametrize(
    ("demand", "start", "words"),
    [
        (MONTHS, "2026-04-01", "outside the calendar, which runs from 2026-01-01 to 2026-03-01"),
        (MONTHS, "2", "not a period of this project"),
        (MONTHS, "01/02/2026", "not a period of this project"),
        (DEMAND, "today", "not a period of this project"),
        (DEMAND, -600, "more than 500 periods before"),
    ],
)
def test_a_start_that_is_no_period_is_refused(demand, start, words):
    assert words in errors({"demand": demand}, start=start)


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Pacific/Pago_Pago"])
def test_today_is_that_of_the_schedules_time_zone(zone):
    before = datetime.now(ZoneInfo(zone)).date()
    days = dated(*(before + timedelta(days=offset) for offset in range(-3, 4)))
    inputs = read({"demand": days, "rollplan.toml": f'start = "today"\n[schedule]\ntimezone = "{zone}"'})
    assert inputs.calendar.period(inputs.start) in (before, datetime.now(ZoneInfo(zone)).date())


@pytest.mark.parametrize(
    ("demand", "settings", "calendar"),
    [
        (DEMAND, {"start": -1}, Calendar(-1, 4)),
        (MONTHS, {"start": "2025-11-30"}, Calendar(date(2025, 11, 1), 5, "month")),
        (dated("2026-01-08", "2026-01-09"), {"start": "2026-01-07"}, Calendar(date(2026, 1, 7), 3, "day")),
        (dated("2026-W03"), {"start": "2026-01-11"}, Calendar(date(2026, 1, 5), 2, "week")),
    ],
)
def test_the_calendar_begins_at_a_start_before_the_first_row(demand, settings, calendar):
    inputs = read({"demand": demand}, **settings)
    assert (inputs.calendar, inputs.start, inputs.findings) == (calendar, 0, ())


@pytest.mark.parametrize(
    ("demand", "settings", "first"),
    [
        (("2027-01-03", "2027-01-10"), {}, date(2027, 1, 3)),
        (("2027-01-06", "2027-01-13", "2027-01-20"), {}, date(2027, 1, 6)),
        (("2027-01-06", "2027-01-13"), {}, date(2027, 1, 4)),
        (("2027-01-06", "2027-01-14", "2027-01-20"), {}, date(2027, 1, 4)),
        (("2027-01-06", "2027-01-14"), {"week_start": "Saturday"}, date(2027, 1, 2)),
        (("w/e 2027-01-09", "w/e 2027-01-16"), {}, date(2027, 1, 3)),
    ],
)
def test_weeks_start_as_the_setting_or_the_demand_says_whenever_goods_arrive(demand, settings, first):
    inputs = read({"demand": dated(*demand), "supply": dated("2027-01-12")}, period_length="week", **settings)
    assert inputs.calendar.first == first


def test_an_unknown_time_zone_is_refused():
    toml = 'start = "today"\n[schedule]\ntimezone = "Mars"'
    assert 'no timezone "Mars"' in errors({"demand": MONTHS, "rollplan.toml": toml})
