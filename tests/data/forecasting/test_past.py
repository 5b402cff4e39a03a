from dataclasses import replace

import numpy as np
from numpy.testing import assert_array_equal

from rollplan.data.forecasting.past import MOST_PERIODS, past_of
from tests.projects import inputs_of, rows

NAN = np.nan
TABLES = {
    "demand": rows("period site product quantity", (5, "York", "tea", 1), (6, "York", "tea", 1)),
    "history": rows(
        "period site product quantity",
        *[(1, "York", "tea", 3), (1, "York", "tea", 4), (4, "York", "tea", 2), (3, "Leeds", "tea", 9)],
        *[(5, "York", "tea", 99), (6, "Hull", "tea", 99)],
    ),
    "forecasts": rows(
        "made period site product quantity",
        *[(2, 1, "York", "tea", 99), (2, 2, "York", "tea", 5), (2, 3, "Hull", "tea", 1), (5, 5, "York", "tea", 99)],
    ),
}
KEPT = rows("made period site product quantity", (2, 2, "York", "tea", 8), (4, 4, "Leeds", "tea", 6))


def with_kept(**settings):
    expected = inputs_of(TABLES | {"forecasts": KEPT}).tables["forecasts"]
    return replace(inputs_of(TABLES, **settings), expected=expected)


def test_a_series_runs_from_its_first_row_to_the_last_period_before_the_start():
    past = past_of(inputs_of(TABLES))
    assert (past.series.rows(), past.first) == ([("Leeds", "tea"), ("York", "tea")], -4)
    assert_array_equal(past.actual, [[NAN, 7], [NAN, 0], [9, 0], [0, 2]])


def test_kept_nights_add_the_origins_that_the_table_lacks():
    past = past_of(with_kept())
    assert past.made.tolist() == [-3, -1]
    assert_array_equal(past.forecast, [[[0, 5], [0, 0]], [[6, 0], [NAN, NAN]]])
    assert_array_equal(past.outcome(1), [[9, 0], [NAN, NAN]])
    assert past_of(with_kept(), ahead=1).forecast.shape == (2, 1, 2)


def test_with_auto_only_its_own_forecasts_count_and_only_for_series_that_it_knew():
    assert_array_equal(past_of(with_kept(forecast="auto")).forecast, [[[NAN, 8]], [[6, 0]]])


def test_no_history_leaves_nothing_to_compare():
    past = past_of(inputs_of(TABLES | {"history": []}))
    assert (len(past.series), past.actual.size, past.made.size, past.forecast.size) == (0, 0, 0, 0)


def test_a_row_from_long_ago_does_not_fill_the_memory():
    history = rows("period site product quantity", (-(10**9), "York", "tea", 3), (4, "York", "tea", 2))
    actual = past_of(inputs_of(TABLES | {"history": history})).actual
    assert (actual.shape, actual.sum()) == ((MOST_PERIODS, 1), 2)
