"""What must be done in the plan's first period."""

from __future__ import annotations

import polars as pl


def starting_now(production: pl.DataFrame, kpis: pl.DataFrame) -> pl.DataFrame:
    """The orders and runs. Those that take longest come first, since a slip in them is the last to be made up."""
    runs = production.filter(period=kpis["period"].min())
    # A plan that was published before runs took time has no such column.
    ready = pl.coalesce(pl.col("^ready$"), "period")
    return runs.select("site", "process", "quantity", ready=ready).sort(
        "ready", "quantity", descending=True, maintain_order=True
    )


def shipping_now(shipments: pl.DataFrame, kpis: pl.DataFrame) -> pl.DataFrame:
    leaving = shipments.filter(period=kpis["period"].min())
    return leaving.select("origin", "destination", "mode", "product", "quantity", "arrives")
