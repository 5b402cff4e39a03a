"""The inputs of a past night. They are put together from what was known then, so nothing of today can slip in."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from io import BytesIO

import polars as pl

from rollplan.data.forecasting import with_forecast
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.frames import conform
from rollplan.data.tables.project import Inputs, Published
from rollplan.data.tables.settings import Settings
from rollplan.data.warehouse.activities import ACTIVITIES
from rollplan.data.what_if.backtest.forecasts import DEMAND, Forecast, given_forecasts, past_forecasts, within

_OF_TODAY = ("demand", "stock", "firm_shipments", "firm_production", "families", "family_items")
_PAST = ("history", "forecasts")


def network_of(inputs: Inputs, calendar: Calendar) -> Inputs:
    """The network over these periods, with no stock, no order, no demand and no past."""
    settings = inputs.settings
    changes = {
        "start": calendar.first,
        "periods": settings.periods if _remembers(settings) else 1,
        "opening": "stock",
        # The calendar's end lies ahead of every night, and real demand does not ask whether it may go short.
        "closing_stock": "free",
        **({"on_shortage": "backlog", "service": "first"} if settings.on_shortage == "fail" else {}),
    }
    tables = {name: rows.clear() if name in (*_OF_TODAY, *_PAST) else rows for name, rows in inputs.tables.items()}
    tables["supply"] = within(tables["supply"], calendar)
    return Inputs(settings.model_copy(update=changes), calendar, tables, inputs.sources, cut_off=inputs.cut_off)


def with_past(night: Inputs, inputs: Inputs) -> Inputs:
    """With the history before the night, and the forecasts that were made before it."""
    now = night.calendar.first
    history = inputs.tables["history"].filter(pl.col("period") < now)
    forecasts = inputs.tables["forecasts"].filter(pl.col("made") < now)
    expected = None if inputs.expected is None else inputs.expected.filter(pl.col("made") < now)
    return replace(night, tables={**night.tables, "history": history, "forecasts": forecasts}, expected=expected)


def forecasts_of(inputs: Inputs, nights: Calendar) -> list[Forecast]:
    """The forecast that each night had, or would have made."""
    if inputs.settings.forecast != "auto":
        return given_forecasts(inputs, nights)
    forecasts, window = [], inputs.settings.window
    for position in range(nights.size):
        calendar = Calendar(
            nights.period(position), inputs.calendar.size - inputs.start if window is None else window, nights.length
        )
        night = with_forecast(with_past(network_of(inputs, calendar), inputs))
        assert night.expected is not None
        night.expected.write_parquet(packed := BytesIO(), compression="lz4")
        forecasts.append(Forecast(calendar, night.tables["demand"], packed.getvalue()))
    return forecasts


def forecast_alike(one: Inputs, other: Inputs) -> bool:
    """Whether `forecasts_of` gives the same for both."""
    return (
        all(getattr(one.settings, name) == getattr(other.settings, name) for name in ("forecast", "window"))
        and one.tables["history"].equals(other.tables["history"])
        and (one.settings.forecast == "auto" or past_forecasts(one).equals(past_forecasts(other)))
    )


def night_of(inputs: Inputs, forecast: Forecast, looks_back: bool) -> Inputs:
    """With empty stock. Only a plan that measures errors `looks_back`."""
    night = with_rows(network_of(inputs, forecast.calendar), demand=forecast.demand)
    if not looks_back:
        return night
    night = with_past(night, inputs)
    return night if forecast.expected is None else replace(night, expected=pl.read_parquet(forecast.expected))


def with_last(night: Inputs, before: Inputs, rows: Mapping[str, pl.DataFrame]) -> Inputs:
    """With the result tables of the night `before` as the last published plan, if `frozen` or `steady` needs one."""
    shared = min(before.stop - 1, night.calendar.size)
    if not shared or not _remembers(night.settings):
        return night
    periods = replace(night.calendar, size=shared)
    shipments, production = (
        within(rows[activity.result], periods)
        .select(*activity.key, "quantity")
        .with_columns(pl.col(pl.String).cast(pl.Categorical))
        for activity in ACTIVITIES
    )
    return replace(night, last=Published(0, periods.first, periods.period(shared - 1), shipments, production))


def _remembers(settings: Settings) -> bool:
    return bool(settings.frozen or settings.steady)


def foreseen(inputs: Inputs, forecast: Forecast) -> Forecast:
    """What really came. Past the history's end the forecast stands, lest the last nights run the network dry."""
    history = inputs.tables["history"]
    later = forecast.demand.filter(pl.col("period") > history["period"].max())
    demand = pl.concat([within(history, forecast.calendar).select(DEMAND), later.select(DEMAND)])
    return Forecast(forecast.calendar, demand)


def without_buffers(inputs: Inputs) -> Inputs:
    """With no hedge and no safety stock. Inputs that have neither come back as they are."""
    safety_stock = inputs.tables["safety_stock"]
    if not inputs.settings.hedge and safety_stock.is_empty():
        return inputs
    return with_rows(with_settings(inputs, hedge=False), safety_stock=safety_stock.clear())


def with_rows(inputs: Inputs, **tables: pl.DataFrame) -> Inputs:
    """With these in place of its tables. Columns that they lack are blank."""
    shaped = {name: conform(rows, inputs.tables[name].schema) for name, rows in tables.items()}
    return replace(inputs, tables={**inputs.tables, **shaped})


def with_settings(inputs: Inputs, **settings: object) -> Inputs:
    return replace(inputs, settings=inputs.settings.model_copy(update=settings))
