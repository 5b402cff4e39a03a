"""Supply and demand of past periods that have changed since the plan whose stock is carried over.

That stock still counts them as they were. A row that has merely left the table is no news, as exports of open orders
drop each row when it is done. It is news if the table keeps its past, or if the units turn up in a later period.
"""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from rollplan.data.tables.figures import number
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import Inputs
from rollplan.data.warehouse.lineage import Lineage
from rollplan.data.warehouse.wording import COUNT, Row, doubt, goods, instances

CELL = ["site", "product"]
_DUST = 1e-6
_BEFORE, _NOW, _PERIOD = pl.col("before"), pl.col("now"), pl.col("period")
_MORE = _NOW.fill_null(0) - _BEFORE.fill_null(0)


def revisions(inputs: Inputs, lineage: Lineage) -> Iterator[Finding]:
    run, start = lineage.plan.run_id, lineage.start
    for table, done in (("supply", "received"), ("demand", "ordered")):
        both = _side_by_side(inputs, lineage, table)
        past = _past(both.filter(_PERIOD.is_between(lineage.counted_at, start, closed="left")), inputs.tables[table])
        slipped = _slipped(past, both.filter(_PERIOD.ge(start), _comparable(inputs, lineage)), table)
        if len(slipped):
            yield doubt(
                table,
                f"{inputs.label(table)}: {number(float(slipped['units'].sum()))} units may count twice "
                f"({instances(slipped, _slip)}). The opening stock from run {run} takes them as {done} before "
                f"{start}, and now they stand in a later period. If they were put off, {COUNT}.",
            )
        rest = past.join(slipped.select(*CELL, "units"), on=CELL, how="left")
        changed = rest.with_columns(
            change=pl.when(pl.col("change") < 0)
            .then((pl.col("change") + pl.col("units").fill_null(0)).clip(upper_bound=0))
            .otherwise("change")
        ).filter(pl.col("change").abs() > _DUST)
        if len(changed):
            changed = changed.sort(-pl.col("change").abs(), *CELL)
            yield doubt(
                table,
                f"{inputs.label(table)}: periods before {start} have changed by "
                f"{number(float(changed['change'].abs().sum()))} units since run {run} "
                f"({instances(changed, _change)}). The opening stock and backlog follow the old figures. "
                f"To correct them, {COUNT}.",
            )


def _side_by_side(inputs: Inputs, lineage: Lineage, table: str) -> pl.DataFrame:
    """period, site, product, before, now. A quantity is blank where there is no row."""
    # A late receipt that was kept came in the period of the count, whatever its date.
    kept = table == "supply" and inputs.settings.overdue == "keep"
    period = pl.max_horizontal(_PERIOD, pl.lit(lineage.counted_at, inputs.calendar.dtype)) if kept else _PERIOD
    before, now = (
        rows.lazy()
        .drop_nulls(["period", *CELL])
        .filter(pl.col("quantity").is_finite())
        .group_by(period, *CELL)
        .agg(pl.col("quantity").sum().alias(name))
        for name, rows in (("before", lineage.given(table)), ("now", inputs.tables[table]))
    )
    return before.join(now, on=["period", *CELL], how="full", coalesce=True).collect()


def _past(rows: pl.DataFrame, tonight: pl.DataFrame) -> pl.DataFrame:
    """site, product, the `change` that the table states, the units that are `gone` from it, and since when."""
    covered = _PERIOD.ge(pl.lit(tonight["period"].min(), tonight["period"].dtype)).fill_null(False)
    keeps_its_past = (_NOW.is_not_null().filter(covered & _BEFORE.is_not_null()).mean() >= 0.5).fill_null(False)
    rows = rows.with_columns(gone=_NOW.is_null() & ~(covered & keeps_its_past)).filter(_MORE.abs() > _DUST)
    cells = rows.group_by(CELL).agg(
        change=_MORE.filter(~pl.col("gone")).sum(),
        gone=_BEFORE.filter("gone").sum(),
        since=_PERIOD.filter(_MORE < 0).min(),
    )
    # A row that moved from one past period to another leaves tonight's stock as it is.
    return cells.filter((pl.col("change") - pl.col("gone")).abs() > _DUST)


def _comparable(inputs: Inputs, lineage: Lineage) -> pl.Expr:
    """All periods but those that a rolling horizon has added, whose rows are new as a matter of course."""
    earlier = lineage.plan.calendar
    last_wanted = pl.lit(inputs.tables["demand"]["period"].max(), inputs.calendar.dtype)
    return _PERIOD.lt(earlier.period(earlier.size)) | _PERIOD.gt(last_wanted)


def _slipped(past: pl.DataFrame, coming: pl.DataFrame, table: str) -> pl.DataFrame:
    """site, product, and the `units` that left the period `since` and turned up in the period `to`."""
    missing = pl.col("gone") + (-pl.col("change")).clip(lower_bound=0)
    cells = past.select(*CELL, "since", missing=missing).filter(pl.col("missing") > _DUST)
    rises = coming.join(cells, on=CELL).with_columns(more=_MORE, net=_MORE.sum().over(CELL))
    more, net, missing = pl.col("more"), pl.col("net"), pl.col("missing")
    if table == "supply":
        # Part of a receipt may have come.
        alike = (more > _DUST) & (net > _DUST) & (more <= missing + _DUST)
    else:
        # A forecast moves a little every night, so nothing but the very amount tells.
        alike = more.is_close(missing, abs_tol=_DUST) & net.is_close(missing, abs_tol=_DUST)
    units = pl.min_horizontal(more.sum(), net.first(), missing.first())
    slipped = rises.filter(alike).group_by(CELL).agg(pl.col("since").first(), to=_PERIOD.min(), units=units)
    return slipped.sort(-pl.col("units"), *CELL)


def _slip(row: Row) -> str:
    return f"{goods(row)}: {number(row['units'])} from period {row['since']} to {row['to']}"


def _change(row: Row) -> str:
    return f"{goods(row)}: {number(abs(row['change']))} {'more' if row['change'] > 0 else 'less'}"
