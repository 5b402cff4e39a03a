"""The stock that the last plan left, corrected for the loads and runs that did not start as planned.

The plan sent 10 from the depot, and `firm_shipments` says 7: the depot opens with 3 more. If the load has arrived, the
shop opens with 3 fewer, and owes them if the plan had sold them. A run that was cut gives back its components in the
same way, and takes back its output if that was ready.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from rollplan.data.tables.figures import number
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.frames import conform
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import ROW, Inputs, schema
from rollplan.data.warehouse.activities import LOADS, RUNS, Activity
from rollplan.data.warehouse.lineage import Lineage
from rollplan.data.warehouse.past import Past
from rollplan.data.warehouse.recipes import goods_of, or_else, recipes
from rollplan.data.warehouse.wording import COUNT, doubt, goods, instances

CELL = ["site", "product"]
_DUST = 1e-9
_OUTCOMES = {
    LOADS: ("what did not leave stays at its origin", "left", "origins"),
    RUNS: ("so does the stock of their components", "started", "components"),
}


def planned_stock(inputs: Inputs, lineage: Lineage, pasts: Sequence[Past]) -> tuple[pl.DataFrame, list[Finding]]:
    """Gives a `stock` table."""
    stock = lineage.closing("inventory").select(*CELL, "stock", "backlog")
    findings: list[Finding] = []
    changes = {}
    for past in pasts:
        changed = past.listed.filter(~pl.col("quantity").is_close(pl.col("planned"), abs_tol=_DUST))
        findings += _differences(inputs, lineage, past, changed)
        if len(changed):
            changes[past.activity] = changed.with_columns(pl.col("quantity") - pl.col("planned"))
    if changes and len(moves := _moves(inputs, lineage, changes)):
        stock = _corrected(inputs, lineage, stock, moves)
        findings += _overdrawn(inputs, stock, list(changes))
    held = stock.filter((pl.col("stock") > 0) | (pl.col("backlog") > 0)).select(*CELL, "backlog", quantity="stock")
    table = conform(held, schema(INPUT_TABLES["stock"], inputs.calendar))
    return table.with_columns(pl.int_range(1, pl.len() + 1).alias(ROW)), findings


def _moves(inputs: Inputs, lineage: Lineage, changes: Mapping[Activity, pl.DataFrame]) -> pl.DataFrame:
    """site, product, change, and the period `since` which it holds. A count has seen all that happened before it.

    The quantity of `changes` is what started beyond the plan.
    """
    parts = []
    for activity, rows in changes.items():
        if activity is LOADS:
            taken, given = rows.with_columns(site="origin"), rows.with_columns(site="destination")
        else:
            # The stock was planned with the recipes of that night.
            flows = goods_of(rows, or_else(lineage.recipes, recipes(inputs.tables.__getitem__)))
            taken, given = flows.filter(is_output=False), flows.filter(is_output=True)
        parts.append(taken.select("period", *CELL, change=-pl.col("quantity")))
        parts.append(given.select(pl.col(activity.ends).alias("period"), *CELL, change="quantity"))
    moves = pl.concat(parts).filter(pl.col("period") >= lineage.counted_at, pl.col("period") < lineage.start)
    return moves.group_by(CELL).agg(pl.col("change").sum(), since=pl.col("period").min())


def _corrected(inputs: Inputs, lineage: Lineage, stock: pl.DataFrame, moves: pl.DataFrame) -> pl.DataFrame:
    """Adds `overdrawn`: what a site lacks beyond its stock and its sales, as the plan had sent it on or used it."""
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


def _differences(inputs: Inputs, lineage: Lineage, past: Past, changed: pl.DataFrame) -> Iterator[Finding]:
    activity, run = past.activity, lineage.plan.run_id
    label, noun = inputs.label(activity.firm), f"past {activity.noun}(s)"
    follows, began, keep = _OUTCOMES[activity]
    early = pl.col("period") < lineage.counted_at
    for rows, outcome in (
        (changed.filter(~early), f"The opening follows the firm quantity, and {follows}."),
        (
            changed.filter(early),
            f"They {began} before the stock was counted for {lineage.counted_at}, so their {keep} keep that count, and "
            f"the firm quantity arrives. If the count was wrong, {COUNT}.",
        ),
    ):
        if len(rows):
            examples = instances(rows, lambda row: f"{activity.describe(row)} for {number(row['planned'])}")
            detail = f"{label}: {len(rows):,} {noun} differ from what run {run} planned ({examples}). {outcome}"
            yield doubt(activity.firm, detail)
    if len(untold := past.listed.filter(pl.col("planned").is_null(), pl.col(activity.ends) >= lineage.counted_at)):
        yield doubt(
            activity.firm,
            f"{label}: {len(untold):,} {noun} are older than the plans that `keep_runs` keeps "
            f"({instances(untold, activity.describe)}), and change no stock. If they differ from what was "
            f"planned, {COUNT}.",
        )


def _overdrawn(inputs: Inputs, stock: pl.DataFrame, causes: Sequence[Activity]) -> Iterator[Finding]:
    if len(cells := stock.filter(pl.col("overdrawn") > 0)):
        examples = instances(cells, lambda row: f"{number(row['overdrawn'])} of {goods(row)}")
        labels = " and ".join(inputs.label(cause.firm) for cause in causes)
        nouns = " and ".join(f"{cause.noun}s" for cause in causes)
        yield doubt(
            causes[0].firm,
            f"{labels}: with these past {nouns}, more left a site{' or was used there' * (RUNS in causes)} than the "
            f"plan had there ({examples}). Each opens with none. To correct it, {COUNT}.",
        )
