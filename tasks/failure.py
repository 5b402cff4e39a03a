"""Telling BI tools of a night that gave them no plan."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from rollplan.data.publish.folder import OutputFolder
from rollplan.data.publish.postgres import add_runs, destination_for
from rollplan.data.publish.runs import show_in_duckdb, show_in_parquet
from rollplan.data.readers.sections import read_publish
from rollplan.data.tables.faults import is_fault


def show_runs(project: Path, folder: OutputFolder, runs: pl.DataFrame, quietly: bool = False) -> None:
    """Brings `runs` up to date in each store, whatever becomes of the others. Needs the claim, and raises no fault."""
    status, detail = runs.select("status", "detail").row(-1)
    stores = [folder.parquet] * bool(folder.run_in(folder.parquet)) + folder.databases()
    # A run that was stopped after it had published has no news for the files.
    for store in stores if status != "published" or detail else ():
        show = show_in_parquet if store == folder.parquet else show_in_duckdb
        with _tried(store.name, quietly):
            try:
                show(store, folder.staging, runs)
            finally:
                folder.tidy(folder.published_run())
    with _tried("the database", quietly, detail or ""):
        if destination := destination_for(read_publish(project)):
            add_runs(destination, folder.path, runs)


@contextmanager
def _tried(store: str, quietly: bool, said: str = "") -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # This is how DuckDB passes on a signal.
        if not is_fault(error) or str(error) == "Query interrupted":
            raise
        if not quietly and str(error) not in said:
            logging.getLogger("rollplan").warning("The failed run does not show in `runs` of %s: %s", store, error)
