"""What the run says when `hedge` lacks something, and that each remedy helps."""

import numpy as np

from rollplan.checks.hedging import check_hedge
from rollplan.data.arrays.problem import build_problem
from tests.models.hedging.shops import inputs_for, planned, sales

DEMAND = np.full((2, 2), 1000.0)


def past(periods):
    return sales("normal", periods, 2, seed=0)[0], np.full((periods, 1, 2), 1000.0)


def outcome(**given):
    """The warnings, and the shops that keep a buffer."""
    inputs = inputs_for(DEMAND, 0, **given)
    warnings = [found.detail for found in check_hedge(inputs, build_problem(inputs)[0]) if not found.passed]
    return " ".join(warnings), planned(inputs)["inventory"].filter(period=1)["stock"].gt(0).sum()


def test_with_no_errors_it_says_what_it_needs_and_plans_the_forecast():
    said, buffers = outcome()
    assert "takes the forecast as certain" in said and "history" in said and "deviation" in said and buffers == 0
    assert outcome(deviation=100.0) == outcome(past=past(12)) == ("", 2)


def test_too_few_errors_are_counted():
    said, buffers = outcome(past=past(2))
    assert "4 errors of 2 periods" in said and "Add past forecasts" in said and buffers == 0
    said, buffers = outcome(past=past(5))
    assert "rest on only 10 errors" in said and buffers == 2


def test_a_series_with_no_deviation_is_named():
    said, buffers = outcome(deviation=[100.0, None, 100.0, None])
    assert 'no deviation for "tea" at "shop 001"' in said and buffers == 1


def test_a_shortage_with_no_price_is_named():
    said, buffers = outcome(deviation=100.0, costs={"holding_cost": 1}, service="first")
    assert 'A shortage of "tea" at "shop 000"' in said and "service_level" in said and buffers == 0
    assert outcome(deviation=100.0, costs={"holding_cost": 1, "service_level": 0.99}, service="first") == ("", 2)
