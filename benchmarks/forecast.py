"""`python -m benchmarks.forecast`: the time and accuracy of `forecast = "auto"`, on three years of generated weeks."""

from __future__ import annotations

import argparse
import resource
import time
from datetime import date

import numpy as np
import polars as pl

from rollplan.data.forecasting.automatic import forecast_demand
from rollplan.data.forecasting.results import forecast_tables
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.frames import conform
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import ROW, Inputs, schema
from rollplan.data.tables.settings import Settings

KINDS = ("steady", "seasons", "trend", "promotions", "slow")
WEEKS, SITES, WINDOW = 156, 100, 5


def project(products: int) -> Inputs:
    """Each product is of one kind, and is sold at every site."""
    draw, week = np.random.default_rng(0), np.arange(WEEKS)[:, None]
    calendar, parts = Calendar(date(2026, 1, 5), WINDOW, "week"), []
    cells = pl.DataFrame({"at": range(-WEEKS, 0)}).join(
        pl.DataFrame({"site": [f"shop {site}" for site in range(SITES)]}), how="cross", maintain_order="left_right"
    )
    cells = cells.select("site", period=calendar.periods(pl.col("at")))
    for product in range(products):
        kind = KINDS[product % len(KINDS)]
        mean = draw.lognormal(-1 if kind == "slow" else 3.5, 0.7, SITES) * draw.gamma(25, 1 / 25, (WEEKS, SITES))
        if kind in ("seasons", "promotions"):
            mean *= 1 + 0.4 * np.sin(2 * np.pi * (week / 52 + draw.random()))
        if kind == "promotions":
            mean *= np.where(draw.random(mean.shape) < 0.08, 3, 1)
        if kind == "trend":
            mean *= 1 + week * draw.uniform(-0.004, 0.01, SITES)
        sold = cells.with_columns(product=pl.lit(f"{kind} {product}"), quantity=draw.poisson(mean).ravel())
        parts.append(sold.filter(pl.col("quantity") > 0))
    given = {"history": pl.concat(parts, rechunk=True)}
    tables = {
        name: conform(given.get(name, pl.DataFrame()), {**schema(table, calendar), ROW: pl.Int64()})
        for name, table in INPUT_TABLES.items()
    }
    return Inputs(Settings(forecast="auto", policy="lookahead", window=WINDOW), calendar, tables)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=2000)
    inputs = project(parser.parse_args().series // SITES)
    started = time.process_time()
    accuracy = forecast_tables(*forecast_demand(inputs))["forecast_accuracy"]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{time.process_time() - started:.1f} s of processor time, {peak:.0f} MB at the peak\n")
    print("| Sales | WAPE | Naive WAPE | RMSE, as a share of the naive one | Bias |\n| --- | --: | --: | --: | --: |")
    for kind in KINDS:
        sums = accuracy.filter(pl.col("product").str.starts_with(kind)).sum().row(0, named=True)
        wape, naive, bias = (sums[name] / sums["demand"] for name in ("absolute_error", "naive_absolute_error", "bias"))
        share = (sums["squared_error"] / sums["naive_squared_error"]) ** 0.5
        print(f"| {kind} | {wape:.1%} | {naive:.1%} | {share:.2f} | {bias:+.1%} |")


if __name__ == "__main__":
    main()
