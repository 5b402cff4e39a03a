"""The priorities of the backlog that tonight opens with."""

from __future__ import annotations

import polars as pl

from rollplan.data.warehouse.lineage import Lineage

CELL = ["site", "product"]
_DUST = 1e-9


def owed_by_priority(stock: pl.DataFrame, lineage: Lineage) -> pl.DataFrame | None:
    """For `Inputs.owed`. `stock` may owe less than the plan did, and then the most urgent has been served."""
    backlog = stock.group_by(CELL).agg(pl.col("backlog").max()).filter(pl.col("backlog") > 0)
    if backlog.is_empty():
        return None
    planned = lineage.closing("priorities").filter(pl.col("backlog") > 0).select(*CELL, "priority", quantity="backlog")
    if planned.is_empty():
        planned = _unranked(lineage)
    rows = planned.join(backlog, on=CELL).sort("priority", descending=True, nulls_last=False)
    less_urgent = pl.col("quantity").cum_sum().over(CELL) - pl.col("quantity")
    rows = rows.select(*CELL, "priority", pl.min_horizontal("quantity", pl.col("backlog") - less_urgent))
    rows = rows.filter(pl.col("quantity") > _DUST).sort(*CELL, "priority", nulls_last=True)
    return rows if len(rows) else None


def _unranked(lineage: Lineage) -> pl.DataFrame:
    """A plan with one priority publishes no table of them. All that it owes has the least urgent one that it knew."""
    wanted = lineage.given("demand").filter(pl.col("quantity") > 0).select(*CELL, "priority")
    claims = pl.concat([wanted, lineage.owed().select(*CELL, "priority")])
    priority = pl.col("priority")
    least_urgent = claims.group_by(CELL).agg(pl.when(priority.null_count() == 0).then(priority.max())).drop_nulls()
    return lineage.closing("inventory").join(least_urgent, on=CELL).select(*CELL, "priority", quantity="backlog")
