"""A diff as one table, for programs."""

from __future__ import annotations

from dataclasses import asdict

import polars as pl

from rollplan.data.tables.frames import conform
from rollplan.data.views.diff.comparison import Diff
from rollplan.data.views.diff.summary import describe_stretch


def as_rows(diff: Diff) -> pl.DataFrame:
    """Has no rows if nothing changed. The columns are public."""
    period, text, number = diff.shipments.schema["period"], pl.String(), pl.Float64()
    types = {
        **dict.fromkeys(("topic", "subject", "change"), text),
        "period": period,
        **dict.fromkeys(("site", "origin", "destination", "mode", "product"), text),
        "arrives": period,
        **dict.fromkeys(("before", "after", "difference"), number),
        **{"was_period": period, "was_origin": text, "was_mode": text, "was_arrives": period},
        "rows": pl.Int64(),
        "detail": text,
        **dict.fromkeys(("ready", "was_ready"), period),
    }
    stretches = [
        {
            "topic": "periods",
            "change": "dropped" if stretch.run_id == diff.old else "new",
            "before" if stretch.run_id == diff.old else "after": stretch.cost,
            "rows": stretch.shipments,
            "detail": describe_stretch(stretch),
        }
        for stretch in diff.stretches
    ]
    is_cost = pl.col("subject").str.ends_with("_cost")
    parts = [
        pl.DataFrame([*map(asdict, diff.inputs), *stretches], schema=types),
        diff.figures.with_columns(
            topic=pl.when(is_cost).then(pl.lit("cost")).otherwise(pl.lit("service")), change=pl.lit("changed")
        ),
        diff.shipments.with_columns(topic=pl.lit("shipment")),
        diff.production.with_columns(topic=pl.lit("production"), subject="process"),
        diff.replenishment.with_columns(topic=pl.lit("replenishment"), subject="family"),
    ]
    rows = pl.concat(conform(part, types) for part in parts)
    return rows.with_columns(difference=pl.col("after") - pl.col("before"))
