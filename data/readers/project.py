"""Read a project of clean CSV and Parquet files."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from pathlib import Path

import polars as pl

from rollplan.data.calendar import Calendar, Length
from rollplan.data.inputs import ROW, Inputs, Source, schema
from rollplan.data.readers.config import read_config
from rollplan.data.tables.inputs import INPUT_TABLES


def read_project(folder: Path, overrides: Mapping[str, object]) -> Inputs:
    settings = read_config(folder, overrides).settings
    paths = {path.stem: path for path in folder.iterdir() if path.stem in INPUT_TABLES}
    raw = {
        name: pl.read_csv(path, infer_schema=False) if path.suffix == ".csv" else pl.read_parquet(path)
        for name, path in paths.items()
    }
    for name, frame in raw.items():
        if frame.schema.get("period") == pl.String and frame["period"].str.contains(r"\d-").any():
            raw[name] = frame.with_columns(pl.col("period").str.to_date())
    calendar = _calendar([raw[name]["period"] for name in ("demand", "supply") if name in raw])
    tables = {}
    for name, table in INPUT_TABLES.items():
        types = schema(table, calendar)
        frame = raw.get(name, pl.DataFrame(schema=types))
        tables[name] = frame.select(
            *((pl.col(c) if c in frame else pl.lit(None)).cast(dtype).alias(c) for c, dtype in types.items()),
            pl.int_range(2, pl.len() + 2).alias(ROW),
        )
    start = settings.start
    if isinstance(start, str):
        start = int(start) if start.isdigit() else date.fromisoformat(start)
    sources = {name: Source(path.name) for name, path in paths.items()}
    return Inputs(settings, calendar, tables, sources, 0 if start is None else calendar.position(start))


def _calendar(columns: list[pl.Series]) -> Calendar:
    if not columns:
        return Calendar(1, 0)
    if columns[0].dtype != pl.Date:
        numbers = sorted({int(period) for column in columns for period in column.unique()})
        return Calendar(numbers[0], numbers[-1] - numbers[0] + 1)
    dates = sorted({period for column in columns for period in column.unique()})
    length: Length = "day"
    if all(day.day == 1 for day in dates):
        length = "month"
    elif len({day.weekday() for day in dates}) == 1:
        length = "week"
    return Calendar(dates[0], Calendar(dates[0], 0, length).position(dates[-1]) + 1, length)
