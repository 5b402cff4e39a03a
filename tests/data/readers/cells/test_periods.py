from datetime import date, datetime, timedelta

import pytest

from tests.data.readers.saved import DEMAND, column, dated, errors, read

MONTHS = [date(2026, 1, 1), date(2026, 2, 1), date(2026, 3, 1)]


def periods(files, **settings):
    return column(read(files, **settings), "demand", "period")


@pytest.mark.parametrize(
    "cell",
    [
        *("2026-03-23", "2026/3/23", "2026.03.23", "2026年3月23日", "20260323", "46104", "46104.5"),
        *(
            "23.03.2026",
            "23.3.26",
            "23/03/2026",
            "3/23/26",
            "23-03-2026",
            "2026-03-23T00:00:00Z",
            "3/23/2026 1:30:00 PM",
        ),
        *("23 Mar 2026", "23-MAR-26", "23MAR2026", "March 23rd, 2026", "Monday, 23 March 2026", "23. März 2026"),
        *("23 de marzo de 2026", "2026-W13", "2026W13", "2026-W13-1", "KW 13/2026", "Week 13 2026"),
    ],
)
def test_a_day_is_read_as_people_write_it(cell):
    assert periods({"demand": dated(cell)}) == [date(2026, 3, 23)]


@pytest.mark.parametrize(
    "cell", ["2026-02", "2/2026", "02.2026", "2026M02", "Feb 2026", "Feb-26", "févr. 2026", "2026 Feb"]
)
def test_a_month_is_read_as_people_write_it(cell):
    assert periods({"demand": dated(cell)}) == [date(2026, 2, 1)]


def test_numbers_may_have_a_prefix_or_a_zero_decimal():
    assert periods({"demand": dated("0", "1.0", "P2", "Week 3", "04")}) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    "cell", ["2026-02-30", "26-Jan", "Jan", "2026-Q5", "1.5", "2025-W53", "13/13/2026", "jui 2026"]
)
def test_anything_else_is_an_error_with_its_place(cell):
    assert f'row 3, period: "{cell}" is not a period' in errors({"demand": dated("2026-01-01", cell)})


@pytest.mark.parametrize("cells", [("01/01/2026", "01/02/2026", "01/03/2026"), ("1/1/26", "2/1/26", "3/1/26")])
def test_the_calendar_of_another_file_settles_day_and_month(cells):
    assert periods({"demand": dated(*cells), "supply": dated(*MONTHS[:2])}) == MONTHS


def test_a_part_above_twelve_in_another_file_settles_it():
    assert periods({"demand": dated("02/01/2026"), "supply": dated("01/31/2026")}) == [date(2026, 2, 1)]


@pytest.mark.parametrize("date_format", ["%d/%m/%Y", "DD/MM/YYYY", "%d/%m/%y"])
def test_otherwise_the_setting_does(date_format):
    files = {"demand": dated("01/01/2026", "01/02/2026", "01/03/2026")}
    assert 'row 3, period: "01/02/2026" could have the day or the month first' in errors(files)
    assert periods(files, date_format=date_format) == MONTHS


def test_a_column_has_one_order():
    assert '"01/15/2026" is no date when' in errors({"demand": dated("13/01/2026", "14/01/2026", "01/15/2026")})
    assert '"01/15/2026" is no date when' in errors({"demand": dated("01/15/2026")}, date_format="%d/%m/%Y")


@pytest.mark.parametrize(
    ("cells", "settings", "meant"),
    [
        ((202612, 202701), {}, [date(2026, 12, 1), date(2027, 1, 1)]),
        ((202653, 202701), {}, [date(2026, 12, 28), date(2027, 1, 4)]),
        ((202601, 202602), {}, [202601, 202602]),
        ((202601, 202602), {"period_length": "month"}, MONTHS[:2]),
        ((2026, 2027), {}, [2026, 2027]),
    ],
)
def test_codes_run_on_over_the_new_year(cells, settings, meant):
    assert periods({"demand": dated(*cells)}, **settings) == meant


@pytest.mark.parametrize("cells", [(202611, 202701), (202613, 202701)])
def test_codes_that_could_be_months_or_weeks_are_refused(cells):
    assert "Set period_length" in errors({"demand": dated(*cells)})


def test_numbers_and_dates_do_not_mix():
    assert 'supply.csv row 2, period: "1" is not a date' in errors({"demand": dated(*MONTHS), "supply": DEMAND})
    assert '"Jan 2026" is a date' in errors({"demand": DEMAND, "costs": "period,holding_cost\nJan 2026,1\n"})


def test_order_lines_may_have_the_time_of_day():
    times = [datetime(2026, 1, 1) + timedelta(minutes=10 * step) for step in range(6_000)]
    assert periods({"demand": dated(*times)}, period_length="month") == [time.date().replace(day=1) for time in times]
