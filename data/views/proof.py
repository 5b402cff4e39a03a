"""What the solves left unproven of their shortage, in a planner's words."""

from __future__ import annotations

import polars as pl

from rollplan.data.tables.figures import rough_percent


def shortage_in_doubt(solves: pl.DataFrame) -> str | None:
    """Of the solve with most in doubt, since windows overlap and do not add up. None if there is no doubt."""
    avoidable = pl.col("shortage") - pl.col("shortage_bound")
    doubtful = solves.filter(avoidable.round(2) > 0, status="time_limit").with_columns(avoidable=avoidable)
    if doubtful.is_empty():
        return None
    worst = doubtful.sort("avoidable").row(-1, named=True)
    where = f", in the solve for period {worst['period']}" if len(solves) > 1 else ""
    return f"Up to {rough_percent(worst['avoidable'] / worst['shortage'])} of the shortage may be avoidable{where}"
