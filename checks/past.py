"""Which rows of `history` and `forecasts` may inform tonight's plan. The others go into the account."""

from __future__ import annotations

from dataclasses import replace

import polars as pl

from rollplan.checks.rates import CELL
from rollplan.checks.tables.project import Project
from rollplan.checks.tables.reach import reached
from rollplan.checks.wording import SHOWN, goods, listed
from rollplan.data.tables.account import Account, Entry
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import ROW, Inputs

_NOT_YET = "from the start on"


def with_usable_past(inputs: Inputs) -> Inputs:
    """For inputs with their opening state, as goods on the road are a source too."""
    if not inputs.calendar.size:
        return inputs
    start = inputs.calendar.period(inputs.start)
    inputs = _without(inputs, "history", pl.col("period") >= start, _NOT_YET)
    inputs = _without(inputs, "forecasts", pl.col("made") >= start, f"made {_NOT_YET}")
    if inputs.settings.forecast != "auto" or any(finding.blocks for finding in inputs.findings):
        return inputs
    if inputs.tables["history"].is_empty():
        remedy = "Add earlier sales under the names that the other tables use, or set a later start."
        return _found(inputs, Finding("history", "history", f"{_nothing(inputs)} before {start}. {remedy}"))
    return _plannable(inputs)


def _nothing(inputs: Inputs) -> str:
    return f'forecast = "auto" has nothing to go by: {inputs.label("history")} has no row that can be used'


def _plannable(inputs: Inputs) -> Inputs:
    """Nobody asked for the forecast of a shop that has closed or an item that is gone, so it must stop no plan."""
    project, settings = Project(inputs, inputs.findings), inputs.settings
    sold = pl.col("period").filter(pl.col("quantity") > 0).max()
    series = project["history"].group_by(CELL).agg(pl.col(ROW).min(), sold=sold).drop_nulls("sold").sort(ROW)
    lost = series.join(reached(project, series.select(CELL)), on=CELL, how="anti", maintain_order="left")
    if len(lost) == len(series) > 0:
        remedy = "Add a supply, stock or production table, and lanes with a unit_cost from there."
        return _found(inputs, Finding("reach", "history", f"{_nothing(inputs)}, as no goods reach any. {remedy}"))
    remedy = "If it is still sold, give it a source, and a unit_cost on a lane that leads there."
    inputs = _not_forecast(inputs, lost, "no goods can reach it", remedy)
    if settings.service == "economic":
        quiet = series.filter(pl.col("sold") <= project["history"]["period"].max() - pl.lit(settings.window))
        quiet = quiet.join(lost, on=CELL, how="anti").with_columns(period=pl.lit(inputs.start, pl.Int32))
        unpriced = quiet.filter(project.shortage_price(quiet, settings.hedge).is_null()).sort(ROW)
        remedy = f"If it is still sold, give it one in {inputs.label('costs')}."
        inputs = _not_forecast(inputs, unpriced, "it has no late sale and no shortage_cost", remedy)
    return inputs


def _not_forecast(inputs: Inputs, series: pl.DataFrame, reason: str, remedy: str) -> Inputs:
    if series.is_empty():
        return inputs
    named = listed([goods(row) for row in series.head(SHOWN).iter_rows(named=True)], len(series))
    detail = f"{inputs.label('history')} row {series[ROW][0]}: there is no forecast for {named}, as {reason}. {remedy}"
    cells = series.select(pl.struct(pl.col(CELL).cast(pl.String))).to_series()
    inputs = _without(inputs, "history", pl.struct(CELL).is_in(cells.implode()), reason)
    return _found(inputs, Finding("reach", "history", detail, "warning"))


def _found(inputs: Inputs, finding: Finding) -> Inputs:
    return replace(inputs, findings=(*inputs.findings, finding))


def _without(inputs: Inputs, table: str, test: pl.Expr, reason: str) -> Inputs:
    rows = inputs.tables[table]
    if (gone := rows.filter(test)).is_empty():
        return inputs
    account = inputs.accounts.get(table, Account())
    account = replace(account, left_out=[*account.left_out, Entry(reason, gone[ROW], float(gone["quantity"].sum()))])
    tables = {**inputs.tables, table: rows.filter(~test.fill_null(False))}
    return replace(inputs, tables=tables, accounts={**inputs.accounts, table: account})
