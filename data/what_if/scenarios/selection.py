"""From a scenario's filter to the project's own names and periods."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime

import polars as pl

from rollplan.data.readers.cells.names import name_key
from rollplan.data.readers.messages import listed, quoted
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.declaration import Column, Table
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.inputs import INPUT_TABLES, PAST
from rollplan.data.tables.project import Inputs
from rollplan.data.what_if.scenarios.definition import Filter, as_list, unknown

Selection = Mapping[str, pl.Series]
"""By column, the values that are chosen. Null stands for a blank mode or priority."""


def every(inputs: Inputs, column: Column) -> pl.Series:
    """All that a blank in this column stands for."""
    if column.kind == "period":
        return _periods_at(inputs.calendar, range(inputs.calendar.size))
    names = [
        inputs.tables[table.name][other.name].unique().rename(column.name)
        for table in INPUT_TABLES.values()
        for other in table.columns
        if other.domain == column.domain
    ]
    return pl.concat(names).drop_nulls().unique().sort()


def select(inputs: Inputs, table: Table, where: Filter) -> Selection:
    selection = {}
    problems: list[str] = []
    for key, written in where.items():
        try:
            if written == []:
                raise InputError(f"{key} is an empty list. Leave it out to mean all.")
            column = table[key]
            if column.kind == "period":
                selection[key] = _periods(_calendar_of(inputs, table, key), written)
            else:
                selection[key] = _priorities(inputs, written) if key == "priority" else _names(inputs, column, written)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return selection


def is_in(selection: Selection) -> pl.Expr:
    """Whether a row names chosen values, in every column of the selection."""
    tests = (pl.col(key).is_in(values.implode(), nulls_equal=True) for key, values in selection.items())
    return pl.all_horizontal(pl.lit(True), *tests)


def described(where: Filter) -> str:
    return " and ".join(f"{key} {listed(map(quoted, as_list(written)))}" for key, written in where.items())


def _names(inputs: Inputs, column: Column, written: object) -> pl.Series:
    known: list[str] = every(inputs, column).to_list()
    spelt: dict[str, str | None] = {name_key(name): name for name in known}
    if column.name == "mode":
        spelt[""] = None
    wanted = [str(name) for name in as_list(written)]
    if problems := [unknown(str(column.domain), name, known) for name in wanted if name_key(name) not in spelt]:
        raise InputError(*problems)
    return pl.Series(column.name, [spelt[name_key(name)] for name in wanted], pl.String).unique()


def _priorities(inputs: Inputs, written: object) -> pl.Series:
    spelt = {str(rank or ""): rank for rank in inputs.tables["demand"]["priority"].unique().sort(nulls_last=True)}
    wanted = [str(rank) for rank in as_list(written)]
    if strays := [rank for rank in wanted if rank not in spelt]:
        raise InputError(f"there is no priority {quoted(strays[0])}. Choose from {listed(map(quoted, spelt))}.")
    return pl.Series("priority", [spelt[rank] for rank in wanted], pl.Int64)


def _calendar_of(inputs: Inputs, table: Table, column: str) -> Calendar:
    """The past lies before the project's calendar."""
    calendar = inputs.calendar
    if table.name not in PAST or inputs.tables[table.name].is_empty():
        return calendar
    at = calendar.positions(pl.col(column))
    first, last = inputs.tables[table.name].select(first=at.min(), last=at.max()).row(0)
    return Calendar(calendar.period(first), last + 1 - first, calendar.length)


def _periods(calendar: Calendar, written: object) -> pl.Series:
    positions: set[int] = set()
    for entry in as_list(written):
        if not isinstance(entry, dict):
            positions.add(_position(calendar, entry))
            continue
        if strays := [unknown("key of a span", key, ("from", "to")) for key in entry if key not in ("from", "to")]:
            raise InputError(*strays)
        first = _position(calendar, entry["from"]) if "from" in entry else 0
        last = _position(calendar, entry["to"]) if "to" in entry else calendar.size - 1
        if first > last:
            raise InputError(f"the span from {entry.get('from')} to {entry.get('to')} ends before it starts.")
        positions.update(range(first, last + 1))
    return _periods_at(calendar, sorted(positions))


def _position(calendar: Calendar, written: object) -> int:
    dated = isinstance(calendar.first, date)
    period = written.date() if isinstance(written, datetime) else written
    if isinstance(period, str):
        with suppress(ValueError):
            period = date.fromisoformat(period) if dated else int(period)
    if isinstance(period, date) and dated:
        position = calendar.position(period)
    elif isinstance(period, int) and isinstance(calendar.first, int) and not isinstance(period, bool):
        position = period - calendar.first
    else:
        position = -1
    if not 0 <= position < calendar.size:
        span = f"{calendar.first} to {calendar.period(calendar.size - 1)}"
        raise InputError(f"there is no period {quoted(written)}. Give one from {span}, written like these.")
    return position


def _periods_at(calendar: Calendar, positions: range | list[int]) -> pl.Series:
    return pl.Series("period", [calendar.period(position) for position in positions], calendar.dtype)
