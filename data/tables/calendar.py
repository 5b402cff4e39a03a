"""The periods of a project, and their positions."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

import polars as pl

Period = int | date
Length = Literal["day", "week", "month"]
_DAYS = {"day": 1, "week": 7}
MEAN_DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "quarter": 365.25 / 4, "year": 365.25}


@dataclass(frozen=True)
class Calendar:
    """`size` periods with no gaps. A dated period goes by its first day, and a month starts on the 1st.

    Positions count from 0 at `first`, and go on past both ends: goods leave before the calendar and arrive after it.
    """

    first: Period
    size: int
    length: Length | None = None
    """None when the periods are numbers."""

    @property
    def dtype(self) -> pl.DataType:
        return pl.Date() if isinstance(self.first, date) else pl.Int32()

    def period(self, position: int) -> Period:
        if not isinstance(self.first, date):
            return self.first + position
        if self.length == "month":
            year, month = divmod(self.first.year * 12 + self.first.month - 1 + position, 12)
            return date(year, month + 1, 1)
        return self.first + timedelta(days=position * _DAYS[self.length or "day"])

    def position(self, period: Period) -> int:
        """The position of the period that holds this one."""
        if isinstance(period, date) and isinstance(self.first, date):
            if self.length == "month":
                return (period.year - self.first.year) * 12 + period.month - self.first.month
            return (period - self.first).days // _DAYS[self.length or "day"]
        if isinstance(period, date) or isinstance(self.first, date):
            raise TypeError(f"{period} is not written as {self.first} is")
        return period - self.first

    def positions(self, period: pl.Expr) -> pl.Expr:
        if not isinstance(self.first, date):
            return period.cast(pl.Int32) - self.first
        if self.length == "month":
            months = (period.dt.year() - self.first.year) * 12 + period.dt.month().cast(pl.Int32) - self.first.month
            return months.cast(pl.Int32)
        return ((period - self.first).dt.total_days() // _DAYS[self.length or "day"]).cast(pl.Int32)

    def periods(self, position: pl.Expr) -> pl.Expr:
        """The inverse of `positions`."""
        if not isinstance(self.first, date):
            return (position + self.first).cast(pl.Int32)
        if self.length == "month":
            months = position.cast(pl.Int32) + (self.first.year * 12 + self.first.month - 1)
            return pl.date(months // 12, months % 12 + 1, 1)
        return (pl.lit(self.first).cast(pl.Int32) + position * _DAYS[self.length or "day"]).cast(pl.Date)
