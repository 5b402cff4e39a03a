"""The latest comparison and the latest backtest, each in files of its own that no run touches."""

from __future__ import annotations

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import duckdb
import polars as pl
from filelock import FileLock

from rollplan.data.arrays.dimensions import dimension_rows
from rollplan.data.publish import swap
from rollplan.data.publish.staging import MANIFEST, write_database
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.faults import RunError
from rollplan.data.tables.project import Inputs
from rollplan.data.tables.stars import BACKTEST_STAR, COMPARISON_STAR, Star
from rollplan.data.warehouse.history import now
from rollplan.data.what_if.backtest.results import Backtest
from rollplan.data.what_if.comparison import Comparison

FILE = COMPARISON_STAR.database
BACKTEST_FILE, BACKTEST_PAGE = BACKTEST_STAR.database, "backtest.html"


def comparison_tables(
    comparison: Comparison, base: Inputs, calendars: Mapping[str, Calendar]
) -> dict[str, pl.DataFrame]:
    """`calendars` are those of the cases, whose periods may be longer or shorter than the base's."""
    lengths = {name: calendar.length for name, calendar in calendars.items()}
    kpis = comparison.kpis.with_columns(length=pl.col("name").replace_strict(lengths, return_dtype=pl.String))
    tables = {"comparison": comparison.cases, "comparison_kpis": comparison.kpis}
    return tables | _dimensions(COMPARISON_STAR, base, periods=kpis)


def backtest_tables(backtest: Backtest, inputs: Inputs) -> dict[str, pl.DataFrame]:
    tables = {"backtest": backtest.cases, "backtest_kpis": backtest.kpis, "backtest_buffers": backtest.buffers}
    buffers = backtest.buffers
    return tables | _dimensions(BACKTEST_STAR, inputs, periods=backtest.kpis, sites=buffers, products=buffers)


def _dimensions(star: Star, inputs: Inputs, **facts: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Of each dimension, the rows that its facts name."""
    dimensions, tables = dimension_rows(inputs, *facts.values()), {}
    for dimension, named in facts.items():
        table = star.tables[f"{star.name}_{dimension}"]
        others = inputs.others[dimension].columns[1:] if dimension in inputs.others else []
        rows = dimensions[dimension].join(named, on=table.key, how="semi", maintain_order="left")
        tables[table.name] = rows.select(*table.names, *others)
    return tables


@contextmanager
def stored(
    out: Path, star: Star, calendar: Calendar, tables: Mapping[str, pl.DataFrame], pages: Mapping[str, str]
) -> Iterator[Path]:
    """Replaces a star's files, and gives its Parquet folder. Nobody else replaces them until the block ends."""
    target, parquet, staging = out / star.database, out / star.parquet, out / f".{star.name}"
    try:
        out.mkdir(parents=True, exist_ok=True)
        with FileLock(out / f".{star.name}.lock"):
            if parquet.exists() and not (parquet / MANIFEST).exists() and any(parquet.iterdir()):
                raise RunError(
                    f"{parquet} holds files that rollplan did not write, and storing would replace it whole. "
                    "Move them, or choose another folder with --out."
                )
            shutil.rmtree(staging, ignore_errors=True)
            try:
                _write_parquet(staging / star.parquet, tables)
                declared = ((table, tables[name].to_arrow()) for name, table in star.tables.items())
                write_database(staging / star.database, calendar, declared)
                for name, page in pages.items():
                    (staging / name).write_text(page, encoding="utf-8", errors="replace")
                for path in *staging.iterdir(), *(staging / star.parquet).iterdir():
                    swap.flush(path)
                swap.replace_database(staging / star.database, target)
                target = parquet
                swap.replace_folder(staging / star.parquet, target)
                for target in (out / name for name in pages):
                    swap.rename(staging / target.name, target)
                swap.flush(out)
            finally:
                shutil.rmtree(staging, ignore_errors=True)
            yield parquet
    except (OSError, duckdb.Error) as error:
        remedy = "Close it in other programs, or choose another folder with --out."
        raise RunError(f"{target} could not be written, and stays as it was. {remedy} ({error})") from error


def _write_parquet(folder: Path, tables: Mapping[str, pl.DataFrame]) -> None:
    folder.mkdir(parents=True)
    for name, rows in tables.items():
        with (folder / f"{name}.parquet").open("wb") as file:
            rows.write_parquet(file, compression="snappy")
    manifest = {"stored": now().isoformat(), "rows": {name: len(rows) for name, rows in tables.items()}}
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n")
