"""A project's tables and scenarios are written for the periods ahead. This makes them speak for the past too."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import polars as pl

from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.findings import Finding, InputError
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import Inputs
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
    calendar, findings = inputs.calendar, []
    today = calendar.period(inputs.start)
    past = pl.select(period=calendar.periods(pl.int_range(calendar.position(nights.first), inputs.start)))
    for table in _LEVELS:
        rows, key = inputs.tables[table.name], [name for name in table.key if name != "period"]
        if (rows["period"] < today).any():
            continue
        values = [name for name in table.names if name not in table.key]
        general = pl.col("period").is_null()
        unsaid = (pl.when(~(general & pl.col(name).is_not_null()).any().over(key)).then(name) for name in values)
        needed = pl.any_horizontal(pl.col(values).is_not_null()) | ~general.any().over(key)
        lacking = rows.with_columns(unsaid).filter(needed, pl.col("period") == today)
        if len(lacking):
            earlier = lacking.drop("period").join(past, how="cross").select(rows.columns)
            inputs = with_rows(inputs, **{table.name: pl.concat([rows, earlier])})
            detail = (
                f"{inputs.label(table.name)} has no row dated before {today}, so the values of that period are taken "
                "for the past. If they were different, add rows for the past periods."
            )
            findings.append(Finding("backtest", table.name, detail, "warning"))
    if within(inputs.tables["supply"], nights).is_empty():
        lack = f"{inputs.label('supply')} has no row for {nights.first} to {nights.period(nights.size - 1)}"
        remedy = "Add what arrived in those periods to supply, or what could be bought or made to production."
        if inputs.tables["production"].is_empty():
            detail = f"{lack}, and a backtest starts from empty stock, so there would be no goods. {remedy}"
            findings.append(Finding("backtest", "supply", detail))
        elif len(inputs.tables["supply"]):
            findings.append(Finding("backtest", "supply", f"{lack}, so none arrives then. {remedy}", "warning"))
    return inputs, findings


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
