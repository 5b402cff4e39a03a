"""From positions back to names, keys and periods."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl

from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.keys import lane_key, process_key
from rollplan.models.arrays import Ints
from rollplan.models.problem import Problem


def named(names: Sequence[str], positions: Ints) -> pl.Series:
    return pl.Series([name or None for name in names], dtype=pl.String).gather(positions)


def cell_names(problem: Problem, cells: Ints) -> dict[str, pl.Series]:
    site, product = np.divmod(cells, max(1, len(problem.products)))
    return {"site": named(problem.sites, site), "product": named(problem.products, product)}


def lane_names(problem: Problem) -> pl.DataFrame:
    """A row for each lane: origin, destination, mode, lane."""
    lanes = problem.lanes
    ends = {"origin": named(problem.sites, lanes.origin), "destination": named(problem.sites, lanes.destination)}
    return pl.DataFrame({**ends, "mode": named(lanes.mode, np.arange(len(lanes)))}).with_columns(lane_key())


def process_names(problem: Problem) -> pl.DataFrame:
    """A row for each process: site, process, process_key."""
    processes = problem.processes
    names = {"site": named(problem.sites, processes.site), "process": pl.Series(processes.name, dtype=pl.String)}
    return pl.DataFrame(names).with_columns(process_key())


def dated(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    columns = (column for column in ("period", "arrives", "ready") if column in rows)
    return rows.with_columns(calendar.periods(pl.col(column)).alias(column) for column in columns)
