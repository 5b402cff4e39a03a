import math
import subprocess
import sys
from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from rollplan.checks import engine
from rollplan.checks.engine import crash_of, library, met, recording, run_suite, unexpected
from rollplan.checks.expectation import BETWEEN, Expectation
from rollplan.checks.rules import among, between, filled, holds, unique
from rollplan.checks.tables import check_tables
from tests.checks.faults import project
from tests.projects import rows


def at_least_zero(*values):
    return Expectation(BETWEEN, pl.DataFrame({"quantity": values}), {"min_value": 0}, table="demand")


def test_verdicts_come_in_order_for_columns_of_any_length():
    assert met([at_least_zero(1, 2, 3), at_least_zero(-1), at_least_zero(0)] * 4) == [True, False, True] * 4


def test_blanks_do_not_shift_the_positions_of_offenders():
    assert unexpected(at_least_zero(None, 1.0, -1.0, None, -2.0, -3.0), 2) == ([2, 4], 3)


def test_an_expectation_that_crashes_is_not_taken_for_bad_data():
    with pytest.raises(RuntimeError, match="could not run expect_column_values_to_be_between"):
        met([replace(at_least_zero(1, 2), arguments={"min_value": date(2026, 1, 5)})])


def test_a_suite_gives_its_results_in_order_with_the_failing_rows_and_any_crash():
    expect = library().expectations
    days = [date(2026, 1, day) for day in (5, 12, 19)]
    table = pl.DataFrame({"site": ["Leeds", None, "York"], "quantity": [4, -1, -2], "period": days})
    positive = expect.ExpectColumnValuesToBeBetween(column="quantity", min_value=0)
    suite = [
        positive,
        expect.ExpectColumnValuesToNotBeNull(column="site"),
        expect.ExpectColumnValuesToNotBeNull(column="depot"),
        positive,
        expect.ExpectColumnValuesToBeBetween(column="period", max_value=days[1]),
    ]
    results = run_suite("demand", table, suite)
    assert [each.result.get("partial_unexpected_index_list") for each in results] == [[1, 2], [1], None, [1, 2], [2]]
    assert [crash_of(each) is None for each in results] == [True, True, False, True, True]
    assert "depot" in crash_of(results[2])


@pytest.mark.parametrize(
    ("expect", "passing", "failing"),
    [
        (filled("x"), [[1.0, math.nan], ["a", "b"]], [[1, None, 2], ["a", "b", None]]),
        (
            between("x", None, 0, 2),
            [[None, 0, 2], [None, None], [1]],
            [[None, 1, -1, 2], [1, 2, 3, 0], [1.0, math.nan, 0.0], [math.nan], [1.0, -math.inf, math.inf]],
        ),
        (between("x", None, 0, 2, strict=True), [[2, 1, None]], [[None, 0, 2]]),
        (among("x", ["a", "c"]), [[None, "c", "a"], ["a"]], [["a", "b", "c"], [None, "a", "d"]]),
        (among("x", []), [], [["a"]]),
        (unique("x", "y"), [["a"], ["a", "b", "c"]], [["a", "b", "c", "b"]]),
        (holds("small", pl.col("x") < 2), [[1, None, 0]], [[1, None, 2, 0], [2]]),
    ],
)
def test_the_rows_that_decide_give_the_verdict_of_all_rows(expect, passing, failing, monkeypatch):
    monkeypatch.setattr(engine, "_VERDICTS", {})
    monkeypatch.setattr(engine, "_ACCEPTED", {})
    tables = [pl.DataFrame({"x": values, "y": 0}).cast({pl.String: pl.Categorical}) for values in passing + failing]
    expectations = [replace(expect(table), table="demand") for table in tables]
    with recording():
        whole = met(expectations)
    in_turn = [verdict for each in expectations * 2 for verdict in met([each])]
    assert in_turn == whole * 2
    assert met(expectations) == whole == [True] * len(passing) + [False] * len(failing)


def test_a_night_and_the_data_docs_have_the_same_findings_from_suites_with_real_names(monkeypatch):
    inputs = project(
        demand=rows("period site product quantity", *[(period, "Leds", "sofa", 1) for period in (1, 2)]),
        stock=rows("site product quantity", ("Plant", "sofa", 1), ("Leeds", "sofa", 1), ("Plant", "sofa", 2)),
        costs=rows("site holding_cost", ("Hull", 1), ("Hull", 2), ("Leeds", -3), (None, 1)),
    )
    with recording() as record:
        whole = check_tables(inputs)

    def named(table, result):
        config = result.expectation_config
        return table, config.type.split("_", 3)[3], config.kwargs.get("column") or str(config.kwargs["column_list"])

    counts = {
        named(each.table, each.result): (found["partial_unexpected_list"], found["element_count"])
        for each in record
        if (found := each.result.result)["unexpected_count"]
    }
    assert counts == {
        ("demand", "to_be_in_set", "site"): (["Leds", "Leds"], 4),
        ("stock", "to_be_unique", "['site', 'product']"): ([{"site": "Plant", "product": "sofa"}] * 2, 3),
        ("costs", "to_be_between", "holding_cost"): ([-3], 4),
        ("costs", "to_be_between", "different values for one key"): ([2], 3),
        ("costs", "to_be_in_set", "site"): (["Hull", "Hull"], 4),
    }

    nightly, validate = set(), engine._validate

    def watched(table, *arguments, **form):
        results = validate(table, *arguments, **form)
        nightly.update(named(table, result) for result in results)
        return results

    monkeypatch.setattr(engine, "_VERDICTS", {})
    monkeypatch.setattr(engine, "_ACCEPTED", {})
    monkeypatch.setattr(engine, "_validate", watched)
    assert check_tables(inputs) == whole
    assert nightly and nightly <= {named(each.table, each.result) for each in record}


def test_the_library_loads_on_first_use():
    script = """
import sys
import polars as pl
import rollplan.checks.audit
assert not [name for name in sys.modules if name.startswith("rollplan.models")]
from rollplan.checks import drift, engine, preconditions, tables
assert "great_expectations" not in sys.modules
filled = engine.Expectation("ExpectColumnValuesToNotBeNull", pl.DataFrame({"site": ["Leeds"]}), table="demand")
assert engine.met([filled]) == [True]
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
