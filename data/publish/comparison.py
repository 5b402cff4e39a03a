"""The latest comparison and the latest backtest, each in files of its own that no run touches."""

from __future__ import annotations

import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

import duckdb
import polars as pl
from filelock import FileLock

from rollplan.data.publish import swap
from rollplan.data.publish.staging import write_database
from rollplan.data.tables.backtest import BACKTEST_TABLES
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.comparison import COMPARISON, COMPARISON_KPIS
from rollplan.data.tables.declaration import Table
from rollplan.data.tables.faults import RunError
from rollplan.data.what_if.backtest.results import Backtest
from rollplan.data.what_if.comparison import Comparison

FILE = "comparison.duckdb"
BACKTEST_FILE, BACKTEST_PAGE = "backtest.duckdb", "backtest.html"


def store_comparison(out: Path, comparison: Comparison) -> None:
    _store(out / FILE, comparison.calendar, [(COMPARISON, comparison.cases), (COMPARISON_KPIS, comparison.kpis)], {})


def store_backtest(backtest: Backtest, calendar: Calendar, page: str) -> None:
    tables = zip(BACKTEST_TABLES, (backtest.cases, backtest.kpis, backtest.buffers), strict=True)
    _store(backtest.out / BACKTEST_FILE, calendar, tables, {BACKTEST_PAGE: page})


def _store(
    database: Path, calendar: Calendar, tables: Iterable[tuple[Table, pl.DataFrame]], pages: Mapping[str, str]
) -> None:
    out, target = database.parent, database
    staging = out / f".{database.stem}"
    try:
        out.mkdir(parents=True, exist_ok=True)
        with FileLock(out / f".{database.stem}.lock"):
            shutil.rmtree(staging, ignore_errors=True)
            staging.mkdir()
            try:
                write_database(staging / database.name, calendar, ((table, rows.to_arrow()) for table, rows in tables))
                for name, page in pages.items():
                    (staging / name).write_text(page, encoding="utf-8", errors="replace")
                # DuckDB would replay the log of a tool that wrote to the old file onto the new one.
                database.with_name(f"{database.name}.wal").unlink(missing_ok=True)
                for target in database, *(out / name for name in pages):
                    swap.flush(staging / target.name)
                    swap.rename(staging / target.name, target)
                swap.flush(out)
            finally:
                shutil.rmtree(staging, ignore_errors=True)
    except (OSError, duckdb.Error) as error:
        remedy = "Close it in other programs, or choose another folder with --out."
        raise RunError(f"{target} could not be written, and stays as it was. {remedy} ({error})") from error
