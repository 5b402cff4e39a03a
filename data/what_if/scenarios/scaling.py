"""Multiplies a column where a filter holds, and nowhere else, even where one row speaks for all sites or periods."""

from __future__ import annotations

from dataclasses import replace

import polars as pl

from rollplan.data.tables.declaration import Table
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import ROW, Inputs
from rollplan.data.warehouse.activities import ACTIVITIES, Activity
from rollplan.data.what_if.scenarios.definition import Scale
from rollplan.data.what_if.scenarios.selection import Selection, described, every, is_in, select

_DIGITS = 14
"""So that 100 × 1.1 is 110, and not a hair above it that would take a whole unit more to serve."""
_BY_PRODUCT = ("unit_cost", "lead_time", "min_quantity", "multiple")


def scaled(inputs: Inputs, scale: Scale) -> Inputs:
    table, column = INPUT_TABLES[scale.table], scale.column
    selection = select(inputs, table, scale.where)
    if table.name == "lanes" and column not in _BY_PRODUCT and "product" in selection:
        raise InputError(f"all products share a lane's {column}. Leave out the product.")
    if column == "lead_time":
        inputs = _with_ends_fixed(inputs, next(each for each in ACTIVITIES if each.terms == table.name))
    rows = _with_default(inputs, table, column)
    rows, chosen = _singled_out(inputs, table, rows, column, selection)
    chosen &= pl.col(column).is_not_null()
    if not rows.select(chosen.any()).item():
        where = f" for {described(scale.where)}" if scale.where else ""
        raise InputError(f"{inputs.label(table.name)} has no {column}{where}, so there is nothing to scale.")
    value = (pl.col(column) * scale.by).round_sig_figs(_DIGITS)
    if table[column].kind == "whole":
        value = (value + 0.5).floor().clip(upper_bound=2**53).cast(pl.Int64)
    if (table.name, column) == ("demand", "quantity"):
        deviation = (pl.col("deviation") * scale.by).round_sig_figs(_DIGITS)
        rows = rows.with_columns(deviation=pl.when(chosen).then(deviation).otherwise("deviation"))
    if column == "service_level" and rows.select((chosen & (value >= 1)).any()).item():
        raise InputError("it takes a service_level to 100% or more, which no stock can reach. Give a lower factor.")
    rows = rows.with_columns(pl.when(chosen).then(value).otherwise(column).alias(column))
    return replace(inputs, tables={**inputs.tables, table.name: rows})


def _with_ends_fixed(inputs: Inputs, activity: Activity) -> Inputs:
    """What has started ends when it would have. Otherwise goods would be lost before the start, or come twice."""
    started = activity.past_firm(inputs)
    if started.is_empty():
        return inputs
    start = inputs.calendar.period(inputs.start)
    coming = inputs.tables[activity.firm].filter(pl.col("period") >= start)
    inputs = replace(inputs, tables={**inputs.tables, activity.firm: coming})
    return activity.carrying(inputs, started.filter(pl.col(activity.ends) >= start))


def _with_default(inputs: Inputs, table: Table, column: str) -> pl.DataFrame:
    """Writes out a default that is not 0, such as a product's space of 1, since it is scaled like any value."""
    rows, default = inputs.tables[table.name], table[column].default
    if not default:
        return rows
    if table.name == "products":
        unlisted = every(inputs, table["product"]).to_frame().join(rows, on="product", how="anti")
        rows = pl.concat([rows, unlisted], how="diagonal")
    owner = [key for key in table.key if not table[key].blank_means_all]
    given = pl.col(column).is_not_null()
    always = pl.all_horizontal(given, *(pl.col(key).is_null() for key in table.key if key not in owner))
    # A blank cell takes its value from another row where there is one.
    covered = given.any().over(table.key) | always.any().over(owner)
    return rows.with_columns(pl.when(covered).then(column).otherwise(default).alias(column))


def _singled_out(
    inputs: Inputs, table: Table, rows: pl.DataFrame, column: str, selection: Selection
) -> tuple[pl.DataFrame, pl.Expr]:
    """The table with the same meaning, and which of its rows now speak for the selection and for nothing else."""
    if table.name == "production":
        # One row may name the product or resource for all the rows of its process.
        traits = {key: values for key, values in selection.items() if key not in table.key}
        owners = rows.group_by("site", "process").agg(pl.col(traits).drop_nulls().first()).filter(is_in(traits))
        owned = pl.struct("site", "process").is_in(owners.select(pl.struct("site", "process")).to_series().implode())
        selection = {key: values for key, values in selection.items() if key in table.key}
    else:
        owned = pl.lit(True)
    chosen = owned & is_in(selection)
    wild = [key for key in table.key if table[key].blank_means_all]
    touches = (is_in({key: values}) | (pl.col(key).is_null() & (key in wild)) for key, values in selection.items())
    bearing = rows.filter(owned, pl.col(column).is_not_null(), *touches)
    if not any(bearing[key].has_nulls() for key in wild if key in selection):
        return rows, chosen

    # A new row must outrank every old one that it overlaps, so it names each key that any of them names.
    named = [key for key in wild if key in selection or bearing[key].count()]
    cells = bearing.with_columns(blanks=pl.sum_horizontal(pl.col(named).is_null()))
    for key in named:
        values = selection[key] if key in selection else every(inputs, table[key])
        spread = cells.filter(pl.col(key).is_null()).drop(key).join(values.to_frame(key), how="cross")
        cells = pl.concat([cells.drop_nulls(key), spread], how="diagonal")
    winners = cells.sort("blanks", ROW).unique(table.key, keep="first", maintain_order=True)
    kept = {*table.key, column, ROW, *(each.name for each in table.columns if each.required)}
    added = winners.filter(pl.col("blanks") > 0).select(name for name in rows.columns if name in kept)
    return pl.concat([rows, added], how="diagonal"), chosen & pl.all_horizontal(pl.col(named).is_not_null())
