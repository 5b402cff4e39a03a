"""Seven nights with trucks, a moving start and a forecast that wavers: how much of the plan changes each night."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.networks import depots_and_markets, trucks_and_setups
from rollplan.data.arrays.problem import build_problem
from rollplan.data.arrays.results import step_rows
from rollplan.data.examples import write_example
from rollplan.data.publish.folder import OutputFolder
from rollplan.data.tables.project import Inputs
from rollplan.models.rolling import roll
from rollplan.tasks.run import RecordedRun
from rollplan.tasks.step import Runner
from rollplan.tasks.steps.ingest import ingest

NIGHTS, WAVER = 7, 0.014
_KEY = ["period", "origin", "destination", "mode", "product"]


@dataclass(frozen=True)
class Night:
    changed: float
    """The sum of the absolute differences in the periods that last night planned too, and `shipped` its units there."""
    shipped: float
    cost: float
    seconds: float


def demo(folder: Path) -> Path:
    """With its forecast taken as certain, and its window left to the caller."""
    write_example("demo", folder)
    (folder / "rollplan.toml").write_text('policy = "lookahead"\n')
    return folder


def markets(folder: Path, size: tuple[int, int, int] = (3, 12, 5), periods: int = 18) -> Path:
    """Any depot may serve any market. Each truck has a fixed cost."""
    depots_and_markets(folder, size, periods)
    pairs = pl.read_parquet(folder / "lanes.parquet").select("origin", "destination").unique().sort(pl.all())
    trucks = pairs.with_columns(fixed_cost=1000.0)
    pl.concat([pl.read_parquet(folder / "lanes.parquet"), trucks], how="diagonal").write_parquet(
        folder / "lanes.parquet"
    )
    (folder / "rollplan.toml").write_text('policy = "lookahead"\n')
    return folder


def trucks(folder: Path) -> Path:
    return trucks_and_setups(folder, periods=18)


def results_of(inputs: Inputs) -> dict[str, pl.DataFrame]:
    problem, opening = build_problem(inputs)
    parts = [step_rows(problem, inputs.calendar, step) for step in roll(problem, opening)]
    return {name: pl.concat(part[name] for part in parts if name in part) for name in parts[0]}


def stored(project: Path, **settings: object) -> dict[str, pl.DataFrame]:
    """A night with no checks and no report. The warehouse gives the last plan, and keeps this one as published."""
    folder = OutputFolder(project)
    folder.path.mkdir(exist_ok=True)
    with folder.history.database.writing():
        folder.history.upgrade()
        run, status = RecordedRun(project, folder, settings, stored=folder.history.begin({})), "failed"
        try:
            results = results_of(Runner(retries=False)(ingest, run))
            run.add({name: results[name] for name in ("shipments", "production", "inventory")})
            status = "published"
            return results
        finally:
            run.end(status)


def nights(project: Path, waver: float, count: int = NIGHTS, **settings: object) -> Iterator[Night]:
    """Each night starts a period later and sees twelve. Each row of demand in them moves up or down."""
    (file,) = project.glob("demand.*")
    supply = pl.read_parquet(project / "supply.parquet") if (project / "supply.parquet").exists() else None
    is_text, random, last = file.suffix == ".csv", np.random.default_rng(0), None
    demand = pl.read_csv(file, try_parse_dates=True) if is_text else pl.read_parquet(file)
    periods = demand["period"].unique().sort()
    for night in range(count):
        if night:
            move = demand["quantity"].to_numpy() * waver * random.uniform(-2, 2, len(demand))
            whole = np.floor(move + random.random(len(demand))) * (demand["period"] >= periods[night]).to_numpy()
            demand = demand.with_columns((pl.col("quantity") + whole).cast(pl.Int64))
        seen = demand.filter(pl.col("period").is_in(periods[: night + 12].implode()))
        (seen.write_csv if is_text else seen.write_parquet)(file)
        if supply is not None:
            supply.filter(pl.col("period") <= seen["period"].max()).write_parquet(project / "supply.parquet")
        started = time.monotonic()
        result = stored(project, start=periods[night], opening="previous", **settings)
        seconds, kpis, changed, shipped = time.monotonic() - started, result["kpis"], 0.0, 0.0
        if last is not None:
            shared = pl.col("period").is_between(pl.lit(periods[night]), pl.lit(last["kpis"]["period"].max()))
            old, new = (each["shipments"].filter(shared) for each in (last, result))
            both = old.join(new, on=_KEY, how="full", nulls_equal=True).fill_null(0)
            changed, shipped = (both["quantity"] - both["quantity_right"]).abs().sum(), old["quantity"].sum()
        yield Night(changed, shipped, kpis["total_cost"].sum(), seconds)
        last = result


def rows(folder: Path) -> Iterator[tuple[str, ...]]:
    for waver, steady in ((WAVER, 0.01), (WAVER, 0), (0, 0)):
        for name, write, window, limit in _CASES:
            project = write(folder / f"steady {name} {window} {waver} {steady}")
            found = list(nights(project, waver, window=window, time_limit=limit, steady=steady))
            yield name, str(window or "whole"), f"{waver:.1%}", f"{steady:g}", *summary(found)


_CASES = (("Demo", demo, None, 6), ("Demo", demo, 3, 2), ("Trucks", trucks, None, 20))
"""With the window and the time limit."""


def summary(found: list[Night]) -> tuple[str, ...]:
    """The share that changed over all nights and in the worst, the mean cost of a plan, and its seconds."""
    share = sum(night.changed for night in found) / sum(night.shipped for night in found)
    worst = max(night.changed / night.shipped for night in found[1:])
    cost, seconds = np.mean([(night.cost, night.seconds) for night in found[1:]], axis=0)
    return f"{share:.1%}", f"{worst:.1%}", f"{cost:,.0f}", f"{seconds:.1f}"
