"""Whether `hedge` has what it needs: errors to measure, and a price or a service level that can be reached."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import polars as pl

from rollplan.checks.rates import CELL, Rates, coded
from rollplan.checks.wording import SHOWN, listed
from rollplan.data.arrays.errors import record_of
from rollplan.data.tables.figures import counted, percent
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import Inputs
from rollplan.models.arrays import Flags, ever
from rollplan.models.errors import Errors
from rollplan.models.hedging.measuring import FEWEST_ERRORS, FEWEST_NIGHTS
from rollplan.models.problem import Problem

_HEDGE = "hedge"
_SAFE_NIGHTS, _SAFE_ERRORS = 6, 12
"""A dozen errors give their size to within about a fifth."""
_NEAR_ENOUGH = 0.01


def check_hedge(inputs: Inputs, problem: Problem) -> Iterator[Finding]:
    if not inputs.settings.hedge or not problem.demand.during(problem.committed).quantity.size:
        return
    if (errors := problem.errors) is None:
        detail = "hedge = true, but the forecast's error is not known, so the plan takes the forecast as certain."
        yield Finding(_HEDGE, "history", f"{detail} {_needs(inputs, problem)}", "warning")
        return
    periods = range(errors.first, len(problem.periods))
    is_hedged, is_wanted = ever(errors.spread.deviation), ever(problem.demand.of(periods, errors.cell))
    nights, count = errors.measured
    if not count and (unknown := is_wanted & ~errors.is_stated).any():
        detail = f"{inputs.label('demand')} has no deviation for {_named(problem, errors, unknown)}, so"
        yield Finding(_HEDGE, "demand", f"{detail} that is taken as certain. {_needs(inputs, problem)}", "warning")
    basis = f"{count:,} errors of the forecasts of {nights} periods"
    if count and (nights < _SAFE_NIGHTS or count < _SAFE_ERRORS):
        detail = f"The buffers rest on only {basis}, and may be far too large or too small. Add older rows to history"
        older = "" if inputs.settings.forecast == "auto" else " and forecasts"
        yield Finding(_HEDGE, "history", f"{detail}{older}, or give demand a deviation.", "warning")
    else:
        yield Finding(_HEDGE, "history", f"the buffers rest on {basis if count else 'stated deviations'}", passed=True)
    price, level = (rates.of_cells(periods, errors.cell) for rates in (problem.shortage_cost, errors.service_level))
    if (free := is_hedged & is_wanted & ~ever(price + level)).any():
        detail = f"A shortage of {_named(problem, errors, free)} costs nothing, so hedge keeps no buffer for it."
        remedy = f"Give it a shortage_cost or a service_level in {inputs.label('costs')}."
        yield Finding(_HEDGE, "costs", f"{detail} {remedy}", "warning")


def has_service_levels(inputs: Inputs) -> bool:
    return inputs.settings.hedge and bool((inputs.tables["costs"]["service_level"] > 0).any())


def check_service_levels(inputs: Inputs, buffers: pl.DataFrame) -> Iterator[Finding]:
    """Over all the committed periods of a site and product, weighed by demand."""
    rows = coded(buffers.filter(pl.col("demand") > 0), inputs.calendar)
    level = Rates({"costs": coded(inputs.tables["costs"], inputs.calendar)}).stated(rows, "costs", "service_level")
    rows = rows.with_columns(pl.col(CELL).cast(pl.String), level=level).filter(pl.col("level") > 0)
    means = rows.group_by(CELL).agg(pl.col("level", "expected_fill_rate").dot("demand") / pl.sum("demand"))
    lacking = pl.col("level") - pl.col("expected_fill_rate")
    if len(missed := means.filter(lacking > _NEAR_ENOUGH).sort(-lacking, *CELL)):
        names = [
            f'"{product}" at "{site}" ({percent(rate)}, not {percent(wanted)})'
            for site, product, wanted, rate in missed.head(SHOWN).iter_rows()
        ]
        detail = (
            f"The expected fill rate is below the service_level for {listed(names, len(missed))}. Goods, time or room "
            "are lacking for the buffer: buffers shows in which periods, and bottlenecks which limits bind."
        )
        yield Finding("service_level", "buffers", detail, "warning", row_count=len(missed))


def _named(problem: Problem, errors: Errors, chosen: Flags) -> str:
    cells = (divmod(int(cell), len(problem.products)) for cell in errors.cell[chosen][:SHOWN])
    names = [f'"{problem.products[product]}" at "{problem.sites[site]}"' for site, product in cells]
    return listed(names, int(np.count_nonzero(chosen)))


def _needs(inputs: Inputs, problem: Problem) -> str:
    instead = "Or give demand a deviation column."
    if inputs.tables["history"].is_empty() and "history" in inputs.sources:
        late = f"{inputs.label('history')} has no row before the plan's start, {problem.periods[inputs.start]}."
        return f"{late} Add older rows, with the past forecasts in forecasts, or set a later start. {instead}"
    if inputs.tables["history"].is_empty():
        return f"Add a history of what was really wanted, with the past forecasts in forecasts. {instead}"
    nights, count = (int(each[0]) if each.size else 0 for each in record_of(inputs, problem).counts)
    has = (
        f"It takes the forecasts of {FEWEST_NIGHTS} past periods, each made at that period's start, and "
        f"{FEWEST_ERRORS} errors in all. "
        f"{inputs.label('history')} shows {counted(count, 'error')} of {counted(nights, 'period')}."
    )
    if inputs.settings.forecast == "auto":
        return f"{has} Add older rows to it. {instead}"
    return (
        f'{has} Add past forecasts to forecasts, set forecast = "auto", or wait while each night\'s is kept. {instead}'
    )
