"""What the solves left unproven, in a planner's words."""

from __future__ import annotations

import polars as pl

from rollplan.data.arrays.results import is_rolled
from rollplan.data.tables.figures import rough_percent


def gap_scope(solves: pl.DataFrame) -> str | None:
    """What the largest gap holds for. None if that is the whole plan."""
    if not is_rolled(solves):
        return None
    where = f"each of {len(solves):,} solves" if len(solves) > 1 else "the solve's window"
    return f"in {where}, not for the whole {'plan' if len(solves) > 1 else 'calendar'}"


def shortage_in_doubt(solves: pl.DataFrame) -> str | None:
    """Of the solve with most in doubt, since windows overlap and do not add up. None if there is no doubt."""
    avoidable = pl.col("shortage") - pl.col("shortage_bound")
    doubtful = solves.filter(avoidable.round(2) > 0, status="time_limit").with_columns(avoidable=avoidable)
    if doubtful.is_empty():
        return None
    worst = doubtful.sort("avoidable").row(-1, named=True)
    where = f", in the solve for period {worst['period']}" if len(solves) > 1 else ""
    return f"Up to {rough_percent(worst['avoidable'] / worst['shortage'])} of the shortage may be avoidable{where}"
