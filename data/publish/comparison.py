"""`comparison.duckdb`: the latest comparison, in a file of its own that no run touches."""

from __future__ import annotations

import shutil
from pathlib import Path

import duckdb
from filelock import FileLock

from rollplan.data.publish import swap
from rollplan.data.publish.staging import write_database
from rollplan.data.tables.comparison import COMPARISON, COMPARISON_KPIS
from rollplan.data.tables.faults import RunError
from rollplan.data.what_if.comparison import Comparison

FILE = "comparison.duckdb"


def store_comparison(out: Path, comparison: Comparison) -> None:
    staging, target = out / ".comparison", out / FILE
    tables = (COMPARISON, comparison.cases.to_arrow()), (COMPARISON_KPIS, comparison.kpis.to_arrow())
    try:
        out.mkdir(parents=True, exist_ok=True)
        with FileLock(out / ".comparison.lock"):
            shutil.rmtree(staging, ignore_errors=True)
            staging.mkdir()
            try:
                write_database(staging / FILE, comparison.calendar, tables)
                swap.flush(staging / FILE)
                # DuckDB would replay the log of a tool that wrote to the old file onto the new one.
                target.with_name(f"{FILE}.wal").unlink(missing_ok=True)
                swap.rename(staging / FILE, target)
                swap.flush(out)
            finally:
                shutil.rmtree(staging, ignore_errors=True)
    except (OSError, duckdb.Error) as error:
        remedy = "Close it in other programs, or choose another folder with --out."
        raise RunError(f"{target} could not be written, and stays as it was. {remedy} ({error})") from error
