from datetime import date

import pytest

from rollplan.data.tables.figures import amount, apart, name_periods, number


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


@pytest.mark.parametrize(
    ("value", "as_amount", "as_number"),
    [
        (3_900_290.4, "3,900,290", "3,900,290.4"),
        (9e14, "900,000,000,000,000", "900,000,000,000,000"),
        (1e16, "10,000,000,000,000,000", "10,000,000,000,000,000"),
        (9e-8, "0.00000009", "0.00000009"),
        (1 / 30_000, "0.000033", "0.0000333"),
        (5.14241632023, "5.14", "5.14"),
        (5.00000001, "5", "5"),
        (1234.56789012, "1,235", "1,234.57"),
        (12.345678, "12.35", "12.345678"),
        (0.1 + 0.2, "0.30", "0.3"),
        (0.3 - 0.1 - 0.2, "0", "0"),
        (float("inf"), "infinity", "infinity"),
    ],
)
def test_no_figure_has_an_exponent_or_a_tail_and_a_typed_one_keeps_its_digits(value, as_amount, as_number):
    assert (amount(value), number(value)) == (as_amount, as_number)


def test_two_values_that_differ_never_read_the_same():
    assert apart(5.14241632023, 7) == ("5.14", "7")
    assert apart(5.14241632023, 5.14243632023) == ("5.14242", "5.14244")
    assert apart(1 / 3, 1 / 3) == ("0.333", "0.333")
