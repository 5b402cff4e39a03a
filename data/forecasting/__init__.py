"""Forecasts from the history, and how past forecasts fared."""
