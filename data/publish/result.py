"""A published plan, as Python callers get it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl


@dataclass(frozen=True)
class Result:
    """Each result table is an attribute, such as `result.kpis`, and a Polars frame.

    The tables are held here in compressed form, so they stay this run's whatever becomes of the output folder.
    """

    run_id: int
    out: Path
    warnings: tuple[str, ...]
    seconds: Mapping[str, float]
    """The time of each stage."""
    _parquet: Mapping[str, bytes] = field(repr=False)

    def __getattr__(self, table: str) -> pl.DataFrame:
        if table not in vars(self).get("_parquet", ()):
            raise AttributeError(f"A result has no table or attribute {table!r}.", name=table, obj=self)
        frame = vars(self)[table] = pl.read_parquet(self._parquet[table])
        return frame

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._parquet})
