"""The rules of production. Yields and components enter through the balance of stock."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from rollplan.checks.audit import activities
from rollplan.checks.audit.replay import Replay
from rollplan.checks.audit.verdict import Verdict, slack
from rollplan.checks.rates import PROCESS
from rollplan.checks.wording import Row, number, process
from rollplan.data.tables.figures import apart
from rollplan.data.tables.project import ROW


def _run(row: Row) -> str:
    return f"a run of {number(row['quantity'])} of {process(row)}"


_RUN = activities.Activity(
    noun="run",
    rules=("made units", "ready", "firm production", "ready in time"),
    table="production",
    key=["period", *PROCESS],
    terms="production",
    firm="firm_production",
    ends="ready",
    verb="is ready",
    say=_run,
)


def verdicts(replay: Replay) -> Iterator[Verdict]:
    runs, quantity = replay.runs, pl.col("quantity")
    yield Verdict(
        "process exists",
        "production",
        "every process exists in the periods in which it runs",
        runs.filter(pl.col(ROW).is_null(), quantity != 0),
        lambda row: f"{_run(row)} is covered by no row of {replay.inputs.label('production')}",
    )
    yield from activities.verdicts(replay, _RUN, runs, activities.firm_lots(replay, _RUN))
    yield Verdict(
        "process capacity",
        "production",
        "every process is within its capacity",
        runs.filter(quantity > pl.col("capacity") + replay.slack(quantity)),
        lambda row: f"{_run(row)} is over its capacity of {number(row['capacity'])}",
    )
    over = pl.col("used") > pl.col("capacity") + slack(pl.col("used"), pl.col("unit"))
    yield Verdict(
        "resource capacity",
        "production",
        "every resource is within its capacity, or works overtime",
        replay.resources.filter(over, pl.col("overtime_cost").is_null()),
        lambda row: '{1} of "{0}" is used, and there is {2}'.format(
            row["resource"], *apart(row["used"], row["capacity"])
        ),
    )
