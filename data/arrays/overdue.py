"""Rows dated before the first planned period: history, or orders and receipts that are late."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from rollplan.data.tables.figures import amount, counted
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import ROW, Inputs
from rollplan.data.warehouse.activities import ACTIVITIES

DUE = "due"
_FIRM = {activity.firm: activity for activity in ACTIVITIES}
TABLES = ("demand", "supply", *_FIRM)
_WORDS = {
    "demand": ("were due", "still owed", "are owed from the start"),
    "supply": ("were due", "still to come", "arrive in the first period"),
    "firm_shipments": ("should have arrived", "still on the road", "arrive in the first period"),
    "firm_production": ("should have been ready", "still under way", "are ready in the first period"),
}


def due(inputs: Inputs, table: str) -> pl.DataFrame:
    """The table's rows with `DUE`: the position of the period in which the goods are wanted, or arrive."""
    rows, positions = inputs.tables[table], inputs.calendar.positions
    if not (activity := _FIRM.get(table)):
        return rows.with_columns(positions(pl.col("period")).alias(DUE))
    ends = activity.past_firm(inputs).drop("quantity").unique(activity.key)
    rows = rows.join(ends, on=activity.key, how="left", nulls_equal=True, maintain_order="left")
    return rows.with_columns(positions(pl.coalesce(activity.ends, "period")).alias(DUE))


def dealt_with(inputs: Inputs, table: str) -> pl.Expr:
    """The plan that was carried over has counted on these rows. A count of the stock knows of no open order."""
    carried = inputs.settings.opening == "previous" or table in _FIRM
    return pl.col(DUE) < inputs.accounted if carried and inputs.accounted is not None else pl.lit(False)


def _is_late(inputs: Inputs, table: str) -> pl.Expr:
    return ((pl.col(DUE) < inputs.start) & ~dealt_with(inputs, table) & (pl.col("quantity") > 0)).fill_null(False)


def with_overdue(inputs: Inputs) -> Inputs:
    """Moves what is late into the opening, or says that it is left out, as the setting `overdue` asks."""
    if not inputs.calendar.size:
        return inputs
    choice, start = inputs.settings.overdue, inputs.calendar.period(inputs.start)
    for table in TABLES:
        late = due(inputs, table).filter(_is_late(inputs, table))
        # The words "past due" leave no doubt that a row is still open.
        owed = inputs.past_due.get(table, late.clear())
        owed = owed.with_columns(pl.lit(inputs.start - 1).alias(DUE)).filter(~dealt_with(inputs, table))
        kept = pl.concat([late if choice == "keep" else late.clear(), owed], how="diagonal_relaxed")
        was, still, now = _WORDS[table]
        findings = []
        if choice == "ignore" and late.height:
            detail = (
                f"{inputs.label(table)}: {_units(late)} units {was} before the plan starts with "
                f"{start}, and are left out ({counted(late[ROW].n_unique(), 'row')}, from row {late[ROW].min()!s}). "
                f'If they are {still}, set overdue = "keep". If they are in the past, set overdue = "history".'
            )
            findings.append(Finding("overdue", table, detail, "warning"))
        if choice == "keep" and table == "demand" and late.height:
            findings += _elapsed(inputs, late)
        if kept.height:
            detail = f"{inputs.label(table)}: {_units(kept)} overdue units {now}."
            findings.append(Finding("overdue", table, detail, "warning", passed=True))
            inputs = _kept(inputs, table, kept.filter(pl.col("quantity") > 0))
        inputs = replace(inputs, findings=(*inputs.findings, *findings))
    return replace(inputs, past_due={})


def _units(rows: pl.DataFrame) -> str:
    return amount(float(rows["quantity"].sum()))


def _elapsed(inputs: Inputs, late: pl.DataFrame) -> Iterator[Finding]:
    """A row that runs on past the start is a forecast, and what it expected of the days gone by may have been sold."""
    running = inputs.tables["demand"].filter(pl.col("period") >= inputs.calendar.period(inputs.start))
    if (rows := late.join(running, on=ROW, how="semi")).height:
        detail = (
            f"{inputs.label('demand')} row {rows[ROW].min()!s}: {_units(rows)} units of a forecast fall before the "
            'start, and overdue = "keep" takes them as owed. If they have been sold, give only the demand that is '
            "still to come, under its weeks or days."
        )
        yield Finding("overdue", "demand", detail, "warning")


def _kept(inputs: Inputs, table: str, late: pl.DataFrame) -> Inputs:
    start = pl.lit(inputs.calendar.period(inputs.start), inputs.calendar.dtype)
    if activity := _FIRM.get(table):
        return activity.carrying(inputs, late.with_columns(start.alias(activity.ends)).select(activity.columns))
    if table == "supply":
        rows = due(inputs, table)
        if inputs.settings.overdue == "keep":
            rows = rows.filter(~_is_late(inputs, table))
        supply = pl.concat([rows.drop(DUE), late.drop(DUE).with_columns(period=start)])
        return replace(inputs, tables={**inputs.tables, table: supply})
    cell, stock = ["site", "product"], inputs.tables["stock"]
    owed = late.drop_nulls(cell).group_by(cell).agg(owed=pl.col("quantity").sort().sum()).sort(cell)
    # Of a cell's rows, at most one holds anything.
    holds = (pl.col("quantity") > 0) | (pl.col("backlog") > 0)
    first = pl.int_range(pl.len()).over(cell) == holds.fill_null(False).arg_max().over(cell)
    backlog = (
        pl.when(first, pl.col("owed") > 0).then(pl.col("backlog").fill_null(0) + pl.col("owed")).otherwise("backlog")
    )
    held = stock.join(owed, on=cell, how="left", maintain_order="left").with_columns(backlog=backlog)
    # These have no `ROW`, which tells them from stock that is only empty tonight.
    new = owed.join(stock, on=cell, how="anti", maintain_order="left").rename({"owed": "backlog"})
    stock = pl.concat([held.drop("owed"), new.with_columns(quantity=0.0)], how="diagonal")
    return replace(inputs, tables={**inputs.tables, "stock": stock}, owed=_by_priority(inputs, late))


def _by_priority(inputs: Inputs, late: pl.DataFrame) -> pl.DataFrame | None:
    """Late demand keeps its priority, a blank one too."""
    key = ["site", "product", "priority"]
    if inputs.owed is None and all(rows["priority"].is_null().all() for rows in (late, inputs.tables["demand"])):
        return None
    rows = [rows.select(*key, "quantity") for rows in (inputs.owed, late.drop_nulls(key[:2])) if rows is not None]
    return pl.concat(rows).group_by(key).agg(pl.col("quantity").sort().sum()).sort(key, nulls_last=True)
