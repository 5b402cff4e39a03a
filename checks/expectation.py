"""One of rollplan's expectations on a table, and the few rows that decide it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import polars as pl

Severity = Literal["error", "warning"]
NOT_NULL = "ExpectColumnValuesToNotBeNull"
BETWEEN = "ExpectColumnValuesToBeBetween"
IN_SET = "ExpectColumnValuesToBeInSet"
UNIQUE = "ExpectCompoundColumnsToBeUnique"
DERIVED = " (derived)"
"""Ends the description of an expectation on a column that the table does not have."""


@dataclass(frozen=True)
class Expectation:
    kind: str
    """The name of a class in `great_expectations.expectations`."""
    values: pl.DataFrame
    """Its column, or for `UNIQUE` its columns."""
    arguments: Mapping[str, Any] = field(default_factory=dict)
    is_derived: bool = False
    """The table has no such column, and the rows are the cases that a rule compares."""
    table: str = ""
    """The name of its suite."""
    check: str = ""
    """As in its findings."""
    description: str | None = None
    severity: Severity = "error"
    labels: pl.DataFrame | None = None
    """For the Data Docs: what tells the reader which row each value is from."""


class Evidence(NamedTuple):
    """Expectations with the same evidence have the same verdict."""

    question: str
    extremes: tuple[float, ...] = ()
    """For bounds: the least and the greatest value, unless all are blank."""


def shortened(expectation: Expectation) -> tuple[Evidence, list[int]]:
    """What decides it, and the positions of two rows that show that."""
    kind, values = expectation.kind, expectation.values
    column = values.to_series()
    if kind == BETWEEN:
        rows = [column.arg_min() or 0, column.arg_max() or 0]
        return Evidence(f"{kind} {expectation.arguments}", tuple(column[row] for row in rows if column.count())), rows
    if kind == UNIQUE:
        odd = values.is_duplicated().arg_max() if values.n_unique() < len(values) else None
    elif kind == IN_SET:
        found = {column.min(), column.max()} if column.dtype == pl.Boolean else set(column.unique())
        outside = found - {None, *expectation.arguments["value_set"]}
        odd = column.index_of(outside.pop()) if outside else None
    else:
        odd = column.is_null().arg_max() if column.has_nulls() else None
    if odd is not None:
        return Evidence(f"{kind} with an offender"), [odd, odd]
    return Evidence(kind), [0] if kind == UNIQUE else [0, 0]
