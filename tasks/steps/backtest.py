"""The steps that a backtest takes once for all its cases."""

from __future__ import annotations

from dataclasses import replace

from rollplan.data.publish.comparison import BACKTEST_PAGE, backtest_tables, stored
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.figures import counted
from rollplan.data.tables.project import Inputs
from rollplan.data.tables.stars import BACKTEST_STAR
from rollplan.data.views.report.renderer import RendererError
from rollplan.data.what_if.backtest.forecasts import Forecast, check_reach
from rollplan.data.what_if.backtest.nights import forecasts_of
from rollplan.data.what_if.backtest.results import Backtest
from rollplan.tasks.run import Run
from rollplan.tasks.step import step
from rollplan.tasks.steps.database import offer_to_database
from rollplan.tasks.story import say


@step("forecast")
def forecast_nights(run: Run, inputs: Inputs, nights: Calendar) -> list[Forecast]:
    forecasts = forecasts_of(inputs, nights)
    run.found(found for found in check_reach(inputs, forecasts) if found not in run.findings)
    say(lambda: f"{counted(len(forecasts), 'night')}, {counted(sum(len(each.demand) for each in forecasts), 'row')}")
    return forecasts


@step("publish")
def store_backtest(run: Run, backtest: Backtest, inputs: Inputs) -> Backtest:
    """Gives it with a warning more if the charts could not be drawn, or the database did not take it."""
    # Altair is slow to import.
    from rollplan.data.views.report.backtest import draw_backtest

    name = run.project.resolve().name
    try:
        page = draw_backtest(name, backtest)
    except RendererError as error:
        page = draw_backtest(name, backtest, with_charts=False)
        detail = f"The backtest is stored, but {BACKTEST_PAGE} has no charts. Their renderer {error}."
        backtest = replace(backtest, warnings=(*backtest.warnings, detail))
    tables = backtest_tables(backtest, inputs)
    with stored(backtest.out, BACKTEST_STAR, inputs.calendar, tables, {BACKTEST_PAGE: page}) as parquet:
        warnings = offer_to_database(run, BACKTEST_STAR, parquet)
    say(lambda: f"{counted(len(backtest.cases), 'case')}, in {backtest.out}")
    return replace(backtest, warnings=(*backtest.warnings, *warnings))
