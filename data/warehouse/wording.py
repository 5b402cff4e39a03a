"""The parts that warnings about the opening share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import polars as pl

from rollplan.data.readers.messages import quoted
from rollplan.data.tables.findings import Finding

Row = Mapping[str, Any]
COUNT = 'give counted stock and run once with opening = "counted"'
_SHOWN = 3


def doubt(table: str, detail: str) -> Finding:
    return Finding("opening", table, detail, "warning")


def goods(row: Row) -> str:
    return f"{quoted(row['product'])} at {quoted(row['site'])}"


def instances(rows: pl.DataFrame, say: Callable[[Row], str]) -> str:
    """The first rows in words, and a count of the rest."""
    more = [f"and {len(rows) - _SHOWN:,} more"] if len(rows) > _SHOWN else []
    return "; ".join([*map(say, rows.head(_SHOWN).iter_rows(named=True)), *more])
