"""Rows that concern no plan: those for products that nothing else names.

An export lists the whole catalogue, with its gift cards and its dead items. Their faults must not cost a night's plan.
"""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from rollplan.data.readers.cells.names import name_key, names_in
from rollplan.data.readers.formats.grid import as_text
from rollplan.data.readers.raw import RawTable
from rollplan.data.tables.declaration import Column
from rollplan.data.tables.inputs import PAST
from rollplan.data.tables.project import ROW

_DESCRIBING = ("products", "costs", "lanes", "forecasts")
"""These speak of products that no plan may touch."""
_RECORDS = ("demand", "supply", "stock", *PAST)


def find_strays(tables: Sequence[RawTable]) -> None:
    """Before any cell is typed."""
    # A table that could not be laid out might have named any product.
    if any(finding.blocks for raw in tables for finding in raw.findings):
        return
    named = {raw.table.name: set(names_in([raw], "product")) for raw in tables if "product" in raw.frame}
    for raw in tables:
        table = raw.table.name
        # A process may be needed for a co-product, whatever else it gives. Without a component it would be too cheap.
        if table not in named or "product" not in raw.headings or table in ("yields", "components", "family_items"):
            continue
        others = set().union(*(keys for name, keys in named.items() if name not in (table, *_DESCRIBING)))
        if not named[table] & others and (table == "demand" or not others):
            continue
        values = raw.frame["product"].unique().drop_nulls()
        keys = [name_key(cell) for cell in as_text(values)]
        blank = table in ("stock", "supply")
        unknown = values.filter(pl.Series([key not in others if key else blank for key in keys], dtype=pl.Boolean))
        product = pl.col("product")
        stray = product.is_in(unknown.implode()).fill_null(blank)
        if table == "demand":
            stray &= pl.col(ROW).n_unique().over(product) == 1
        raw.strays = raw.frame.filter(stray)[ROW].unique()


def drop_faulty_strays(raw: RawTable) -> None:
    """Finds what the checks would refuse in these rows. A negative quantity is left to be netted off."""
    if raw.strays.is_empty():
        return
    reported = pl.concat(raw.faulty) if raw.faulty else raw.strays.clear()
    rows = raw.frame.filter(pl.col(ROW).is_in(raw.strays.implode()), ~pl.col(ROW).is_in(reported.implode()))
    for column in raw.table.columns:
        if column.name in rows and column.kind != "period":
            for test, fault in _faults(raw, column):
                faulty = rows.filter(test)
                raw.report("stray", column.name, faulty, fault)
                raw.faulty.append(faulty[ROW])
                rows = rows.filter(~pl.col(ROW).is_in(faulty[ROW].implode()))


def _faults(raw: RawTable, column: Column) -> list[tuple[pl.Expr, str]]:
    value = pl.col(column.name)
    faults = [(value.is_null(), "is blank.")] if column.required else []
    if column.kind != "number" or (column.name == "quantity" and raw.table.name in _RECORDS):
        return faults
    low = value <= column.above if column.above is not None else value < (column.minimum or 0)
    faults.append((low, "is out of range."))
    if not (raw.table.counts_goods or raw.columns("period")):
        key = [name for name in raw.table.key if name in raw.frame]
        faults.append((value.drop_nulls().n_unique().over(key) > 1, "differs from another row of its key."))
    return faults
