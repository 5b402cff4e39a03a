"""Forecasting demand, and recording the forecast with its accuracy."""

from __future__ import annotations

import polars as pl

from rollplan.data.forecasting.automatic import forecast_demand
from rollplan.data.forecasting.results import forecast_tables
from rollplan.data.tables.figures import amount, counted
from rollplan.data.tables.project import Inputs
from rollplan.tasks.run import RecordedRun, Run
from rollplan.tasks.step import Runner, step
from rollplan.tasks.story import lines, say


@step("forecast")
def forecast(run: Run, inputs: Inputs) -> tuple[Inputs, pl.DataFrame]:
    planned, rows = forecast_demand(inputs)
    say(lambda: f"{amount(rows.select(pl.sum('quantity')).item())} units in {counted(len(rows), 'row')}")
    return planned, rows


@step("record")
def record_forecast(run: RecordedRun, inputs: Inputs, rows: pl.DataFrame | None) -> None:
    """The warehouse keeps the demand that is planned, which is what later nights carry over and compare with."""
    if rows is not None:
        run.stored.replace_input("demand", inputs.tables["demand"])
    tables = forecast_tables(inputs, rows)
    run.add(tables)
    say(lambda: lines.frames(tables))


def forecast_if_auto(run: Run, inputs: Inputs, do: Runner, subject: str = "") -> tuple[Inputs, pl.DataFrame | None]:
    """A project that brings its own forecast has no such step in its flow."""
    if inputs.settings.forecast == "auto" and inputs.calendar.size:
        return do(forecast.of(subject), run, inputs)
    return inputs, None
