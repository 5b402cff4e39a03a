"""A date has a span. Amounts are shared out by days, and levels hold."""

import random
from collections import Counter
from datetime import date, datetime, timedelta
from fractions import Fraction

import polars as pl
import pytest

from tests.data.readers.saved import HEAD, column, dated, errors, read, table, warnings, workbook

WEEKS = dated("2027-W04", "2027-W05", "2027-W06")
JAN_25, FEB_1, FEB_8 = date(2027, 1, 25), date(2027, 2, 1), date(2027, 2, 8)


def by_period(inputs, name="demand", value="quantity"):
    rows = inputs.tables[name].drop_nulls(value).group_by("period").agg(pl.col(value).sum())
    return dict(rows.rows())


def levels(inputs, name, value):
    return sorted(set(table(inputs, name, f"period {value}")), key=lambda row: (row[0] or date.min, row[1] or 0))


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(("period", cell) for cell in ("27 W05", "W05/27", "2027 KW 05", "Wk 5 2027", "Week 5, 2027", "W 05.2027")),
        *(("period", cell) for cell in ("w/c 01.02.2027", "w/e 07.02.2027", "Week ending 7 Feb 2027")),
        *(("Week", cell) for cell in ("05.2027", "2027-05", "2027/5", "2027-02-01")),
        ("KW", "05/2027"),
        ("Week ending", "2027-02-07"),
    ],
)
def test_a_week_is_read_as_systems_spell_it(heading, cell):
    inputs = read({"demand": dated(cell, quantity=14).replace("period", heading)}, period_length="day")
    assert by_period(inputs) == {FEB_1 + timedelta(days=day): 2 for day in range(7)}


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(("period", cell) for cell in ("Q2 2027", "2027-Q2", "Q2/27", "2Q27", "FY27 Q3", "Q3 FY2027")),
        *(("Quarter", cell) for cell in ("2/2027", "2027-04-01", "2027-06-30")),
    ],
)
def test_a_quarter_is_spread_over_its_months(heading, cell):
    inputs = read({"demand": dated(cell, quantity=91).replace("period", heading)}, fiscal_year_start=10)
    assert by_period(inputs) == {date(2027, 4, 1): 30, date(2027, 5, 1): 31, date(2027, 6, 1): 30}


@pytest.mark.parametrize(
    "text",
    [
        "Fiscal Year,Month,site,product,quantity\n2027,Dec,A,tea,1\n2027,Jan,A,tea,2\n",
        "Fiscal Year,Month,site,product,quantity\n2027,12,A,tea,1\n2027,1,A,tea,2\n",
        "FY,Period,site,product,quantity\n2026/27,3,A,tea,1\n2026/27,4,A,tea,2\n",
        "Year,Month,site,product,quantity\nFY27,Dec,A,tea,1\nFY27,Jan,A,tea,2\n",
        "Fiscal year,Year,Month,site,product,quantity\n2027,2026,12,A,tea,1\n2027,2027,1,A,tea,2\n",
        HEAD + "003.2027,A,tea,1\n004.2027,A,tea,2\n",
        "site,product,FY27 P03,FY27 P04\nA,tea,1,2\n",
        ",,FY27,\nsite,product,Dec,Jan\nA,tea,1,2\n",
    ],
)
def test_a_fiscal_year_is_named_for_the_year_in_which_it_ends(text):
    assert by_period(read({"demand": text}, fiscal_year_start=10)) == {date(2026, 12, 1): 1, date(2027, 1, 1): 2}


@pytest.mark.parametrize("seed", range(12))
def test_shares_agree_with_a_count_of_the_days(seed):
    chance = random.Random(seed)
    length, whole = chance.choice(["day", "week", "month"]), chance.random() < 0.5
    exact, lines = Counter(), []
    for _ in range(4):
        first, quantity = date(2027, 1, 1) + timedelta(days=chance.randrange(200)), chance.randrange(500)
        form = chance.choice(["%Y-%m-%d", "%G-W%V", "%b %Y", "Q"])

        def name(day, form=form):
            return f"Q{(day.month + 2) // 3} {day.year}" if form == "Q" else day.strftime(form)

        days = [day for n in range(-100, 100) if name(day := first + timedelta(days=n)) == name(first)]
        lines.append(f"{name(first)},A,tea,{quantity}\n")
        for day in days:
            period = {"day": day, "week": day - timedelta(days=day.weekday()), "month": day.replace(day=1)}[length]
            exact[period] += Fraction(quantity, len(days))
    inputs = read({"demand": HEAD + "".join(lines)}, period_length=length, week_start="monday", whole_units=whole)
    found = by_period(inputs)
    assert found == pytest.approx({day: float(part) for day, part in exact.items()}, abs=4 if whole else 1e-9)
    assert sum(found.values()) == pytest.approx(float(sum(exact.values())))
    assert not whole or all(part.is_integer() for part in found.values())


