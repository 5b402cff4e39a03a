import subprocess
import sys
from datetime import date

import polars as pl
import pytest

from rollplan.checks.engine import Expectation, crash_of, library, met, run_suite, unexpected


def at_least_zero(*values):
    return Expectation("ExpectColumnValuesToBeBetween", pl.Series(values), {"min_value": 0})


def test_verdicts_come_in_order_for_columns_of_any_length():
    assert met([at_least_zero(1, 2, 3), at_least_zero(-1), at_least_zero(0)] * 4) == [True, False, True] * 4


def test_blanks_do_not_shift_the_positions_of_offenders():
    assert unexpected(at_least_zero(None, 1.0, -1.0, None, -2.0, -3.0), 2) == ([2, 4], 3)


def test_an_expectation_that_crashes_is_not_taken_for_bad_data():
    with pytest.raises(RuntimeError, match="could not run expect_column_values_to_be_between"):
        met([at_least_zero("text", "more")])


def test_a_suite_gives_its_results_in_order_with_the_failing_rows_and_any_crash():
    expect = library().expectations
    days = [date(2026, 1, day) for day in (5, 12, 19)]
    rows = pl.DataFrame({"site": ["Leeds", None, "York"], "quantity": [4, -1, -2], "period": days})
    positive = expect.ExpectColumnValuesToBeBetween(column="quantity", min_value=0)
    suite = [
        positive,
        expect.ExpectColumnValuesToNotBeNull(column="site"),
        expect.ExpectColumnValuesToNotBeNull(column="depot"),
        positive,
        expect.ExpectColumnValuesToBeBetween(column="period", max_value=days[1]),
    ]
    results = run_suite("demand", rows, suite)
    assert [each.result.get("partial_unexpected_index_list") for each in results] == [[1, 2], [1], None, [1, 2], [2]]
    assert [crash_of(each) is None for each in results] == [True, True, False, True, True]
    assert "depot" in crash_of(results[2])


def test_the_library_loads_on_first_use():
    script = """
import sys
import polars as pl
import rollplan.checks.audit
assert not [name for name in sys.modules if name.startswith("rollplan.models")]
from rollplan.checks import drift, engine, preconditions, tables
assert "great_expectations" not in sys.modules
assert engine.met([engine.Expectation("ExpectColumnValuesToNotBeNull", pl.Series([1]))]) == [True]
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
