"""Forecasts from the history, and how past forecasts fared."""

from rollplan.data.forecasting.automatic import with_forecast

__all__ = ["with_forecast"]
