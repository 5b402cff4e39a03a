"""Small projects for tests, written as lists of rows."""

import numpy as np
import polars as pl

from rollplan.data.arrays.problem import build_problem
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import ROW, Inputs, Source, schema
from rollplan.data.tables.settings import Settings


def rows(columns, *values):
    """rows("site quantity", ("Leeds", 4), ("York", 2))"""
    return [dict(zip(columns.split(), row, strict=True)) for row in values]


def inputs_of(tables, **settings):
    """What reading would give for clean tables with numbered periods."""
    periods = [row["period"] for name in ("demand", "supply") for row in tables.get(name, [])]
    calendar = Calendar(min(periods), max(periods) - min(periods) + 1) if periods else Calendar(1, 0)
    frames = {
        name: pl.DataFrame(tables.get(name, []), schema=schema(table, calendar)).with_columns(
            pl.int_range(2, pl.len() + 2).alias(ROW)
        )
        for name, table in INPUT_TABLES.items()
    }
    sources = {name: Source(f"{name}.csv") for name, given in tables.items() if given}
    start = calendar.position(settings["start"]) if "start" in settings else 0
    return Inputs(Settings(**settings), calendar, frames, sources, start)


def problem_of(tables, **settings):
    """The problem and its opening state."""
    return build_problem(inputs_of(tables, **settings))


def spread(amounts, period):
    """One period of `Amounts`, as a grid."""
    return amounts.of(range(period, period + 1), np.arange(np.prod(amounts.shape))).reshape(amounts.shape)


def write_project(folder, tables, **settings):
    folder.mkdir(parents=True, exist_ok=True)
    for name, given in tables.items():
        if given:
            pl.DataFrame(given, infer_schema_length=None, strict=False).write_csv(folder / f"{name}.csv")
    lines = [
        f"{name} = {str(value).lower() if isinstance(value, bool) else repr(value)}" for name, value in settings.items()
    ]
    (folder / "rollplan.toml").write_text("\n".join(lines) + "\n")
    return folder
