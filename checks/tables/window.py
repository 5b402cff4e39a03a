"""A rolling window that ends before goods which are ordered in its first period can get to the demand.

Each solve then sees no reason to order, and the shortage comes once the stock has run out.
"""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from rollplan.checks.rates import CELL, LANE, PROCESS
from rollplan.checks.rules import Rule, between
from rollplan.checks.tables.paths import priced_links, spread, ways_to
from rollplan.checks.tables.project import Project
from rollplan.checks.wording import goods
from rollplan.data.tables.figures import counted

_TIME = pl.col("time")


def rules(project: Project) -> Iterator[Rule]:
    inputs, window = project.inputs, project.settings.window
    if project.settings.policy != "lookahead" or not window:
        return
    if inputs.start + window >= inputs.calendar.size and project.settings.forecast != "auto":
        return
    timed = [project[table]["lead_time"] for table in ("lanes", "production")]
    if not (project.dated and project.whole("lanes", "production", "components", "yields")):
        return
    if not any((times > 0).any() for times in timed) or any((times < 0).any() for times in timed):
        return
    wanted = project["demand"].filter(pl.col("quantity") > 0, pl.col("period") >= inputs.start)
    wanted = pl.concat([wanted.select(CELL), project.to_forecast.select(CELL)]).unique()
    times = _cumulative_lead_times(project, wanted).join(wanted, on=CELL, how="semi")
    yield Rule(
        "window",
        "settings",
        "window",
        "it is longer than the cumulative lead time",
        times.sort(-_TIME, *CELL).head(1),
        between("cumulative lead time", _TIME, most=window - 1),
        lambda row: (
            f"{goods(row)} has a cumulative lead time of {counted(row['time'], 'period')}, so a window of {window} "
            f"sees its demand too late to start in time. Set window to {row['time'] + 1} or more."
        ),
        "warning",
    )


def _cumulative_lead_times(project: Project, wanted: pl.DataFrame) -> pl.DataFrame:
    """site, product, time: by the quickest way, at the first period's lead times. A run waits for every part."""
    now, needs, rates = pl.lit(project.inputs.start, pl.Int32), project.needs, project.rates
    ways = ways_to(pl.concat([wanted, needs.select(CELL)]).unique(), priced_links(project["lanes"])).unique()
    routes = ways.join(project["lanes"].select(LANE).unique(), on=LANE[:2]).with_columns(period=now)
    routes = rates.attach(routes, "lanes", "unit_cost", "lead_time").drop_nulls("unit_cost")
    gives = rates.attach(project.gives.with_columns(period=now), "production", "lead_time")
    # Stock and open orders run out, so they are the start of a chain only where nothing makes more.
    held = pl.concat([project[table].select(CELL) for table in ("stock", "supply")]).unique()
    times = held.join(spread(project.outputs, ways), on=CELL, how="anti").with_columns(time=pl.lit(0, pl.Int64))
    while True:
        parts = needs.join(times, on=CELL, how="left").group_by(PROCESS)
        ready = parts.agg(_TIME.max(), waits=_TIME.is_null().any())
        runs = gives.join(ready, on=PROCESS, how="left").filter(pl.col("waits").ne_missing(True))
        loads = routes.join(times, left_on=["origin", "product"], right_on=CELL).rename({"destination": "site"})
        ends = (rows.select(*CELL, _TIME.fill_null(0) + pl.col("lead_time")) for rows in (runs, loads))
        sooner = pl.concat([times, *ends]).group_by(CELL).min()
        if (len(sooner), sooner["time"].sum()) == (len(times), times["time"].sum()):
            return times
        times = sooner
