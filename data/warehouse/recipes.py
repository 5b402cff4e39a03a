"""What each process gives and consumes. A run may outlive its process, so the warehouse remembers that."""

from __future__ import annotations

from collections.abc import Callable

import polars as pl

PROCESS = ["site", "process"]
RECIPE = pl.Schema(
    {"site": pl.String, "process": pl.String, "product": pl.String, "share": pl.Float64, "is_output": pl.Boolean}
)
"""`share` is in units of the product per unit of the process."""


def recipes(table: Callable[[str], pl.DataFrame]) -> pl.DataFrame:
    """`table` gives the input tables by name."""
    production = table("production")
    processes = production.select(PROCESS).unique()
    parts = [production.select(*PROCESS, "product", share=1.0, is_output=True)]
    for name, is_output in ("yields", True), ("components", False):
        shares = table(name).select("process", "product", share="quantity", is_output=is_output)
        parts.append(processes.join(shares, on="process"))
    return pl.concat(parts).drop_nulls().unique([*PROCESS, "product", "is_output"]).sort(pl.all())


def main_products(table: Callable[[str], pl.DataFrame]) -> pl.DataFrame:
    """Site, process and product: the output that takes the most space, and of equal ones the first by name."""
    spaces = table("products").select("product", "space").drop_nulls().unique("product")
    outputs = recipes(table).filter("is_output", pl.col("share") > 0).join(spaces, on="product", how="left")
    ranked = outputs.sort(-pl.col("share") * pl.col("space").fill_null(1), "product")
    return ranked.unique(PROCESS, keep="first").select(*PROCESS, "product")


def or_else(first: pl.DataFrame, second: pl.DataFrame) -> pl.DataFrame:
    """The first recipes, and the second for each process that they lack."""
    return pl.concat([first, second.join(first, on=PROCESS, how="anti")])


def goods_of(runs: pl.DataFrame, recipe: pl.DataFrame) -> pl.DataFrame:
    """One row for each run and each product that it gives or consumes, with the `quantity` of that product."""
    return runs.join(recipe, on=PROCESS, maintain_order="left_right").with_columns(pl.col("quantity") * pl.col("share"))
