"""The rules of production. Yields enter through the balance of stock."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from rollplan.checks.audit.replay import Replay
from rollplan.checks.audit.verdict import Verdict, slack
from rollplan.checks.rates import PROCESS
from rollplan.checks.wording import Row, number, process
from rollplan.data.tables.figures import apart
from rollplan.data.tables.project import ROW


def verdicts(replay: Replay) -> Iterator[Verdict]:
    runs, quantity = replay.runs, pl.col("quantity")
    yield Verdict(
        "process exists",
        "production",
        "every process exists in the periods in which it runs",
        runs.filter(pl.col(ROW).is_null(), quantity != 0),
        lambda row: f"{_run(row)}, but no row of {replay.inputs.label('production')} covers it",
    )
    yield Verdict(
        "made units",
        "production",
        "no quantity is negative, or fractional under whole_units",
        runs.filter((quantity < 0) | ((quantity != quantity.round()) & replay.settings.whole_units)),
        lambda row: f"{_run(row)}, which is {'negative' if row['quantity'] < 0 else 'not whole'}",
    )
    yield Verdict(
        "process capacity",
        "production",
        "every process is within its capacity",
        runs.filter(quantity > pl.col("capacity") + replay.slack(quantity)),
        lambda row: f"{_run(row)}, over its capacity of {number(row['capacity'])}",
    )
    draws = replay.tables["production"].select(*PROCESS, "resource").drop_nulls().unique()
    drawing = runs.filter(quantity > 0, pl.col("usage") > 0).join(draws, on=PROCESS)
    unit = pl.min("usage") * replay.grain
    used = drawing.group_by("period", "resource").agg(used=(quantity * pl.col("usage")).sum(), unit=unit)
    over = pl.col("used") > pl.col("capacity").fill_null(0) + slack(pl.col("used"), pl.col("unit"))
    yield Verdict(
        "resource capacity",
        "production",
        "every resource is within its capacity",
        replay.rates.attach(used, "resources", "capacity").filter(over),
        lambda row: '{1} of "{0}" is used, and there is {2}'.format(
            row["resource"], *apart(row["used"], row["capacity"] or 0)
        ),
    )


def _run(row: Row) -> str:
    return f"{process(row)} makes {number(row['quantity'])}"
