"""The stock that the last plan left, corrected for the loads that did not leave as planned.

The plan sent 10 from the depot, and `firm_shipments` says 7: the depot opens with 3 more. If the load has arrived, the
shop opens with 3 fewer, and owes them if the plan had sold them.
"""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from rollplan.data.readers.messages import quoted
from rollplan.data.tables.figures import number
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.frames import conform
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import ROW, Inputs, schema
from rollplan.data.warehouse.lineage import Lineage
from rollplan.data.warehouse.wording import COUNT, Row, doubt, goods, instances

CELL = ["site", "product"]
_DUST = 1e-9


def planned_stock(inputs: Inputs, lineage: Lineage, listed: pl.DataFrame) -> tuple[pl.DataFrame, list[Finding]]:
    """Gives a `stock` table. `listed` is that of `PastLoads`."""
    stock = lineage.inventory(inputs.calendar.period(inputs.start - 1)).select(*CELL, "stock", "backlog")
    changed = listed.filter(~pl.col("quantity").is_close(pl.col("planned"), abs_tol=_DUST))
    findings = list(_differences(inputs, lineage, listed, changed))
    if len(moves := _moves(lineage, changed)):
        stock = _corrected(inputs, lineage, stock, moves)
        findings += _overdrawn(inputs, stock)
    held = stock.filter((pl.col("stock") > 0) | (pl.col("backlog") > 0)).select(*CELL, "backlog", quantity="stock")
    table = conform(held, schema(INPUT_TABLES["stock"], inputs.calendar))
    return table.with_columns(pl.int_range(1, pl.len() + 1).alias(ROW)), findings


def _moves(lineage: Lineage, changed: pl.DataFrame) -> pl.DataFrame:
    """site, product, change, and the period `since` which it holds. A count has seen all that happened before it."""
    more = pl.col("quantity") - pl.col("planned")
    left = changed.select("period", "product", site="origin", change=-more)
    arrived = changed.select(period="arrives", product="product", site="destination", change=more)
    moves = pl.concat([left, arrived]).filter(pl.col("period") >= lineage.counted_at, pl.col("period") < lineage.start)
    return moves.group_by(CELL).agg(pl.col("change").sum(), since=pl.col("period").min())


def _corrected(inputs: Inputs, lineage: Lineage, stock: pl.DataFrame, moves: pl.DataFrame) -> pl.DataFrame:
    """Adds `overdrawn`: what a site lacks beyond its stock and its sales, as the plan had sent it on."""
    since = lineage.inventory(moves.select(pl.col("since").min()).item()).join(moves, on=CELL)
    sales = since.filter(pl.col("period") >= pl.col("since")).group_by(CELL).agg(pl.col("served", "lost").sum())
    cells = stock.join(moves.drop("since").join(sales, on=CELL, how="left"), on=CELL, how="full", coalesce=True)
    gain, loss = pl.col("change").clip(lower_bound=0), (-pl.col("change")).clip(lower_bound=0)
    paid = pl.min_horizontal(gain, "backlog")
    missing = (loss - pl.col("stock")).clip(lower_bound=0)
    unsold = pl.min_horizontal(missing, "served")
    amounts = {
        "stock": pl.col("stock") + (gain - paid - pl.col("lost")).clip(lower_bound=0) - (loss - missing),
        "backlog": pl.col("backlog") - paid + (0 if inputs.settings.on_shortage == "lost" else unsold),
        "overdrawn": missing - unsold,
    }
    clean = {name: pl.when(amount > _DUST).then(amount).otherwise(0) for name, amount in amounts.items()}
    return cells.fill_null(0).select(*CELL, **clean).sort(CELL)


def _differences(inputs: Inputs, lineage: Lineage, listed: pl.DataFrame, changed: pl.DataFrame) -> Iterator[Finding]:
    label, run = inputs.label("firm_shipments"), lineage.plan.run_id
    early = pl.col("period") < lineage.counted_at
    for loads, outcome in (
        (changed.filter(~early), "The opening follows the firm quantity, and what did not leave stays at its origin."),
        (
            changed.filter(early),
            f"They left before the stock was counted for {lineage.counted_at}, so their origins keep that count, and "
            f"the firm quantity arrives. If the count was wrong, {COUNT}.",
        ),
    ):
        if len(loads):
            examples = instances(loads, lambda row: f"{_load(row)} for {number(row['planned'])}")
            detail = f"{label}: {len(loads):,} past load(s) differ from what run {run} planned ({examples}). {outcome}"
            yield doubt("firm_shipments", detail)
    if len(untold := listed.filter(pl.col("planned").is_null(), pl.col("arrives") >= lineage.counted_at)):
        yield doubt(
            "firm_shipments",
            f"{label}: {len(untold):,} past load(s) are older than the plans that `keep_runs` keeps "
            f"({instances(untold, _load)}), and change no stock. If they differ from what was planned, {COUNT}.",
        )


def _load(row: Row) -> str:
    ends = f"{quoted(row['origin'])} to {quoted(row['destination'])}"
    return f"{row['period']} {ends}, {quoted(row['product'])}: {number(row['quantity'])}"


def _overdrawn(inputs: Inputs, stock: pl.DataFrame) -> Iterator[Finding]:
    if len(cells := stock.filter(pl.col("overdrawn") > 0)):
        examples = instances(cells, lambda row: f"{number(row['overdrawn'])} of {goods(row)}")
        yield doubt(
            "firm_shipments",
            f"{inputs.label('firm_shipments')}: with these past loads, more left a site than the plan had there "
            f"({examples}). Each opens with none. To correct it, {COUNT}.",
        )
