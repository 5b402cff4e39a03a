from datetime import date

import pytest

from rollplan.data.views.figures import amount, name_periods


@pytest.mark.parametrize(
    ("value", "shown"), [(0.0, "0"), (-0.0, "0"), (0.004, "0.004"), (2.5, "2.50"), (7.0, "7"), (-1234.56, "-1,235")]
)
def test_an_amount_is_short_but_never_rounded_to_nothing(value, shown):
    assert amount(value) == shown


@pytest.mark.parametrize(
    ("first", "last", "length", "named"),
    [
        (3, 3, None, "period 3"),
        (date(2027, 1, 1), date(2027, 3, 1), "month", "Jan 2027 to Mar 2027"),
        (date(2027, 1, 4), date(2027, 1, 11), "week", "weeks 2027-01-04 to 2027-01-11"),
    ],
)
def test_periods_are_named_as_a_planner_would(first, last, length, named):
    assert name_periods(first, last, length) == named
