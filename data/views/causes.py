"""What holds demand back, most first."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import polars as pl


def causes(shortages: pl.DataFrame) -> pl.DataFrame:
    """The largest first. A unit counts once for each period in which it is short."""
    return (
        shortages.group_by(pl.col("reason").str.replace("_", " "), limit="limit_name")
        .agg(share=pl.col("quantity").sum(), sites=pl.n_unique("site"), products=pl.n_unique("product"))
        .with_columns(pl.col("share") / pl.col("share").sum())
        .sort(-pl.col("share"), "reason", "limit")
    )


def named(cause: Mapping[str, Any]) -> str:
    return ": ".join(filter(None, [cause["reason"], cause["limit"]]))
