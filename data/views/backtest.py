"""A backtest in words and in one table, for the terminal and the page alike."""

from __future__ import annotations

from collections.abc import Callable

import polars as pl

from rollplan.data.tables.backtest import PAID
from rollplan.data.tables.figures import amount, counted, percent, span
from rollplan.data.views.listing import Listing, listing

_WHOLE_FROM = 10_000


def scope(cases: pl.DataFrame) -> str:
    first, last, warm_up = cases.select("first_period", "last_period", "warm_up").row(0)
    before = f"after a warm-up of {counted(warm_up, 'period')} " * bool(warm_up)
    return f"Replayed {span(first, last)}, {before}from empty stock."


def paid(cases: pl.DataFrame) -> list[str]:
    """The kinds of cost that any case has."""
    return [kind for kind in PAID if (cases[kind] != 0).any()]


def overview(cases: pl.DataFrame) -> Listing:
    kinds = (pl.col(kind).alias(kind.removesuffix("_cost")) for kind in paid(cases))
    status = pl.when(pl.col("status") != "optimal").then("status")
    rows = cases.select(
        pl.col("name").alias("case"), status, "total_cost", "difference", "fill_rate", "average_stock", *kinds
    )
    # All money gets the same decimals, so that the kinds add up before the eye.
    decimals = 0 if (cases["total_cost"] >= _WHOLE_FROM).any() else 2
    formats: dict[str, Callable[[float], str]] = dict.fromkeys(rows.columns[2:], f"{{:z,.{decimals}f}}".format)
    formats["difference"] = lambda value: f"{value:+z,.{decimals}f}" if value else ""
    formats["fill_rate"] = percent
    del formats["average_stock"]
    return listing("Cases", rows, formats=formats)


def verdict(cases: pl.DataFrame) -> tuple[str, bool]:
    """How the first case fares against the cheapest fixed cover, and whether it is no dearer."""
    planned = cases.drop_nulls("total_cost")
    first, covers = planned.row(0, named=True), planned[1:].filter(kind="cover").sort("total_cost", "cover")
    said = f"{first['name']} costs {amount(first['total_cost'])} and fills {percent(first['fill_rate'])}."
    if covers.is_empty() or first["kind"] == "cover":
        return said, True
    best = covers.row(0, named=True)
    more = first["total_cost"] - best["total_cost"]
    by = percent(abs(more) / best["total_cost"]) if best["total_cost"] > 0 else amount(abs(more))
    against = f"{by} {'more' if more > 0 else 'less'} than" if more else "as much as"
    said += f" That is {against} the cheapest fixed cover, {best['cover']:g}, which fills {percent(best['fill_rate'])}."
    if len(covers) > 1 and best["cover"] == covers["cover"].max():
        said += " A larger --cover may be cheaper still."
    return said, more <= 0
