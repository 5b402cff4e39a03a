"""From `expect` and its arguments to an expectation of Great Expectations."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import polars as pl

from rollplan.checks.engine import library
from rollplan.checks.own.check import Check, CheckError
from rollplan.checks.own.entries import unknown_key
from rollplan.checks.own.tables import Tables
from rollplan.checks.own.values import typed
from rollplan.data.readers.messages import quoted, suggestion

EXISTS = "expect_column_to_exist"
_SET_ASIDE = ("row_condition", "condition_parser", "batch_id", "result_format", "catch_exceptions")
"""The condition is applied beforehand, and the others say how to run it and not what to expect."""
_NEED_A_DATABASE = ("expect_query_results_to_match_comparison", "expect_table_row_count_to_equal_other_table")
_BOUND_BY_VALUES = tuple(f"expect_column_{what}_to_be_between" for what in ("values", "min", "max", "median"))
"""Their `min_value` and `max_value` are values of the column, as those of a count or a length are not."""


def expectation_class(name: str) -> Any:
    if name not in _classes():
        near = suggestion(name, _classes()) or " The gallery of Great Expectations lists them."
        raise CheckError(f"there is no expectation {quoted(name)}.{near}")
    if name in _NEED_A_DATABASE or "like_pattern" in name:
        raise CheckError(f"Great Expectations runs {name} only in a database. Write it as an sql check.")
    return _classes()[name]


def columns_of(check: Check) -> list[str]:
    """Those whose values it looks at."""
    given = [check.arguments.get(key) for key in ("column", "column_A", "column_B")]
    if not check.text.startswith("expect_table_") and isinstance(listed := check.arguments.get("column_list"), list):
        given += listed
    return [name for name in given if isinstance(name, str)]


def stated(check: Check) -> dict[str, Any]:
    return {key: value for key, value in check.arguments.items() if key not in _SET_ASIDE and value is not None}


def build(check: Check, table: str, tables: Tables) -> Any:
    kind, types, arguments = expectation_class(check.text), tables.types(table), stated(check)
    fields = tuple(name for name in kind.__fields__ if name not in ("id", "windows", "rendered_content"))
    faults = [unknown_key(key, fields) for key in arguments if key not in fields]
    if not faults and check.text.endswith("_between") and {"min_value", "max_value"} <= {*fields} - {*arguments}:
        faults.append("it needs min_value or max_value.")
    if check.text != EXISTS:
        faults += [tables.no_column(table, column) for column in columns_of(check) if column not in types]
    if outside := [link for link in _links(arguments.get("json_schema")) if not link.startswith("#")]:
        faults.append(f"json_schema cannot refer to {quoted(outside[0])}: a check reads no file. Put that part in it.")
    if faults:
        raise CheckError(*faults)
    arguments = _typed(check, arguments, types) | {"severity": "critical" if check.severity == "error" else "warning"}
    try:
        return kind(**arguments)
    except Exception as error:
        raise CheckError(*_refusals(error)) from None


def _typed(check: Check, arguments: dict[str, Any], types: Mapping[str, pl.DataType]) -> dict[str, Any]:
    columns = [(name, types[name]) for name in columns_of(check) if name in types]
    converted: dict[str, Any] = {}
    for key, value in arguments.items() if columns else ():
        if key in ("min_value", "max_value") and check.text in _BOUND_BY_VALUES:
            converted[key] = typed(value, *columns[0])
        elif key == "value_set" and isinstance(value, list):
            converted[key] = [typed(each, *columns[0]) for each in value]
        elif key == "value_pairs_set" and isinstance(value, list):
            if not all(isinstance(pair, list) and len(pair) == len(columns) for pair in value):
                raise CheckError("value_pairs_set takes pairs, with a value of column_A and one of column_B.")
            converted[key] = [tuple(typed(pair[side], *each) for side, each in enumerate(columns)) for pair in value]
    return arguments | converted


def _refusals(error: Exception) -> list[str]:
    if not hasattr(error, "errors"):
        return [f"{str(error).rstrip('.')}."]
    # A union gives one fault per member; the first says enough.
    first = {fault["loc"][0]: fault["msg"].rstrip(".") for fault in reversed(error.errors())}
    return [
        f"it needs {key}." if why == "field required" else f"{key}: {why}.".removeprefix("__root__: ")
        for key, why in reversed(first.items())
    ]


def _links(schema: object) -> Iterator[str]:
    """A JSON schema's validator would fetch them."""
    if isinstance(schema, dict):
        yield from (str(schema[key]) for key in ("$ref", "$dynamicRef", "$recursiveRef") if key in schema)
    for inner in schema.values() if isinstance(schema, dict) else schema if isinstance(schema, list) else ():
        yield from _links(inner)


@cache
def _classes() -> dict[str, Any]:
    module = library().expectations
    exported: list[Any] = [each for each in vars(module).values() if isinstance(each, type)]
    return {each.expectation_type: each for each in exported if getattr(each, "expectation_type", "")}
