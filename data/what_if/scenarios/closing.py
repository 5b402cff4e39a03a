"""Takes sites and lanes out of the network, from the first planned period on. Demand stays where it is."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from rollplan.data.tables.figures import counted
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import Inputs
from rollplan.data.warehouse.activities import LOADS, RUNS
from rollplan.data.what_if.scenarios.definition import Filter
from rollplan.data.what_if.scenarios.selection import Selection, described, is_in, select

_AT_SITES = ("supply", "production", "production_discounts", "process_resources", "firm_production", "safety_stock")


def closed(inputs: Inputs, closures: Sequence[Filter]) -> tuple[Inputs, list[str]]:
    """Gives also a sentence on the goods that leave the plan with them."""
    sites, lanes = _named(inputs, closures)

    def at_closed(column: str) -> pl.Expr:
        return pl.col(column).is_in(pl.Series(sites, dtype=pl.String).implode())

    there = at_closed("site").fill_null(False)
    shut = pl.any_horizontal(at_closed("origin"), at_closed("destination"), *map(is_in, lanes))
    start, old = inputs.calendar.period(inputs.start), inputs.tables
    tables = {
        **old,
        **{name: old[name].filter(~shut) for name in ("lanes", "lane_discounts", "firm_shipments")},
        **{name: old[name].filter(~there) for name in _AT_SITES},
        # What a closed site owes is still owed.
        "stock": old["stock"].with_columns(quantity=pl.when(there).then(0.0).otherwise("quantity")),
    }
    ended = old["production"].join(tables["production"], on="process", how="anti")
    for name in ("yields", "components", "process_resources"):
        tables[name] = tables[name].join(ended, on="process", how="anti", maintain_order="left")

    # A load that left before the closure outlives its lane.
    left = LOADS.past_firm(inputs).filter(shut, pl.col("arrives") >= start)
    loads = left if inputs.carried is None else pl.concat([inputs.carried.select(left.columns), left])
    arriving = loads.filter(~at_closed("destination"))
    carried = None if inputs.carried is None and arriving.is_empty() else arriving
    runs = RUNS.past_firm(inputs).filter(pl.col("ready") >= start)
    runs = runs if inputs.running is None else pl.concat([inputs.running.select(runs.columns), runs])
    running = None if inputs.running is None else inputs.running.filter(~there)

    coming = pl.col("period") >= start
    dropped = {
        "of stock": old["stock"].filter(there),
        "of supply": old["supply"].filter(there, coming),
        "on the road to a closed site": loads.filter(at_closed("destination")),
        "of firm shipments": old["firm_shipments"].filter(shut, coming),
        "of runs under way": runs.filter(there),
        "of firm production": old["firm_production"].filter(there, coming),
    }
    amounts = [
        f"{counted(float(units), 'unit')} {what}" for what, rows in dropped.items() if (units := rows["quantity"].sum())
    ]
    notes = [f"Left out, at no cost: {', '.join(amounts)}."] if amounts else []
    return replace(inputs, tables=tables, carried=carried, running=running, cut_off=True), notes


def _named(inputs: Inputs, closures: Sequence[Filter]) -> tuple[list[str], list[Selection]]:
    sites: list[str] = []
    lanes = []
    problems: list[str] = []
    for closure in closures:
        try:
            selection = select(inputs, INPUT_TABLES["sites" if "site" in closure else "lanes"], closure)
        except InputError as error:
            problems += error.problems
            continue
        if "site" in selection:
            sites += selection["site"].to_list()
        else:
            lanes.append(selection)
            problems += _unmatched(inputs, closure, selection)
    if problems:
        raise InputError(*problems)
    return sites, lanes


def _unmatched(inputs: Inputs, closure: Filter, selection: Selection) -> Iterator[str]:
    lanes = inputs.tables["lanes"]
    if lanes.filter(is_in(selection)).is_empty():
        back = lanes.rename({"origin": "destination", "destination": "origin"}).filter(is_in(selection))
        hint = " There is one the other way." if len(back) else ""
        yield f"{inputs.label('lanes')} has no lane with {described(closure)}.{hint}"