@pytest.mark.parametrize(("quantities", "weeks"), [([1] * 40, [10, 10, 10, 10]), ([10, -9], [0, 1, 0, 0])])
def test_the_rows_of_a_month_are_spread_as_their_sum_is(quantities, weeks):
    text = HEAD + "".join(f"Feb 2027,A,tea,{quantity}\n" for quantity in quantities)
    inputs = read({"demand": text}, period_length="week")
    assert [part for _, part in sorted(by_period(inputs).items())] == weeks
    assert min(column(inputs, "demand", "quantity")) >= 0


@pytest.mark.parametrize(("usual", "left"), [(40, [(None, 40), (FEB_1, 30)]), ("", [(None, None), (FEB_1, None)])])
def test_one_closed_week_leaves_the_rest_of_its_month(usual, left):
    lanes = f"origin,destination,period,unit_cost,capacity\nA,B,,1,{usual}\nA,B,2027-W06,,0\n"
    assert levels(read({"demand": dated("Feb 2027"), "lanes": lanes}), "lanes", "capacity") == left


def test_a_month_may_go_by_its_last_day():
    resources = "resource,period,capacity\nline,,10\nline,2027-02-28,0\n"
    inputs = read({"demand": dated("2027-02-28"), "resources": resources}, period_length="month")
    assert levels(inputs, "resources", "capacity") == [(None, 10), (FEB_1, 0)]


def test_a_process_does_not_exist_in_a_period_that_it_barely_touches():
    production = "site,process,product,valid_from,unit_cost\nA,new,tea,2027-01-31,1\n"
    inputs = read({"demand": dated("Jan 2027", "Feb 2027"), "production": production})
    assert column(inputs, "production", "period") == [FEB_1]


def test_a_closure_across_two_weeks_does_not_vanish():
    resources = "resource,valid_from,valid_to,capacity\nline,,,100\nline,2027-01-29,2027-02-03,0\n"
    assert "under half of any week" in warnings(read({"demand": WEEKS, "resources": resources}))


def test_dates_of_validity_are_not_used_among_numbered_periods():
    inputs = read({"demand": dated(1), "costs": "Effective date,holding_cost\n2024-02-10,2\n"})
    assert (levels(inputs, "costs", "holding_cost"), "so it is not used" in warnings(inputs)) == ([(None, 2)], True)


def test_a_year_with_no_month_is_not_all_years():
    assert '"all of 2026"' in errors({"demand": WEEKS, "costs": "Year,Month,holding_cost\n2026,,2\n"})


def test_an_order_that_is_spread_is_paid_once():
    supply = HEAD.replace("\n", ",order_cost\n") + "Feb 2027,A,tea,2,50\n"
    rows = table(read({"demand": WEEKS, "supply": supply}), "supply", "quantity order_cost")
    assert [cost for quantity, cost in rows if quantity > 0] == [50, None]


def test_columns_last_until_the_next_begins():
    text = "site,product,2027-01-18,2027-01-25,2027-02-01,2027-03-01\nA,tea,1,2,28,31\n"
    assert list(dict(sorted(by_period(read({"demand": text}, period_length="week")).items())).values()) == [
        *(1, 2),
        *(7, 7, 7, 7),
        *(7, 7, 7, 7, 3),
    ]


@pytest.mark.parametrize(
    ("rows", "mondays"),
    [
        ([(2025, 52), (2025, 1), (2026, 1)], [date(2025, 12, 22), date(2025, 12, 29), date(2025, 12, 29)]),
        ([(2027, 52), (2028, 52), (2028, 1)], [date(2027, 12, 27), date(2027, 12, 27), date(2028, 1, 3)]),
        ([(2025, 1), (2025, 2)], [date(2024, 12, 30), date(2025, 1, 6)]),
    ],
)
def test_a_calendar_year_may_stand_beside_an_iso_week(rows, mondays):
    text = "Year,Week,site,product,quantity\n" + "".join(f"{year},{week},A,tea,1\n" for year, week in rows)
    assert column(read({"demand": text}), "demand", "period") == mondays


@pytest.mark.parametrize(
    "text",
    [
        "Week,site,product,quantity\n52,A,tea,1\n1,A,tea,1\n",
        "Week,site,product,quantity\n1,A,tea,1\n2,A,tea,1\n51,A,tea,1\n52,A,tea,1\n",
        "Month,site,product,quantity\n11,A,tea,1\n12,A,tea,1\n1,A,tea,1\n",
        "site,product,W51,W52,W1\nA,tea,1,1,1\n",
        "site,product,11,12,1,2\nA,tea,1,1,1,1\n",
    ],
)
def test_numbers_that_start_again_need_their_year(text):
    assert "seems to begin a new year" in errors({"demand": text})


