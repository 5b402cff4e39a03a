"""A project's tables and scenarios are written for the periods ahead. This makes them speak for the past too."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import polars as pl

from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.declaration import Table
from rollplan.data.tables.figures import span
from rollplan.data.tables.findings import Finding, InputError
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import ROW, Inputs
from rollplan.data.what_if.backtest.forecasts import past_forecasts, within
from rollplan.data.what_if.backtest.nights import with_rows
from rollplan.data.what_if.scenarios import Scenario, changed
from rollplan.data.what_if.scenarios.definition import Scale
from rollplan.data.what_if.scenarios.scaling import scaled
from rollplan.data.what_if.scenarios.selection import select

_LEVELS = tuple(table for table in INPUT_TABLES.values() if "period" in table.names and table["period"].blank_means_all)
_NOT_REPLAYED = ("stock", "firm_shipments", "firm_production", "families", "family_items")


def rewound(inputs: Inputs, nights: Calendar) -> tuple[Inputs, list[Finding]]:
    """Where a table's dates only begin today, today's values stand in for the past, unless a row for all periods does.

    Otherwise a lane that is priced month by month would be closed throughout, and a resource would have no limit.
    """
    calendar, findings = inputs.calendar, list(_lack_of_supply(inputs, nights))
    today = calendar.period(inputs.start)
    past = pl.select(period=calendar.periods(pl.int_range(calendar.position(nights.first), inputs.start)))
    for table in _LEVELS:
        rows = inputs.tables[table.name]
        first = _first_dated(table, rows).filter(pl.col("period").is_between(nights.first, today, closed="right"))
        if first.is_empty():
            continue
        begins = first["period"][0]
        detail = f"{inputs.label(table.name)} has no row dated before {begins}, so "
        if begins == today:
            earlier = first.drop("period").join(past, how="cross").select(rows.columns)
            inputs = with_rows(inputs, **{table.name: pl.concat([rows, earlier])})
            detail += "the values of that period are taken for the past."
        else:
            detail += f"what row {first[ROW][0]} gives did not exist when the replay begins, in {nights.first}."
        findings.append(Finding("backtest", table.name, f"{detail} If that is wrong, add earlier rows.", "warning"))
    return inputs, findings


def _first_dated(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """The rows of the table's first date, with only what no row for all periods says."""
    key, general = [name for name in table.key if name != "period"], pl.col("period").is_null()
    values = [name for name in table.names if name not in table.key]
    unsaid = (pl.when(~(general & pl.col(name).is_not_null()).any().over(key)).then(name) for name in values)
    needed = pl.any_horizontal(pl.col(values).is_not_null()) | ~general.any().over(key)
    return rows.with_columns(unsaid).filter(needed, pl.col("period") == pl.col("period").min())


def _lack_of_supply(inputs: Inputs, nights: Calendar) -> Iterator[Finding]:
    if len(within(inputs.tables["supply"], nights)):
        return
    lack = f"{inputs.label('supply')} has no row for {span(nights.first, nights.period(nights.size - 1))}"
    remedy = "Add what arrived in those periods to supply, or what could be bought or made to production."
    if inputs.tables["production"].is_empty():
        detail = f"{lack}, and a backtest starts from empty stock, so there would be no goods. {remedy}"
        yield Finding("backtest", "supply", detail)
    elif len(inputs.tables["supply"]):
        yield Finding("backtest", "supply", f"{lack}, so none arrives then. {remedy}", "warning")


def changed_back(inputs: Inputs, scenario: Scenario, nights: Calendar) -> tuple[Inputs, list[str]]:
    """As `changed`, from the history's first period on. To scale `demand` is to scale the history and its forecasts."""
    today, _ = rewound(inputs, nights)
    since = inputs.tables["history"].select(inputs.calendar.positions(pl.col("period")).min()).item()
    since = min(since or 0, 0)
    calendar = Calendar(inputs.calendar.period(since), inputs.calendar.size - since, inputs.calendar.length)
    past = with_rows(replace(today, calendar=calendar, start=0, expected=None), forecasts=past_forecasts(inputs))
    own = [scale for scale in scenario.scales if scale.table not in ("demand", *_NOT_REPLAYED)]
    idle = {scale.table for scale in scenario.scales if scale.table in _NOT_REPLAYED}
    for scale in (scale for scale in scenario.scales if scale.table == "demand"):
        before, past = past, _with_demand_scaled(past, scenario, scale)
        if past.tables["history"] is before.tables["history"]:
            idle.add("demand")
    past, _ = changed(past, replace(scenario, scales=tuple(own)))
    notes = [f"Its scale on {table} changes nothing in the past." for table in sorted(idle)]
    return replace(past, calendar=inputs.calendar, start=inputs.start), notes


def _with_demand_scaled(past: Inputs, scenario: Scenario, scale: Scale) -> Inputs:
    if scale.column != "quantity" or "priority" in scale.where:
        return past
    # A filter that matches no name is an error, while one that matches only periods to come is none.
    try:
        select(past, INPUT_TABLES["demand"], scale.where)
    except InputError as error:
        raise InputError(*(f"{scenario.place}, scale: {problem}" for problem in error.problems)) from None
    for table in "history", "forecasts":
        with suppress(InputError):
            past = scaled(past, replace(scale, table=table))
    return past
