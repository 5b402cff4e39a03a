"""Reading the published plan while a run may be replacing it."""

from __future__ import annotations

import json
import time
from collections.abc import Collection
from contextlib import suppress
from io import BytesIO

import polars as pl

from rollplan.data.publish.folder import OutputFolder
from rollplan.data.publish.staging import MANIFEST
from rollplan.data.tables.faults import RunError
from rollplan.data.tables.findings import InputError

_ATTEMPTS = 5


def read_published(folder: OutputFolder, wanted: Collection[str]) -> tuple[int, dict[str, pl.DataFrame]]:
    """The run and those of the tables that it has, from the Parquet files, which no other program can have locked."""
    for _ in range(_ATTEMPTS):
        run_id = folder.published_run()
        if not run_id:
            raise InputError(f"No plan is published in {folder.path}. Make one with `rollplan run`, or give --out.")
        # After a kill between the two replacements, the published plan's files are still staged.
        for place in folder.parquet, folder.staging.parquet:
            with suppress(FileNotFoundError, pl.exceptions.ComputeError):
                names = json.loads((place / MANIFEST).read_text())["rows"]
                files = {name: (place / f"{name}.parquet").read_bytes() for name in names if name in wanted}
                if {pl.read_parquet_metadata(BytesIO(file)).get("run_id") for file in files.values()} == {str(run_id)}:
                    return run_id, {name: pl.read_parquet(file) for name, file in files.items()}
        time.sleep(0.1)
    raise RunError(f"{folder.parquet} does not hold the whole plan of run {run_id}. `rollplan run` writes it anew.")
