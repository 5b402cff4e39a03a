from datetime import date

import polars as pl
import pytest

from rollplan.checks.drift import check_drift
from tests.checks.faults import assert_faults
from tests.projects import inputs_of, rows

PRODUCTS = "abcdefgh"


def table(periods, products=PRODUCTS, quantity=10):
    return rows("period site product quantity", *[(t, "Leeds", p, quantity) for t in periods for p in products])


def drift(before, now, name="demand"):
    findings = check_drift(inputs_of({"demand": table(range(1, 9))} | {name: now}), {name: pl.DataFrame(before)})
    assert findings
    assert not any(finding.blocks for finding in findings)
    return [finding.detail for finding in findings if not finding.passed]


@pytest.mark.parametrize(
    "now",
    [table(range(1, 9), quantity=13), table(range(6, 14)), table([9]), table(range(1, 9)) + table([1], "z", 1)],
    ids=["a new forecast", "a rolling horizon", "no period in common", "a small new product"],
)
def test_an_ordinary_night_is_no_news(now):
    assert drift(table(range(1, 9)), now) == []


@pytest.mark.parametrize(
    ("now", "warning"),
    [
        (table(range(1, 5)), "the total from period 1 to 8 is 320, and was 640"),
        (table(range(1, 9), quantity=10_000), "the total from period 1 to 8 is 640,000, and was 640"),
        (table(range(1, 9), PRODUCTS[:-1]), 'the total of "h" from period 1 to 8 is 0, and was 80'),
        (table(range(1, 8)), "the total of period 8 is 0, and was 80"),
        (table([9], "ab"), "the mean per period is 20, and was 80"),
    ],
)
def test_a_half_finished_export_is_a_warning(now, warning):
    assert_faults(drift(table(range(1, 9)), now), f"demand.csv, quantity: {warning}")


def test_supply_may_move_between_periods_but_not_vanish():
    assert drift(table([1, 4]), table([1, 3]), "supply") == []
    assert_faults(drift(table([1, 4]), [], "supply"), "supply, quantity: the total from period 1 to 4 is 0")


def test_dates_are_not_compared_with_numbered_periods():
    assert check_drift(inputs_of({"demand": table([1])}), {"demand": pl.DataFrame(table([date(2026, 1, 1)]))}) == []
