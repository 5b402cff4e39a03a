"""The expected fill rate of several periods together."""

from __future__ import annotations

import polars as pl


def expected_fill_rate(kpis: pl.DataFrame) -> float | None:
    """Weighed by demand. None unless every period has one: the plan did not hedge, or an earlier release made it."""
    if "expected_fill_rate" not in kpis or kpis.is_empty() or kpis["expected_fill_rate"].has_nulls():
        return None
    demand = float(kpis["demand"].sum())
    return 1 - float(((1 - kpis["expected_fill_rate"]) * kpis["demand"]).sum()) / demand if demand else 1.0
