"""How hard each resource works. Whatever it gives above its capacity is overtime."""

from __future__ import annotations

import polars as pl


def overtime() -> pl.Expr:
    """Of a row of `utilisation`, in the resource's units. A sum of fractions that ends on the capacity has none."""
    above = pl.col("used") - pl.col("capacity")
    is_over = above > pl.max_horizontal(1e-6 * pl.col("capacity").clip(0, 1), 1e-9 * pl.col("capacity"))
    return pl.when(pl.col("kind") == "resource", is_over).then(above).alias("overtime")


def by_resource(utilisation: pl.DataFrame) -> pl.DataFrame:
    """Over all periods: those with most overtime first, and then the fullest. The overtime is null for none."""
    worked, capacity = overtime().is_not_null(), pl.sum("capacity")
    return (
        utilisation.filter(kind="resource")
        .group_by(resource="name")
        .agg(
            pl.sum("used", "capacity"),
            utilisation=pl.when(capacity > 0).then(pl.sum("used") / capacity),
            overtime=pl.when(worked.any()).then(overtime().sum()),
            periods_with_overtime=pl.when(worked.any()).then(worked.sum()),
        )
        .sort("overtime", "utilisation", "resource", descending=[True, True, False], nulls_last=True)
    )
