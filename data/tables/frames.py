"""Frames in the shape of their declaration."""

from __future__ import annotations

from collections.abc import Mapping

import polars as pl


def conform(frame: pl.DataFrame, types: Mapping[str, pl.DataType]) -> pl.DataFrame:
    """Exactly these columns. One that the frame lacks is null, as when it was stored before the column was declared."""
    if not frame.width:
        return pl.DataFrame(schema=dict(types))
    absent = (pl.lit(None).alias(name) for name in types if name not in frame.columns)
    return frame.with_columns(absent).select(pl.col(name).cast(dtype) for name, dtype in types.items())
