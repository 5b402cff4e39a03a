"""What the solves left unproven of their shortage, in a planner's words."""

from __future__ import annotations

import polars as pl


def shortage_in_doubt(solves: pl.DataFrame) -> str | None:
    """Of the solve with most in doubt, since windows overlap and do not add up. None if there is no doubt."""
    avoidable = (pl.col("shortage") - pl.col("shortage_bound")).round(2)
    doubtful = solves.with_columns(avoidable=avoidable).filter(pl.col("avoidable") > 0, status="time_limit")
    if doubtful.is_empty():
        return None
    worst = doubtful.sort("avoidable").row(-1, named=True)
    part, whole = (f"{worst[name]:,.2f}".rstrip("0").rstrip(".") for name in ("avoidable", "shortage"))
    where = f", in the solve for period {worst['period']}" if len(solves) > 1 else ""
    return f"Up to {part} of a shortage of {whole} may be avoidable{where}"
