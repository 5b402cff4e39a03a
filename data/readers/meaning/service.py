"""A service level is a share, however it is written: 0.98, 98% or 98."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from rollplan.data.readers.raw import RawTable

_LEVEL = "service_level"
_LEAST_PERCENT = 10
"""Below this, a number over 1 is more likely a class or a safety factor."""


def drop_percent_signs(tables: Sequence[RawTable]) -> None:
    """Before the cells are typed."""
    for raw in tables:
        if _LEVEL in raw.frame and raw.frame[_LEVEL].dtype == pl.String:
            # 0.98% keeps its sign, and is refused: it is surely meant as 98%.
            raw.frame = raw.frame.with_columns(pl.col(_LEVEL).str.replace(r"^\s*([1-9]\d+([.,]\d+)?)\s*%", "${1}"))


def as_shares(raw: RawTable) -> None:
    if _LEVEL not in raw.frame:
        return
    levels = raw.frame[_LEVEL].unique().drop_nulls()
    remedy = "Write a share below 1 or a percentage below 100, such as 0.98 or 98%."
    certain = f"cannot be reached: no stock is enough for every demand that may come. {remedy}"
    raw.reject("bounds", _LEVEL, levels.filter(levels.is_in([1.0, 100.0])), certain)
    odd = (levels < 0) | (levels > 100) | ((levels > 1) & (levels < _LEAST_PERCENT))
    raw.reject("bounds", _LEVEL, levels.filter(odd), f"is no fill rate. {remedy}")
    level = pl.col(_LEVEL)
    raw.frame = raw.frame.with_columns(pl.when(level > 1).then((level / 100).round(12)).otherwise(level))
