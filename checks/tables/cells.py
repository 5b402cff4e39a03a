"""Types, required values and bounds, straight from the declarations."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator

import polars as pl

from rollplan.checks.rules import Rule, between, filled, holds
from rollplan.checks.wording import Row, number
from rollplan.data.tables.declaration import Column, Table, how_to_write
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import Inputs, schema

LARGEST = 1e15
"""Solvers refuse larger figures, and a float soon stops counting single units."""
LONGEST = 10_000
"""Periods of lead time. Arrivals must stay within the range of dates."""
_NEGATIVE = {
    "yields": "If the process consumes this product, list it in the table components, with a positive quantity.",
    "components": "If the process gives this by-product, list all that it gives in yields, with positive quantities.",
}


def mistyped(inputs: Inputs) -> list[Rule]:
    """The type rules that will fail. No other rule can run on such a table."""
    every = (_types(table, inputs) for table in INPUT_TABLES.values())
    return [rule for rule in every if not rule.rows["found"].equals(rule.rows["declared"])]


def rules(inputs: Inputs) -> Iterator[Rule]:
    for name, table in INPUT_TABLES.items():
        rows = inputs.tables[name]
        if rows.is_empty():
            continue
        yield _types(table, inputs)
        for column in table.columns:
            if column.required:
                yield _required(name, column, rows)
            if column.kind in ("number", "whole") and rows[column.name].count():
                yield _bounds(name, column, rows)


def _types(table: Table, inputs: Inputs) -> Rule:
    found = inputs.tables[table.name].schema
    columns = [(name, str(dtype), str(found.get(name))) for name, dtype in schema(table, inputs.calendar).items()]
    return Rule(
        "types",
        table.name,
        None,
        "every column has its declared type",
        pl.DataFrame(columns, ["name", "declared", "found"], orient="row"),
        holds("column has its type", pl.col("found") == pl.col("declared")),
        lambda row: f"{row['name']} holds {row['found']} values. Give it as {row['declared']}.",
    )


def _required(table: str, column: Column, rows: pl.DataFrame) -> Rule:
    return Rule(
        "required",
        table,
        column.name,
        "no cell is blank",
        rows,
        filled(column.name),
        lambda row: f"the cell is blank. Fill it in{f', or name the {column.otherwise}' if column.otherwise else ''}.",
    )


def _bounds(table: str, column: Column, rows: pl.DataFrame) -> Rule:
    strict = column.above is not None
    least = column.above if strict else column.minimum
    most = _most(column)
    allowed = f"above {number(least)}" if strict else f"{number(least)} or more"
    if column.maximum is not None:
        allowed = f"from {number(least)} to {number(most)}"

    def say(row: Row) -> str:
        value = row[column.name]
        if not math.isfinite(value):
            return f"{value} is not a finite number. {how_to_write(column)}"
        if value > most and column.maximum is None:
            return f"{number(value)} is too large to plan with. Give at most {number(most)}."
        if value < 0 and table in _NEGATIVE:
            return f"{number(value)} is out of range. {_NEGATIVE[table]}"
        return f"{number(value)} is out of range. Give a number that is {allowed}."

    expect = between(column.name, None, least, most, strict=strict)
    return Rule("bounds", table, column.name, f"every value is {allowed}", rows, expect, say)


def _most(column: Column) -> float:
    if column.maximum is not None:
        return column.maximum
    if column.name == "capacity":  # exports write 1E+30 for no limit
        return sys.float_info.max
    return LONGEST if column.duration else LARGEST
