"""The warning that names the frozen loads and runs which could not stay."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from rollplan.checks.audit.frozen import changes, frozen_periods
from rollplan.checks.wording import Row, number
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import Inputs
from rollplan.data.warehouse import StoredRun
from rollplan.data.warehouse.activities import ACTIVITIES, Activity

_NAMED = 10


def check_frozen(inputs: Inputs, stored: StoredRun) -> Iterator[Finding]:
    if not inputs.settings.frozen:
        return
    if inputs.last is None or not (periods := frozen_periods(inputs)):
        yield Finding("frozen", "settings", "No published plan has the frozen periods, so they are free.", passed=True)
        return
    calendar, run_id = inputs.calendar, inputs.last.run_id
    for activity in ACTIVITIES:
        planned = stored.starts(activity, calendar.period(periods[0]), calendar.period(periods[-1]))
        rows = changes(inputs, activity.result, planned.lazy()).with_columns(pl.col(pl.Categorical).cast(pl.String))
        if rows.is_empty():
            detail = f"The frozen {activity.noun}s are those of run {run_id}."
            yield Finding("frozen", activity.result, detail, "warning", passed=True)
            continue
        rows = rows.with_columns(period=calendar.periods(pl.col("period")))
        largest = rows.sort(-pl.col("units"), *activity.key).head(_NAMED).iter_rows(named=True)
        named = "; ".join(_in_words(activity, row) for row in largest)
        more = f"; and {len(rows) - _NAMED:,} more, which `rollplan diff` lists" * (len(rows) > _NAMED)
        detail = (
            f"{len(rows):,} frozen {activity.noun}(s) could not stay as in run {run_id}, for lack of goods, capacity "
            f"or room, or because of another rule: {named}{more}."
        )
        first, units = rows["period"].sort()[0], float(rows["units"].sum())
        yield Finding("frozen", activity.result, detail, "warning", period=first, row_count=len(rows), units=units)


def _in_words(activity: Activity, row: Row) -> str:
    return f"{activity.describe(row)}, not {number(row['was'])}"
