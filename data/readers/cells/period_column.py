"""A column of periods, as its distinct cells and what each is taken to mean."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import polars as pl

from rollplan.data.readers.cells.dates import (
    Span,
    Spelling,
)
from rollplan.data.readers.formats.grid import as_text, shown
from rollplan.data.readers.messages import quoted
from rollplan.data.readers.raw import RawTable
from rollplan.data.tables.project import ROW

CALENDAR_TABLES = ("demand", "supply")


@dataclass
class PeriodColumn:
    raw: RawTable
    name: str
    """`period`, `made`, `valid_from` or `valid_to`."""
    values: pl.Series
    """The distinct cells."""
    spellings: list[Spelling | None]
    """One for each, and None where it is blank or has been reported."""
    under: Span | None = None
    """What its heading or `[spans]` says that each cell is."""
    order: str | None = None

    @property
    def span(self) -> Span | None:
        """What its cells count, if they or their heading say so."""
        return self.under or next((spelling.span for spelling in self.read if spelling.span), None)

    @property
    def sets_calendar(self) -> bool:
        return self.raw.table.name in CALENDAR_TABLES

    @property
    def is_bound(self) -> bool:
        return self.name in ("valid_from", "valid_to")

    @property
    def read(self) -> list[Spelling]:
        return [spelling for spelling in self.spellings if spelling]

    def where(self, faulty: Iterable[object]) -> pl.Series:
        return self.values.filter(pl.Series([bool(flag) for flag in faulty], dtype=pl.Boolean))

    def reject(self, faulty: Sequence[object], reason: str) -> None:
        self.raw.reject("period", self.name, self.where(faulty), reason)
        self.spellings = [None if flag else spelling for flag, spelling in zip(faulty, self.spellings, strict=True)]

    def first(self, chosen: Iterable[object]) -> str:
        """The first of these cells, as in `demand.csv row 5, period: "2206-01-01"`."""
        rows = self.raw.holding(self.name, self.where(chosen))
        return f"{self.raw.place(rows, self.name)}: {quoted(shown(as_text(rows[self.name].head(1))[0]))}"

    def give_up(self, faulty: Sequence[object], reason: str) -> None:
        """One message for a fault of the whole column."""
        self.raw.error("period", f"{self.first(faulty)} {reason}")
        self.raw.faulty.append(self.raw.frame.filter(pl.col(self.name).is_not_null())[ROW])
        self.spellings = [None] * len(self.spellings)