def test_a_late_product_above_an_early_one_is_no_new_year():
    text = "Month,site,product,quantity\n12,A,tea,1\n" + "".join(f"{month},A,jam,1\n" for month in range(1, 12))
    assert read({"demand": text}).calendar.size == 12


MOMENT = datetime.fromisoformat("2027-01-31T23:30:00+00:00")


@pytest.mark.parametrize(
    ("zone", "day"), [("Europe/Berlin", FEB_1), ("America/Chicago", date(2027, 1, 31)), (None, date(2027, 1, 31))]
)
@pytest.mark.parametrize(
    "files",
    [
        {"demand": dated("2027-01-31T23:30:00Z")},
        {"demand": dated("31.01.2027 6:30 PM -05:00")},
        {"demand": dated(*(f"2027-01-31 23:{n // 600 + 30}:{n % 600 / 10:04.1f}+00" for n in range(5_400)))},
        {"demand.parquet": pl.DataFrame({"period": [MOMENT], "site": "A", "product": "tea", "quantity": 1})},
    ],
    ids=["UTC", "offset", "order lines", "Parquet"],
)
def test_a_time_with_an_offset_is_moved_to_the_projects_zone(files, zone, day):
    toml = f'period_length = "day"\n[schedule]\ntimezone = "{zone}"' if zone else 'period_length = "day"'
    assert set(column(read(files | {"rollplan.toml": toml}), "demand", "period")) == {day}


def test_serial_numbers_count_from_the_workbooks_epoch():
    book = workbook(demand=[HEAD.strip().split(","), [44929, "A", "tea", 1]])
    book.epoch = datetime(1904, 1, 1)
    assert column(read({"demand.xlsx": book}), "demand", "period") == [date(2027, 1, 4)]


@pytest.mark.parametrize(
    ("rows", "capacities"),
    [
        ("2027-02-01,8\nline,2027-02-02,8\nline,2027-02-02,8\nline,2027-02-09,3", [(FEB_1, 16), (FEB_8, 3)]),
        (",40\nline,2027-02-01,20", [(None, 40), (FEB_1, 20)]),
        (",40\n" + "\n".join(f"line,2027-02-0{day},{day}" for day in range(1, 6)), [(None, 40), (FEB_1, 15)]),
        ("Feb 2027,280", [(FEB_1 + timedelta(weeks=week), 70) for week in range(4)]),
    ],
)
def test_capacity_adds_up_over_days_and_is_spread_over_weeks(rows, capacities):
    inputs = read({"demand": WEEKS, "resources": f"resource,period,capacity\nline,{rows}\n"})
    assert (levels(inputs, "resources", "capacity"), inputs.findings) == (capacities, ())


@pytest.mark.parametrize(("other", "capacity"), [("Apr 2027,60", 31 * 3 / 31 + 60 * 4 / 30), (",14", 3 + 8)])
def test_a_week_across_two_months_takes_a_share_of_each(other, capacity):
    resources = f"resource,period,capacity\nline,Mar 2027,31\nline,{other}\n"
    inputs = read({"demand": dated("2027-W13"), "resources": resources})
    assert dict(levels(inputs, "resources", "capacity"))[date(2027, 3, 29)] == pytest.approx(capacity)


@pytest.mark.parametrize(
    "files",
    [
        {"lanes": "origin,destination,date,unit_cost,capacity\nA,B,,1,\nA,B,2027-02-03,,0\n"},
        {"lanes": "origin,destination,date,unit_cost,capacity\nA,B,2027-02-02,1,\nA,B,2027-02-03,1,0\n"},
        {"production": "site,process,product,date,capacity\nA,make,tea,,50\nA,make,tea,2027-02-03,0\n"},
    ],
)
def test_one_closed_day_never_closes_its_week(files):
    assert "0 is for 2027-02-03 alone" in errors({"demand": WEEKS} | files)


def test_a_level_holds_in_the_weeks_that_lie_mostly_in_its_month():
    costs = "period,holding_cost\n,9\nMar 2027,1\nApr 2027,2\n"
    inputs = read({"demand": dated("2027-W13", "2027-W18"), "costs": costs})
    held = dict(levels(inputs, "costs", "holding_cost"))
    assert [held[date(2027, 3, 22) + timedelta(weeks=week)] for week in range(6)] == [1, 2, 2, 2, 2, 2]
    inputs = read({"demand": dated("2027-W13"), "costs": costs.replace("Apr 2027,2\n", "")})
    assert dict(levels(inputs, "costs", "holding_cost"))[date(2027, 3, 29)] == 9


