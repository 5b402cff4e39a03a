"""An account of every row: what was read is what is planned, plus what is left out for a reason that is given."""

from __future__ import annotations

import math
from collections.abc import Iterator

import polars as pl

from rollplan.data.arrays import overdue
from rollplan.data.tables.account import Account, Entry
from rollplan.data.tables.figures import amount, counted
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.inputs import INPUT_TABLES, PAST
from rollplan.data.tables.project import ROW, Inputs

READ, PLANNED, LEFT_OUT = "read", "planned", "left out"
_CARRIED = "the last plan is carried over in its place"
_BEFORE, _AFTER = "before the start", "after the last planned period"


def account(read: Inputs, opened: Inputs) -> list[Finding]:
    """`read` is as the files have it, and `opened` has taken over from the last plan.

    A row whose units are spread over periods may be planned in part. It then counts as a planned row.
    """
    return [finding for table, kept in opened.accounts.items() for finding in _lines(read, opened, table, kept)]


def _lines(read: Inputs, opened: Inputs, table: str, kept: Account) -> Iterator[Finding]:
    entries = [*_by_reason(read, opened, table), *kept.left_out]
    if kept.merged is not None:
        entries.insert(1, Entry(entries[0].reason if len(entries[0].rows) else _CARRIED, kept.merged))
    rows: dict[str, int] = {}
    units: dict[str, float] = {}
    seen = pl.Series(dtype=pl.Int64)
    for entry in entries:
        new = entry.rows.cast(pl.Int64).unique()
        new = new.filter(~new.is_in(seen.implode())) if len(seen) and len(new) else new
        seen = pl.concat([seen, new])
        rows[entry.reason] = rows.get(entry.reason, 0) + len(new)
        units[entry.reason] = units.get(entry.reason, 0) + entry.units

    def line(check: str, count: int, total: float | None, words: str) -> Finding:
        total = None if kept.units is None else total
        figures = counted(count, "row") + ("" if total is None else f" and {counted(total, 'unit')}")
        return Finding(check, table, f"{read.label(table)}: {figures} {words}", "warning", True, None, count, total)

    yield line(READ, kept.rows, kept.units, READ)
    yield line(PLANNED, rows[PLANNED], units[PLANNED], "inform the plan" if table in PAST else PLANNED)
    for reason in rows:
        if reason != PLANNED and (rows[reason] or (units[reason] and kept.units is not None)):
            yield line(LEFT_OUT, rows[reason], units[reason], f"{LEFT_OUT}: {reason}")
    total = sum(units.values())
    scale = sum(map(abs, units.values()))
    adds_up = kept.units is None or math.isclose(total, kept.units, abs_tol=1e-6 + 1e-9 * scale)
    if not (adds_up and len(seen) == kept.rows) and not any(finding.blocks for finding in read.findings):
        detail = (
            f"{read.label(table)}: the account comes to {counted(len(seen), 'row')} and {amount(total)} units, which "
            "is not what was read. That is a fault in rollplan: check the plan against the file, and please report it."
        )
        yield Finding("account", table, detail, "warning")


def _by_reason(read: Inputs, opened: Inputs, table: str) -> Iterator[Entry]:
    """The planned rows come first."""
    rows, reason = read.tables[table], pl.lit(PLANNED)
    if table in PAST:
        rows = opened.tables[table]
    elif table in overdue.TABLES and read.calendar.size:
        rows, due = overdue.due(read, table).with_columns(owed=False), pl.col(overdue.DUE)
        if table in read.past_due:
            owed = read.past_due[table].with_columns(pl.lit(read.start - 1).alias(overdue.DUE), owed=True)
            rows = pl.concat([rows, owed], how="diagonal_relaxed")
        late = pl.when(pl.col("owed") | (read.settings.overdue == "keep")).then(reason).otherwise(pl.lit(_BEFORE))
        reason = (
            pl.when(read.calendar.positions(pl.col("period")) >= read.stop)
            .then(pl.lit(_AFTER))
            .when(due >= read.start)
            .then(reason)
            .when(overdue.dealt_with(opened, table))
            .then(pl.lit(_CARRIED))
            .otherwise(late)
        )
    elif table == "stock" and opened.sources[table] != read.sources[table]:
        reason = pl.lit(_CARRIED)
    elif "period" in INPUT_TABLES[table].names and read.calendar.size:
        at = read.calendar.positions(pl.col("period"))
        reason = (
            pl.when(at < read.start).then(pl.lit(_BEFORE)).when(at >= read.stop).then(pl.lit(_AFTER)).otherwise(reason)
        )
    rows = rows.select(ROW, units="quantity" if "quantity" in rows else pl.lit(0.0), reason=reason.cast(pl.Categorical))
    for name in (PLANNED, _CARRIED, _BEFORE, _AFTER):
        part = rows.filter(reason=name)
        yield Entry(name, part[ROW], float(part["units"].sum()))
