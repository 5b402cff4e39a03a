"""`expect`: running expectations, and putting their results into words."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from rollplan.checks.engine import crash_of, recording, run_suite
from rollplan.checks.own.arguments import EXISTS, build, columns_of, expectation_class, stated
from rollplan.checks.own.check import Check, CheckError, first_rows, shown
from rollplan.checks.own.conditions import condition_text, row_filter
from rollplan.checks.own.tables import INPUTS, OFTEN_EMPTY, Tables, is_input, named
from rollplan.checks.wording import SHOWN
from rollplan.data.readers.messages import quoted
from rollplan.data.tables.figures import apart, counted
from rollplan.data.tables.findings import Finding

_ABOUT_BLANKS = ("expect_column_values_to_be_null", "expect_column_proportion_of_non_null_values_to_be_between")


@dataclass(frozen=True, eq=False)
class Expected:
    check: Check
    table: str
    expectation: Any
    condition: str
    """Empty for all rows."""
    chosen: pl.Expr

    @property
    def needs_plan(self) -> bool:
        return not is_input(self.table)


def prepare_expectation(check: Check, tables: Tables) -> Expected:
    faults: list[str] = []
    try:
        table = named(check.table)
    except CheckError as error:
        faults += error.args
    try:
        expectation_class(check.text)
    except CheckError as error:
        faults += error.args
    if faults:
        raise CheckError(*faults)
    condition, chosen = "", pl.lit(True)
    try:
        if written := check.arguments.get("row_condition"):
            condition = condition_text(written)
            chosen = row_filter(condition, table, tables)
            condition = " ".join(map(str.strip, condition.strip().splitlines()))
    except CheckError as error:
        faults += error.args
    try:
        expectation = build(check, table, tables)
    except CheckError as error:
        faults += error.args
    if faults:
        raise CheckError(*faults)
    if condition:
        # The Data Docs would else show it as holding for every row.
        expectation = expectation.copy(update={"description": f"{_call(check)} where {condition}"})
    return Expected(check, table, expectation, condition, chosen)


def rehearse(expected: Sequence[Expected], tables: Tables) -> Iterator[tuple[Check, CheckError]]:
    """Finds those that will crash on a result. On no rows few would, so they run on three that are made up."""
    for table in dict.fromkeys(each.table for each in expected):
        group = [each for each in expected if each.table == table]
        with recording():  # keeps them out of the Data Docs
            results = _results(table, tables.made_up(table), group)
        for each, result in zip(group, results, strict=True):
            if isinstance(result, CheckError):
                yield each.check, result


def run_expectations(expected: Sequence[Expected], tables: Tables) -> Iterator[tuple[Check, Finding | CheckError]]:
    """One suite for each table and condition."""
    groups: dict[tuple[str, str], list[Expected]] = defaultdict(list)
    for each in expected:
        if absent := tables.absent([each.table]):
            yield each.check, each.check.failed(each.table, absent)
        else:
            groups[each.table, each.condition].append(each)
    for (table, _), group in groups.items():
        rows = tables.rows(table).filter(group[0].chosen).collect()
        results = _results(table, rows.select(_needed(group, tables)), group)
        for each, result in zip(group, results, strict=True):
            yield each.check, result if isinstance(result, CheckError) else _verdict(each, result, rows, tables)


def _needed(group: Sequence[Expected], tables: Tables) -> list[str]:
    """Turning a column into pandas is most of the work."""
    if any(each.check.text == EXISTS or each.check.text.startswith("expect_table_column") for each in group):
        return list(tables.types(group[0].table))
    columns = [column for each in group for column in columns_of(each.check)]
    return list(dict.fromkeys(columns)) or list(tables.types(group[0].table))[:1]


def _results(table: str, rows: pl.DataFrame, group: Sequence[Expected]) -> list[Any]:
    """With a `CheckError` for each that crashed."""
    try:
        names = [each.check.name or each.check.text for each in group]
        results = run_suite(table.removeprefix(INPUTS), rows, [each.expectation for each in group], names)
    except Exception as error:
        if len(group) > 1:
            return [result for each in group for result in _results(table, rows, [each])]
        return [_crashed(group[0], str(error))]
    return [
        result if (crash := crash_of(result)) is None else _crashed(each, crash)
        for each, result in zip(group, results, strict=True)
    ]


def _crashed(expected: Expected, reason: str) -> CheckError:
    reason = " ".join(reason.split())[:300].rstrip(".")
    return CheckError(
        f"{_call(expected.check)} crashed in Great Expectations: {reason}. Do its arguments suit the column?"
    )


def _verdict(expected: Expected, result: Any, rows: pl.DataFrame, tables: Tables) -> Finding:
    check, table, found = expected.check, expected.table, result.result or {}
    subject = tables.label(table) + (f" where {expected.condition}" if expected.condition else "")
    observed = _observed(check, found.get("observed_value"))
    detail = ": ".join(filter(None, [f"{_call(check)} on {subject}", observed, _offenders(check, found, rows)]))
    lack = _lack(check, rows)
    detail += f".{lack}"
    if check.text == EXISTS and (column := check.arguments["column"]) not in rows:
        return check.failed(table, f"{detail} {tables.no_column(table, column)}")
    if rows.is_empty() and table in OFTEN_EMPTY and (result.success or not observed):
        return check.passed(table, detail)
    if not result.success:
        return check.failed(table, detail)
    is_vacuous = lack and not check.text.startswith("expect_table_") and check.text not in _ABOUT_BLANKS
    return check.idle(table, detail) if is_vacuous else check.passed(table, detail)


def _observed(check: Check, value: Any) -> str:
    value = value.tolist() if hasattr(value, "tolist") else value
    # NaN is the largest of no values.
    if value is None or value != value:
        return ""
    bounds = [bound for key in ("min_value", "max_value") if isinstance(bound := check.arguments.get(key), int | float)]
    if bounds and isinstance(value, float):
        return f"the observed value is {apart(value, min(bounds, key=lambda bound: abs(bound - value)))[0]}"
    return f"the observed value is {shown(value)}"


def _offenders(check: Check, found: Mapping[str, Any], rows: pl.DataFrame) -> str:
    if positions := found.get("partial_unexpected_index_list"):
        first = [list(rows.row(int(position), named=True).items()) for position in positions[:SHOWN]]
        count = found["unexpected_count"]
        return f"{count:,} of {counted(len(rows), 'row')} unexpected: {first_rows(first, count, columns_of(check))}"
    lists = {word: found.get(f"partial_{word}_list") for word in ("unexpected", "missing")}
    return ", ".join(f"{word} are {shown(values)}" for word, values in lists.items() if values)


def _lack(check: Check, rows: pl.DataFrame) -> str:
    if rows.is_empty():
        return " There are no such rows." if check.arguments.get("row_condition") else " It has no rows."
    blank = [name for name in columns_of(check) if name in rows and rows[name].null_count() == len(rows)]
    return f" The column {quoted(blank[0])} is absent or blank." if blank else ""


def _call(check: Check) -> str:
    given = {key: value for key, value in stated(check).items() if key not in ("meta", "notes", "description")}
    return f"{check.text}({', '.join(f'{key} = {shown(value)}' for key, value in given.items())})"