@pytest.mark.parametrize("seed", range(15))
def test_the_newest_row_that_is_valid_gives_each_column(seed):
    chance = random.Random(seed)
    given = {}
    for site in "AB":
        for _ in range(chance.randint(1, 4)):
            first, last = sorted(chance.choices(range(-2, 9), k=2))
            bounds = chance.choice([first, first, None]), chance.choice([last, None])
            given[site, *bounds] = chance.randint(1, 99), chance.choice([None, chance.randint(1, 99)])
    lines = [",".join("" if cell is None else str(cell) for cell in (*key, *values)) for key, values in given.items()]
    costs = "\n".join(["site,valid_from,valid_to,holding_cost,shortage_cost", *lines])
    rows = read({"demand": dated(1, 6), "costs": costs}).tables["costs"]
    for site in "AB":
        for period in range(1, 7):
            valid = [
                ((-99 if first is None else first, -(99 if last is None else last)), values)
                for (its, first, last), values in given.items()
                if its == site and (first is None or first <= period) and (last is None or period <= last)
            ]
            for at, name in enumerate(("holding_cost", "shortage_cost")):
                right = [values[at] for _, values in sorted(valid, key=lambda row: row[0]) if values[at]][-1:]
                own = rows.filter(site=site).drop_nulls(name)
                found = set(own.filter(period=period)[name]) or set(own.filter(pl.col("period").is_null())[name])
                assert found == set(right), (site, period, name, costs)


def test_a_rate_that_never_changes_is_not_multiplied_out():
    lanes = (
        "origin,destination,Valid from,Valid to,unit_cost\nA,B,01.01.2020,31.12.2025,1\nA,B,01.01.2026,31.12.9999,2\n"
    )
    inputs = read({"demand": WEEKS, "lanes": lanes})
    assert (levels(inputs, "lanes", "unit_cost"), inputs.findings) == ([(None, 2), (date(2027, 1, 18), 1)], ())


def test_a_valid_capacity_is_per_period_and_changes_with_the_week_that_it_mostly_covers():
    resources = "resource,valid_from,capacity\nline,2027-01-01,40\nline,2027-02-05,10\n"
    assert levels(read({"demand": WEEKS, "resources": resources}), "resources", "capacity") == [
        (JAN_25, 40),
        (FEB_1, 40),
        (FEB_8, 10),
    ]


def test_a_products_own_rate_outranks_its_lanes_whenever_that_is_valid():
    lanes = "origin,destination,product,valid_from,unit_cost\nA,B,,,1\nA,B,,2,2\nA,B,tea,,4\n"
    rows = table(read({"demand": dated(1, 2), "lanes": lanes}), "lanes", "product period unit_cost")
    assert rows == [(None, None, 1), (None, 2, 2), ("tea", 1, 4), ("tea", 2, 4)]


def test_numbers_with_a_dot_are_weeks_if_one_can_be_no_month():
    text = "site,product," + ",".join(f"{week:02}.2027" for week in range(5, 16)) + "\nA,tea" + ",1" * 11 + "\n"
    assert by_period(read({"demand": text})) == {FEB_1 + timedelta(weeks=week): 1 for week in range(11)}


def test_year_month_and_day_may_each_have_a_column():
    text = "Year,Month,Day,site,product,quantity\n2027,2,1,A,tea,1\n2027,Feb,8,A,tea,2\n"
    assert by_period(read({"demand": text})) == {FEB_1: 1, FEB_8: 2}


def test_an_order_that_is_long_overdue_leaves_no_gap_to_ask_about():
    inputs = read({"demand": WEEKS, "supply": dated("2022-01-06")}, start=JAN_25)
    assert (inputs.calendar.period(inputs.start), inputs.findings) == (JAN_25, ())


@pytest.mark.parametrize("heading", ["H1 2027", "FY27", "2027"])
def test_a_total_of_no_other_column_is_not_dropped_in_silence(heading):
    assert "is taken for a total" in warnings(
        read({"demand": f"site,product,Nov 2026,Dec 2026,{heading}\nA,tea,1,2,9\n"})
    )


def test_a_quarter_among_its_months_is_their_sum_only_across_the_columns():
    across = read({"demand": "site,product,Jan 2027,Feb 2027,Mar 2027,Q1 2027\nA,tea,1,2,3,6\n"})
    assert (sum(by_period(across).values()), across.findings) == (6, ())
    assert "a longer and a shorter time overlap" in warnings(read({"demand": dated("Jan 2027", "Q1 2027", quantity=9)}))
