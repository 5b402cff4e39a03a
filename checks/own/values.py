"""A value that a check sets against a column. One of another type would match nothing, and so pass in silence."""

from __future__ import annotations

from contextlib import suppress
from datetime import UTC, date, datetime

import polars as pl

from rollplan.checks.own.check import CheckError, shown
from rollplan.data.readers.messages import quoted


def typed(value: object, column: str, dtype: pl.DataType) -> object:
    """A date may be TOML's or text."""
    if value is None:
        return None
    if dtype.is_temporal():
        with suppress(ValueError):
            moment = datetime.fromisoformat(str(value) if isinstance(value, str | date) else "")
            moment = moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
            if dtype != pl.Date:
                return moment
            if moment == datetime(moment.year, moment.month, moment.day):
                return moment.date()
        holds = "dates. Write one as 2027-01-31"
    elif dtype.is_numeric():
        if isinstance(value, int | float) and not isinstance(value, bool):
            return value
        holds = "numbers. Write one with no quotes"
    elif dtype == pl.Boolean:
        if isinstance(value, bool):
            return value
        holds = "flags. Write true or false"
    else:
        if isinstance(value, str):
            return value
        holds = "text. Write the value in quotes"
    raise CheckError(f"{shown(value)} cannot be set against the column {quoted(column)}, which holds {holds}.")
