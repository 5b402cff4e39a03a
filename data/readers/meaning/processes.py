"""A row that names a product in place of a process."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from rollplan.data.readers.formats.grid import as_shown, as_text
from rollplan.data.readers.messages import SHOWN, listed, quoted
from rollplan.data.readers.raw import RawTable
from rollplan.data.tables.project import ROW

_FILLED = "process from product"


def name_processes(tables: Sequence[RawTable]) -> None:
    """Once the products have their spellings, and before the processes get theirs."""
    for raw in tables:
        if "process" not in raw.table.names or not raw.table["process"].otherwise or "product" not in raw.frame:
            continue
        own = as_text(raw.frame["process"]) if "process" in raw.frame else pl.lit(None, pl.String)
        rows = raw.frame.with_columns(process=own)
        blank = (as_shown(pl.col("process")).is_in(["", "NULL"]) & pl.col("product").is_not_null()).alias(_FILLED)
        raw.frame = rows.with_columns(blank, process=pl.when(blank).then("product").otherwise("process"))
        if raw.table.name == "production" and raw.frame[_FILLED].any():
            raw.notes.append("a blank process is named for its product")


def place_orders(tables: Sequence[RawTable]) -> None:
    """An order for a product is a run of the one process that makes it at that site."""
    named = {raw.table.name: raw for raw in tables if _FILLED in raw.frame and "site" in raw.frame}
    if not {"production", "firm_production"} <= named.keys():
        return
    orders, production = named["firm_production"], named["production"]
    ways = production.frame.select("site", "product", "process").drop_nulls().unique().sort("process")
    makers = ways.group_by("site", "product").agg(makers="process")
    gives = ways.group_by("site", "process").agg(gives="product")
    rows = orders.frame.join(makers, on=["site", "product"], how="left", maintain_order="left")
    rows = rows.join(gives, on=["site", "process"], how="left", maintain_order="left")
    unclear = rows.filter(_FILLED, pl.col("makers").list.len() > 1)
    for row in unclear.unique(["site", "product"], keep="first", maintain_order=True).head(SHOWN).iter_slices(1):
        orders.error(
            "references",
            f"{orders.place(row, 'product')}: {production.label} has several processes for {quoted(row['product'][0])} "
            f"at {quoted(row['site'][0])}: {listed(map(quoted, row['makers'][0]))}. Name one in a column process.",
        )
    other = rows.filter(
        ~pl.col(_FILLED), pl.col("product").is_not_null(), ~pl.col("gives").list.contains(pl.col("product"))
    )
    for row in other.head(SHOWN).iter_slices(1):
        orders.error(
            "references",
            f"{orders.place(row, 'product')}: the process {quoted(row['process'][0])} makes "
            f"{quoted(row['gives'][0][0])}, and not {quoted(row['product'][0])}. Correct one of the two.",
        )
    orders.faulty += [unclear[ROW], other[ROW]]
    maker = pl.when(_FILLED).then(pl.col("makers").list.first())
    orders.frame = rows.with_columns(process=maker.fill_null(pl.col("process"))).drop("makers", "gives")
