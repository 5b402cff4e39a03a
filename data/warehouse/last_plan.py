"""The last published plan, as far as tonight's calendar has its periods."""

from __future__ import annotations

import json
from dataclasses import replace
from datetime import date

import polars as pl

from rollplan.data.tables.project import Inputs, Published
from rollplan.data.warehouse.activities import ACTIVITIES
from rollplan.data.warehouse.history import History, PlanSpan

_NO_BEARING = {"keep_runs", "on_drift", "frozen", "steady"}
"""Settings that do not change which plan is the cheapest."""


def with_last_plan(inputs: Inputs, history: History, run_id: int | None = None) -> Inputs:
    """`run_id` is tonight's run, once its inputs are stored. Without it, no night counts as a repeat."""
    plans = history.plans()
    if not plans or not plans[0].kept or not (periods := _shared(plans[0], inputs)):
        return inputs
    stored = history.run(plans[0].run_id)
    span = inputs.calendar.period(periods[0]), inputs.calendar.period(periods[-1])
    with history.database.reading():
        shipments, production = (
            stored.starts(activity, *span).with_columns(pl.col(pl.String).cast(pl.Categorical))
            for activity in ACTIVITIES
        )
    is_repeated = run_id is not None and _is_repeat(history, plans[0], run_id, inputs)
    return replace(inputs, last=Published(stored.run_id, *span, shipments, production, is_repeated))


def _shared(plan: PlanSpan, inputs: Inputs) -> range:
    """Tonight's positions. There are none if the periods are of another kind or length, or begin on another day."""
    calendar = inputs.calendar
    if isinstance(plan.first, date) != isinstance(calendar.first, date) or plan.calendar.length != calendar.length:
        return range(0)
    first = calendar.position(plan.first)
    if calendar.period(first) != plan.first:
        return range(0)
    return range(max(first, inputs.start), min(first + plan.stop - plan.start, calendar.size))


def _is_repeat(history: History, plan: PlanSpan, run_id: int, inputs: Inputs) -> bool:
    """A lower `frozen` or `steady` asks for a cheaper plan, and a higher one for none that is new."""
    runs = history.runs()
    then, now = (runs.filter(run_id=each).row(0, named=True) for each in (plan.run_id, run_id))
    old, new = json.loads(then["settings"]), json.loads(now["settings"])
    return (
        (plan.calendar, plan.start, plan.stop) == (inputs.calendar, inputs.start, inputs.stop)
        and all(then[fact] == now[fact] for fact in ("input_hash", "opened_from"))
        and all(old.get(name) == new[name] for name in new.keys() - _NO_BEARING)
        and all(old.get(name, 0) <= new[name] for name in ("frozen", "steady"))
    )
