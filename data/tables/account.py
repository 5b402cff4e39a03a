"""What became of the rows of a table while it was read."""

from __future__ import annotations

from dataclasses import dataclass, field

import polars as pl


@dataclass(frozen=True)
class Entry:
    """Rows, or parts of rows, that the table no longer holds."""

    reason: str
    rows: pl.Series
    """Their numbers in the file."""
    units: float = 0.0


@dataclass
class Account:
    rows: int = 0
    """Below the headings."""
    units: float | None = None
    """The sum of `quantity`, in a table that counts goods."""
    left_out: list[Entry] = field(default_factory=list)
    merged: pl.Series | None = None
    """Rows whose units went into another row."""
