"""Whether the frozen loads and runs are those of the last plan, but for what each solve owns up to."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import polars as pl

from rollplan.checks.audit.units import grain
from rollplan.checks.audit.verdict import Verdict
from rollplan.checks.rates import LANE, PROCESS, coded
from rollplan.checks.wording import number
from rollplan.data.tables.project import Inputs

_KEYS = {"shipments": ["period", *LANE, "product"], "production": ["period", *PROCESS]}


def frozen_periods(inputs: Inputs) -> range:
    """Calendar positions: those that are frozen, that the last plan covered, and that tonight commits."""
    if inputs.last is None:
        return range(0)
    first, last = (inputs.calendar.position(period) for period in (inputs.last.first, inputs.last.last))
    return range(max(first, inputs.start), min(last + 1, inputs.start + inputs.settings.frozen, inputs.stop))


def changes(inputs: Inputs, table: str, planned: pl.LazyFrame) -> pl.DataFrame:
    """The key, `was` and `quantity` of each frozen row of `shipments` or `production` that is not as it was."""
    periods, key = frozen_periods(inputs), _KEYS[table]
    span = pl.col("period").is_between(inputs.calendar.period(periods[0]), inputs.calendar.period(periods[-1]))
    old, new = (
        coded(rows.filter(span).select(*key, "quantity"), inputs.calendar)
        for rows in (getattr(inputs.last, table).lazy(), planned)
    )
    both = old.rename({"quantity": "was"}).join(new, on=key, how="full", coalesce=True)
    both = both.with_columns(pl.col("was", "quantity").fill_null(0))
    both = both.with_columns(units=(pl.col("quantity") - pl.col("was")).abs())
    rows: pl.DataFrame = both.filter(pl.col("units") > 1e-6 * grain(inputs) + 1e-12 * pl.col("was")).collect()
    return rows


def verdicts(inputs: Inputs, results: Mapping[str, pl.LazyFrame]) -> Iterator[Verdict]:
    if not frozen_periods(inputs):
        return
    rows = coded(results["solves"].select("period", stated="unfrozen"), inputs.calendar).collect().sort("period")
    found = pl.concat(changes(inputs, table, results[table]).select("period", "units") for table in _KEYS)
    by_solve = found.sort("period").join_asof(rows.select("period", solve="period"), on="period").group_by("solve")
    rows = rows.join(by_solve.agg(pl.sum("units")), left_on="period", right_on="solve", how="left").fill_null(0)
    yield Verdict(
        "frozen",
        "solves",
        "the frozen loads and runs are the last plan's, but for the units that could not stay",
        rows.filter((pl.col("units") - pl.col("stated")).abs() > 1e-4 * grain(inputs) + 1e-9 * pl.col("units")),
        lambda row: f"{number(row['units'])} frozen units have changed, but `unfrozen` is {number(row['stated'])}",
    )
