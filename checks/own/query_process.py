"""The process that runs the checks' SQL. It is a script, and imports nothing of rollplan.

Each line that it reads is a request in JSON, and each that it prints is the answer.
"""

from __future__ import annotations

import json
import os
import sys
import threading
from collections.abc import Mapping
from decimal import Decimal
from queue import SimpleQueue
from typing import Any

import duckdb
import pyarrow.dataset


def locked(files: Mapping[str, str], memory: int) -> duckdb.DuckDBPyConnection:
    """It sees the Parquet files as tables, through Arrow, and can itself open no file and change no setting."""
    connection = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
            "memory_limit": f"{memory}B",
            "temp_directory": "",
        }
    )
    connection.execute("SET enable_progress_bar = false; SET TimeZone = 'UTC'; CREATE SCHEMA inputs")
    for position, (table, path) in enumerate(files.items()):
        connection.register(f"file_{position}", pyarrow.dataset.dataset(path))
        connection.execute(f"CREATE VIEW {table} AS FROM file_{position}")
    connection.execute("SET enable_external_access = false; SET lock_configuration = true")
    return connection


def _answer(sql: str, files: Mapping[str, str], memory: int, shown: int) -> dict[str, Any]:
    first: list[tuple[object, ...]] = []
    count = 0
    try:
        with locked(files, memory) as connection:
            batches: pyarrow.RecordBatchReader = connection.execute(sql).to_arrow_reader()
            for batch in batches:
                first += zip(*(column[: shown - len(first)].to_pylist() for column in batch.columns), strict=True)
                count += batch.num_rows
            return {"count": count, "rows": [list(zip(batches.schema.names, row, strict=True)) for row in first]}
    except Exception as error:
        return {"error": str(error) or type(error).__name__}


def _plain(value: object) -> float | str:
    return float(value) if isinstance(value, Decimal) else str(value)


def _listen(requests: SimpleQueue[str]) -> None:
    """The pipe also closes if the run is killed, and a query must not outlive it."""
    for line in sys.stdin:
        requests.put(line)
    os._exit(0)


def _main() -> None:
    requests: SimpleQueue[str] = SimpleQueue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()
    while True:
        print(json.dumps({"answer": _answer(**json.loads(requests.get()))}, default=_plain), flush=True)


if __name__ == "__main__":
    _main()
