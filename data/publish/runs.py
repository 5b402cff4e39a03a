"""Showing a night with no plan in `runs`, beside the last good plan.

In every store, the last run that `runs` calls published is the one whose plan the other tables hold.
"""

from __future__ import annotations

import json
import os
import shutil
from pathlib import Path

import polars as pl

from rollplan.data.publish import swap
from rollplan.data.publish.staging import MANIFEST, Staging, write_database
from rollplan.data.tables.faults import RunError
from rollplan.data.tables.frames import conform
from rollplan.data.tables.results import RUNS
from rollplan.data.tables.sql import literal
from rollplan.data.warehouse.database import in_memory
from rollplan.data.warehouse.history import NO_CALENDAR

_MISSED = "Its plan was published, but not here."
_RUN, _PUBLISHED = pl.col("run_id"), pl.col("status") == "published"


def not_held(runs: pl.DataFrame) -> pl.DataFrame:
    """To a store that has none of their plans these runs have failed, wherever else a plan arrived."""
    return runs.with_columns(
        *(pl.when(~_PUBLISHED).then(name).alias(name) for name in ("total_cost", "fill_rate", "gap")),
        status=pl.when(_PUBLISHED).then(pl.lit("failed")).otherwise("status"),
        detail=pl.when(_PUBLISHED).then(pl.col("detail").fill_null(_MISSED)).otherwise("detail"),
    )


def show_in_parquet(parquet: Path, staging: Staging, runs: pl.DataFrame) -> None:
    """The folder is replaced whole, so that the manifest always agrees. The other files are links to the old ones."""
    manifest, file = json.loads((parquet / MANIFEST).read_text()), staging.file(RUNS.name)
    rows = _extended(pl.read_parquet((parquet / file.name).read_bytes()), runs)
    shutil.copytree(parquet, staging.parquet, ignore=shutil.ignore_patterns(MANIFEST, file.name), copy_function=_link)
    staging.write(manifest["run_id"], RUNS.name, rows)
    manifest["rows"][RUNS.name] = len(rows)
    (staging.parquet / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n")
    for path in file, staging.parquet / MANIFEST, staging.parquet:
        swap.flush(path)
    swap.replace_folder(staging.parquet, parquet)
    swap.flush(parquet.parent)


def show_in_duckdb(database: Path, staging: Staging, runs: pl.DataFrame) -> None:
    """A copy is changed, since to write to the file itself would lock its readers out."""
    staging.folder.mkdir(exist_ok=True)
    written = database.stat().st_mtime_ns
    shutil.copyfile(database, staging.plans)
    if database.stat().st_mtime_ns != written:
        raise RunError("Another program is writing to it.")
    with in_memory() as connection:
        connection.execute(f"ATTACH {literal(staging.plans)} AS plans (STORAGE_VERSION 'v1.0.0')")
        rows = _extended(connection.sql("FROM plans.runs").pl(), runs)
        connection.execute("DROP TABLE plans.runs")
    write_database(staging.plans, NO_CALENDAR, [(RUNS, rows.to_arrow())])
    swap.flush(staging.plans)
    swap.replace_database(staging.plans, database)
    swap.flush(database.parent)


def _extended(stored: pl.DataFrame, runs: pl.DataFrame) -> pl.DataFrame:
    """A store's rows stay, as the warehouse may have been deleted. Its plan's may gain what the database said to it."""
    stored = conform(stored, runs.schema)
    held, last = stored.select(held=_RUN.filter(_PUBLISHED).max(), last=_RUN.max()).row(0)
    stored = stored.update(runs.filter(_PUBLISHED, _RUN.eq(held)).select("run_id", "detail"), on="run_id")
    return pl.concat([stored, not_held(runs.filter(_RUN.gt(last)))]).sort("run_id")


def _link(old: str, new: str) -> None:
    try:
        os.link(old, new)
    except OSError:
        # Some file systems have no hard links.
        shutil.copy2(old, new)
        swap.flush(Path(new))
