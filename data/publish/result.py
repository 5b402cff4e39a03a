"""A published plan, as Python callers get it."""

from __future__ import annotations

import os
import weakref
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

_MOST_HELD = 2**24
"""Bytes of a table that are worth holding in memory."""


class OpenFile:
    """A file that stays readable after it is replaced or deleted. Its pickle is its bytes."""

    def __init__(self, path: Path) -> None:
        self._descriptor = os.open(path, os.O_RDONLY)
        weakref.finalize(self, os.close, self._descriptor)

    def __bytes__(self) -> bytes:
        starts = range(0, os.fstat(self._descriptor).st_size, _MOST_HELD)
        return b"".join(os.pread(self._descriptor, _MOST_HELD, start) for start in starts)

    def __reduce__(self) -> tuple[type[bytes], tuple[bytes]]:
        return bytes, (bytes(self),)


def held(path: Path) -> bytes | OpenFile:
    """Windows cannot replace a file that is open."""
    return OpenFile(path) if os.name == "posix" and path.stat().st_size > _MOST_HELD else path.read_bytes()


@dataclass(frozen=True)
class Result:
    """Each result table is an attribute, such as `result.kpis`, and a Polars frame.

    The tables stay this run's whatever becomes of the output folder. Until it is asked for, each is held in compressed
    form, and a large one, such as `plan_history`, as an open file.
    """

    run_id: int
    out: Path
    warnings: tuple[str, ...]
    seconds: Mapping[str, float]
    """The time of each stage."""
    _parquet: Mapping[str, bytes | OpenFile] = field(repr=False)

    def __getattr__(self, table: str) -> pl.DataFrame:
        if table not in vars(self).get("_parquet", ()):
            raise AttributeError(f"A result has no table or attribute {table!r}.", name=table, obj=self)
        frame = vars(self)[table] = pl.read_parquet(bytes(self._parquet[table]))
        return frame

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._parquet})
