"""Runs SQL in a process of its own. DuckDB's limits do not hold inside one call of a function, but a kill does."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl
import psutil

from rollplan.checks.own.check import CheckError
from rollplan.checks.size import machine_memory
from rollplan.checks.wording import SHOWN

SECONDS = 120
"""For each query."""
MEMORY_SHARE = 0.25
"""Of the machine's."""
_POLL = 0.02
_INHERITED = ("PYTHON", "PATH", "LD_LIBRARY_PATH", "DYLD_", "HOME", "APPDATA", "SYSTEMROOT")
"""What it takes to start Python. The rest of the environment may hold passwords."""
_REMEDY = "Look for a join with no condition, or a recursion with no end."


class Sandbox:
    """Starts its process for the first query, and again after one that it had to stop."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def ask(self, sql: str, tables: Mapping[str, Path | pl.DataFrame]) -> tuple[int, list[list[tuple[str, object]]]]:
        """How many rows it gives, and the first of them as pairs of a column and a value."""
        memory = int(machine_memory() * MEMORY_SHARE)
        files = {name: str(self._file(name, source)) for name, source in tables.items()}
        answer = self._exchange({"sql": sql, "files": files, "memory": memory * 3 // 4, "shown": SHOWN}, memory)
        if "Out of Memory" in answer.get("error", ""):
            raise _too_large(memory)
        if "error" in answer:
            raise CheckError(" ".join(answer["error"].split("\nLINE ")[0].split())[:500])
        return answer["count"], [list(map(tuple, row)) for row in answer["rows"]]

    def close(self) -> None:
        self._stop()
        if self._folder:
            self._folder.cleanup()

    def _file(self, name: str, source: Path | pl.DataFrame) -> Path:
        if isinstance(source, Path):
            return source
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="rollplan-", ignore_cleanup_errors=True)
        path = Path(self._folder.name) / f"{name}.parquet"
        source.write_parquet(path, compression="lz4")
        return path

    def _exchange(self, request: Mapping[str, object], memory: int) -> dict[str, Any]:
        process = self._process = self._process or subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("query_process.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={name: value for name, value in os.environ.items() if name.upper().startswith(_INHERITED)},
        )
        deadline = time.monotonic() + SECONDS
        with ThreadPoolExecutor(1) as pool:
            answer = pool.submit(_converse, process, request)
            try:
                while not wait([answer], _POLL).done:
                    if time.monotonic() > deadline:
                        raise CheckError(f"the SQL was stopped after {SECONDS:g} s. {_REMEDY}")
                    if _resident(process.pid) > memory:
                        raise _too_large(memory)
                return answer.result()
            except BaseException:
                process.kill()
                wait([answer])
                self._stop()
                raise

    def _stop(self) -> None:
        if self._process:
            with suppress(OSError), self._process as process:
                process.kill()
        self._process = None


def _converse(process: subprocess.Popen[bytes], request: Mapping[str, object]) -> dict[str, Any]:
    assert process.stdin and process.stdout
    with suppress(OSError):
        process.stdin.write(json.dumps(request).encode() + b"\n")
        process.stdin.flush()
        for line in process.stdout:
            if line.startswith(b'{"answer":'):
                return dict(json.loads(line)["answer"])
    raise CheckError(f"the process that ran the SQL ended with status {process.wait()}.")


def _resident(pid: int) -> int:
    try:
        return int(psutil.Process(pid).memory_info().rss)
    except psutil.Error:
        return 0


def _too_large(memory: int) -> CheckError:
    return CheckError(f"the SQL was stopped, as it needs more than {memory / 1e9:.2g} GB of memory. {_REMEDY}")
