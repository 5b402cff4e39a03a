"""Which settings and input tables changed, going by what they say and not by how they were saved."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.declaration import Table
from rollplan.data.tables.figures import apart, counted, number
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import Inputs
from rollplan.data.views.diff.matching import differs, respelled, touched
from rollplan.data.warehouse.activities import ACTIVITIES

_PAST = {"history": "period", "forecasts": "made"}
"""Tables that lie before the calendar, with the column along which they grow from night to night."""


@dataclass(frozen=True)
class InputChange:
    topic: str
    """`setting` or `input`."""
    subject: str
    change: str
    detail: str
    rows: int | None = None


def input_changes(old: Inputs, new: Inputs) -> list[InputChange]:
    before, after = (inputs.settings.model_dump(mode="json") for inputs in (old, new))
    changes = [
        InputChange("setting", name, "changed", f"{_shown(before[name], 'not set')} → {_shown(value, 'not set')}")
        for name, value in after.items()
        if value != before[name]
    ]
    for name, table in INPUT_TABLES.items():
        was, now = (inputs.tables[name].select(table.names) for inputs in (old, new))
        if not was.equals(now):
            changes.extend(_table_changes(table, was, now, old.calendar, new.calendar))
    return changes


def _table_changes(
    table: Table, old: pl.DataFrame, new: pl.DataFrame, old_calendar: Calendar, new_calendar: Calendar
) -> Iterator[InputChange]:
    rolls = old.schema == new.schema
    covered = [_covered(table, *side) for side in ((old, old_calendar), (new, new_calendar))]
    if not rolls:
        # One run numbers its periods and the other dates them.
        periods = [column.name for column in table.columns if column.kind == "period"]
        old, new = (side.with_columns(pl.col(periods).cast(pl.String)) for side in (old, new))
    old, new = (_by_key(table, side) for side in touched(respelled(old, new), new, table.key))
    values = [name for name in table.names if name not in table.key]
    old = old.rename({name: f"was_{name}" for name in values}).with_columns(in_old=True)
    both = new.with_columns(in_new=True).join(old, on=table.key, how="full", coalesce=True, nulls_equal=True)
    moved = {
        name: (differs if new.schema[name].is_numeric() else pl.Expr.ne_missing)(pl.col(name), pl.col(f"was_{name}"))
        for name in values
    }

    changed = both.filter("in_old", "in_new", pl.any_horizontal(moved.values()))
    for name in values:
        if len(rows := changed.filter(moved[name])):
            size = (pl.col(name) - pl.col(f"was_{name}")).abs() if new.schema[name].is_numeric() else pl.col(name)
            row = rows.bottom_k(1, by=[size, *table.key], reverse=[True] + [False] * len(table.key)).row(0, named=True)
            example = f"{_key(table, row)}: {_change(row[f'was_{name}'], row[name])}"
            detail = f"{name} changed in {counted(len(rows), 'row')} ({'most at ' * (len(rows) > 1)}{example})"
            yield InputChange("input", table.name, "changed", detail, len(rows))

    rolled = 0
    for change, absent, in_other in ("added", "in_old", covered[0]), ("removed", "in_new", covered[1]):
        lone = both.filter(pl.col(absent).is_null())
        rows = lone.filter(in_other) if rolls and "period" in table.key else lone
        rolled += len(lone) - len(rows)
        if len(rows):
            example = _key(table, rows.bottom_k(1, by=table.key).row(0, named=True))
            detail = f"{counted(len(rows), 'row')} {change} ({'such as ' * (len(rows) > 1)}{example})"
            yield InputChange("input", table.name, change, detail, len(rows))
    if rolled:
        span = "table" if table.name in _PAST else "calendar"
        detail = f"{counted(rolled, 'row')} in periods that the other run's {span} lacks"
        yield InputChange("input", table.name, "rolled", detail, rolled)


def _by_key(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """One row per key, which means to the plan what the key's rows together do."""
    if not table.adds_up:
        # Rows with one key cannot disagree, but one may fill the other's blanks.
        return rows.group_by(table.key).max()
    quantity = pl.col("quantity")
    totals = [quantity.sum()]
    if table.name == "supply":
        totals += [(quantity * pl.col("unit_cost")).sum().truediv(quantity.sum()).alias("unit_cost")]
        totals += [pl.col("order_cost").sum()]
    # A firm row of nothing cancels a load or a run. Other rows of nothing say nothing.
    if table.name not in (activity.firm for activity in ACTIVITIES):
        rows = rows.filter(pl.any_horizontal(pl.col("^(quantity|deviation)$") != 0))
    if table.name == "demand":
        # Independent errors add up in their squares.
        totals.append(pl.col("deviation").pow(2).sum().sqrt().replace(0, None))
        rows = rows.group_by(*table.key, "priority").agg(totals).sort("priority", nulls_last=True)
        priority = pl.col("priority").cast(pl.String)
        units = quantity.round_sig_figs(10).cast(pl.String).str.strip_suffix(".0")
        share = pl.format("{} ({})", priority.fill_null("blank"), units)
        rows = rows.with_columns(priority=pl.when(pl.len().over(table.key) > 1).then(share).otherwise(priority))
        totals.append(pl.col("priority").str.join(", ", ignore_nulls=False))
    return rows.group_by(table.key).agg(totals)


def _covered(table: Table, rows: pl.DataFrame, calendar: Calendar) -> pl.Expr:
    """Whether a run with these rows and this calendar could have had a row of that period."""
    if column := _PAST.get(table.name):
        return pl.col(column).is_between(pl.lit(rows[column].min()), pl.lit(rows[column].max())).fill_null(True)
    return calendar.positions(pl.col("period")).is_between(0, calendar.size - 1).fill_null(True)


def _key(table: Table, row: dict[str, Any]) -> str:
    parts = [
        f"{name} {value}" if name == "made" or (name == "period" and isinstance(value, int)) else _shown(value)
        for name in table.key
        if (value := row[name]) is not None
    ]
    return ", ".join(parts) or "the row for all"


def _change(old: object, new: object) -> str:
    both = apart(old, new) if isinstance(old, float) and isinstance(new, float) else (_shown(old), _shown(new))
    return " → ".join(both)


def _shown(value: object, blank: str = "blank") -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return blank if value is None else number(value) if isinstance(value, float) else str(value)
