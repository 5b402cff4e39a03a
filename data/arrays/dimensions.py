"""The rows of the star's dimensions: all that a project names, and all that its past still does."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from rollplan.data.arrays.periods import period_rows
from rollplan.data.tables.dimensions import DIMENSIONS
from rollplan.data.tables.frames import conform
from rollplan.data.tables.inputs import PAST
from rollplan.data.tables.keys import lane_key, process_key
from rollplan.data.tables.project import Inputs, schema
from rollplan.data.warehouse.recipes import PROCESS, main_products

_ENDS = ["origin", "destination", "mode"]


def dimension_rows(inputs: Inputs, *facts: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Each dimension, with no `run_id`.

    `facts` may name more than the inputs do, in columns that are called as in the result tables: `product`, `site`,
    `origin`, `destination` and `mode` together, `site` and `process` together, `period`, `arrives` and `ready`. Of two
    that describe a process, the first counts. See `period_rows` for periods of another length.
    """
    current = [rows for name, rows in inputs.tables.items() if name not in PAST]
    current += [rows for rows in (inputs.owed, inputs.running) if rows is not None]
    past = [*facts, *(inputs.tables[name] for name in PAST)]
    if inputs.carried is not None:
        current.append(inputs.carried.select("product", site="destination"))
    tables = {
        "products": _products(inputs, current, past),
        "sites": _sites(inputs, current, past),
        "periods": period_rows(inputs, facts),
        "lanes": _members(current, past, _ENDS).with_columns(lane_key()),
        "processes": _processes(inputs, current, past),
    }
    for name, rows in tables.items():
        rows = conform(rows, schema(DIMENSIONS[name], inputs.calendar)).drop("run_id")
        if name in inputs.others:
            rows = rows.join(inputs.others[name], on=DIMENSIONS[name].key, how="left", maintain_order="left")
        tables[name] = rows
    return tables


def _members(current: Sequence[pl.DataFrame], past: Sequence[pl.DataFrame], *spellings: list[str]) -> pl.DataFrame:
    """The distinct keys in order, with `is_current`. The first of the `spellings` names the key's columns."""
    key = spellings[0]
    parts = [
        rows.select(columns)
        .unique()
        .select(pl.col(column).cast(pl.String).alias(name) for column, name in zip(columns, key, strict=True))
        .with_columns(is_current=is_current)
        for is_current, frames in ((True, current), (False, past))
        for rows in frames
        for columns in spellings
        if set(columns) <= set(rows.columns)
    ]
    named = pl.concat(parts).drop_nulls([name for name in key if name != "mode"])
    return named.group_by(key).agg(pl.col("is_current").any()).sort(key)


def _products(inputs: Inputs, current: Sequence[pl.DataFrame], past: Sequence[pl.DataFrame]) -> pl.DataFrame:
    listed = inputs.tables["products"].group_by("product").agg(pl.col("space").drop_nulls().first())
    rows = _members(current, past, ["product"]).join(listed, on="product", how="left", maintain_order="left")
    return rows.with_columns(space=pl.when("is_current").then(pl.col("space").fill_null(1)))


def _sites(inputs: Inputs, current: Sequence[pl.DataFrame], past: Sequence[pl.DataFrame]) -> pl.DataFrame:
    listed = inputs.tables["sites"].sort("period", maintain_order=True)
    places = listed.group_by("site").agg(pl.col("latitude", "longitude").drop_nulls().first())
    sites = _members(current, past, ["site"], ["origin"], ["destination"])
    return sites.join(places, on="site", how="left", maintain_order="left")


def _processes(inputs: Inputs, current: Sequence[pl.DataFrame], past: Sequence[pl.DataFrame]) -> pl.DataFrame:
    giving = [*PROCESS, "product"]
    once = (rows.select(giving).cast(pl.String) for rows in past if set(giving) <= set(rows.columns))
    products = pl.concat([main_products(inputs.tables.__getitem__), *once]).drop_nulls()
    resources = inputs.tables["production"].select(*PROCESS, "resource").drop_nulls()
    rows = _members(current, past, PROCESS).with_columns(process_key())
    for known in products.unique(PROCESS, keep="first"), resources.unique(PROCESS, keep="last"):
        rows = rows.join(known, on=PROCESS, how="left", maintain_order="left")
    return rows
