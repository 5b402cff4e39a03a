"""Periods of cover, also called days of supply: how long each closing stock would last if nothing more came."""

from __future__ import annotations

import numpy as np
import polars as pl

from rollplan.data.tables.project import Inputs
from rollplan.data.warehouse import StoredRun

_CELL = ["site", "product"]
_ROWS_AT_ONCE = 1_000_000
_PERIOD, _NEED, _SO_FAR = pl.col("period"), pl.col("need"), pl.col("so_far")


def fill_cover(inputs: Inputs, run: StoredRun) -> None:
    """Needs the whole plan, so it follows the last solve. Products go in batches, which bounds the memory."""
    if not (count := run.count("inventory")):
        return
    cover, position = np.full(count, np.nan), inputs.calendar.positions(_PERIOD).alias("period")
    later = inputs.tables["demand"].select(position, *_CELL, need="quantity")
    later = later.filter(_PERIOD.is_between(inputs.stop, inputs.calendar.size - 1))
    columns = "rowid AS row, period, site, product, stock, demand, shipped + consumed AS passed_on"
    for rows in run.by_product("inventory", columns, -(-count // _ROWS_AT_ONCE)):
        found = cover_of(rows.with_columns(position), later, range(inputs.start, inputs.stop), inputs.calendar.size)
        cover[found["row"].to_numpy()] = found["cover"].to_numpy()
    run.fill("inventory", pl.Series("periods_of_cover", cover, nan_to_null=True))


def cover_of(rows: pl.DataFrame, later: pl.DataFrame, planned: range, end: int) -> pl.DataFrame:
    """row, cover. `later` is the demand from the plan's end to the calendar's `end`.

    A stock of 25 before needs of 10, 0 and 30 lasts 2.5 periods.
    """
    cells = rows.group_by(_CELL).agg(need=pl.sum("passed_on") / len(planned)).with_row_index("cell")
    rows, later = (each.join(cells.drop("need"), on=_CELL).drop(_CELL) for each in (rows, later))
    after = pl.DataFrame({"period": range(planned.stop, end)}, {"period": rows["period"].dtype})
    passing_on = cells.filter(_NEED > 0).drop(_CELL).join(after, how="cross")
    unplanned = pl.concat([later, passing_on], how="diagonal_relaxed").group_by("cell", "period").sum()
    rows = rows.select("row", "cell", "period", "stock", need=pl.col("demand") + pl.col("passed_on"))
    course = pl.concat([rows, unplanned], how="diagonal_relaxed").sort("cell", "period")
    course = course.with_columns(so_far=_NEED.cum_sum().over("cell"), total=_NEED.sum().over("cell"))

    held = course.filter(pl.col("row").is_not_null(), pl.col("total") > 0).drop("need")
    held = held.with_columns(reach=_SO_FAR + pl.col("stock"))
    # Without the margin, rounding would carry a stock that just suffices over the idle periods that follow.
    needs = course.filter(_NEED > 0).select("cell", "need", until=_SO_FAR, edge=_SO_FAR * (1 + 1e-12), last=_PERIOD)
    ends = held.filter(pl.col("stock") > 0).sort("reach")
    ends = ends.join_asof(
        needs.sort("edge"), left_on="reach", right_on="edge", by="cell", strategy="forward", check_sortedness=False
    )
    within = pl.col("last") - _PERIOD - (pl.col("until") - pl.col("reach")).clip(0) / _NEED
    beyond = end - 1 - _PERIOD + (pl.col("reach") / pl.col("total") - 1) * (end - planned.start)
    lasting = ends.select("row", cover=pl.coalesce(within, beyond).clip(0))
    return pl.concat([lasting, held.filter(pl.col("stock") <= 0).select("row", cover=0.0)])
