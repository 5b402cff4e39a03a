"""Who is served, and who waits: by site and by priority."""

from __future__ import annotations

import polars as pl

from rollplan.data.arrays.reasons.lateness import lateness_by_goods
from rollplan.data.tables.figures import percent

_NAMED = 3


def by_site(inventory: pl.DataFrame, kpis: pl.DataFrame, priorities: pl.DataFrame | None) -> pl.DataFrame:
    """Each site with demand, the worst served first. An opening backlog counts as wanted in the first period."""
    by_goods = lateness_by_goods(inventory, kpis, priorities)
    missed = by_goods.group_by("site").agg(pl.col("late", "lost", "owed").sum())
    wanted, short = pl.col("served") + pl.col("lost") + pl.col("owed"), pl.col("late") + pl.col("lost")
    return (
        inventory.group_by("site")
        .agg(pl.sum("served"))
        .join(missed, on="site", how="left")
        .fill_null(0)
        .filter(wanted > 0)
        .select("site", wanted=wanted, short=short, fill_rate=(1 - short / wanted).clip(0))
        .sort("fill_rate", -pl.col("short"), "site")
    )


def worst_served(sites: pl.DataFrame) -> str | None:
    """`Hull 40.00%, York 75.00%`, from the rows of `by_site`. None if nothing is short, or one site has all demand."""
    short = sites.filter(pl.col("short") > 0)
    if short.is_empty() or len(sites) == 1:
        return None
    named = ", ".join(f"{site} {percent(rate)}" for site, rate in short.select("site", "fill_rate")[:_NAMED].rows())
    return named + (f", and {len(short) - _NAMED:,} more with a shortage" if len(short) > _NAMED else "")


def by_priority(priorities: pl.DataFrame) -> pl.DataFrame:
    """The most urgent first. Within a priority the oldest is served first, so what is owed is the latest demand."""
    missed = pl.min_horizontal("demand", pl.col("backlog") + pl.col("lost"))
    return (
        priorities.group_by("priority")
        .agg(wanted=pl.sum("demand"), short=missed.sum())
        .filter(pl.col("wanted") > 0)
        .sort("priority", nulls_last=True)
        .with_columns(
            pl.col("priority").cast(pl.String).fill_null("blank"), fill_rate=1 - pl.col("short") / pl.col("wanted")
        )
    )


def priorities_served(priorities: pl.DataFrame) -> str | None:
    """`1: 100.00%, 2: 85.00%`, from the rows of `by_priority`. Of many, the most urgent and the least."""
    rates = [f"{priority}: {percent(rate)}" for priority, rate in priorities.select("priority", "fill_rate").rows()]
    return ", ".join(rates if len(rates) <= _NAMED + 2 else [*rates[:_NAMED], "…", rates[-1]]) or None
