"""Read the period columns of a project: all as numbers or all as dates, with one order of day and month in each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from rollplan.data.readers.cells.dates import TIME, Spelling, coded_date, is_year_code, order_of, spelled
from rollplan.data.readers.formats.grid import as_text, shown
from rollplan.data.readers.messages import quoted
from rollplan.data.readers.raw import RawTable
from rollplan.data.tables.calendar import Length, Period
from rollplan.data.tables.project import ROW
from rollplan.data.tables.settings import Settings

CALENDAR_TABLES = ("demand", "supply")


@dataclass
class PeriodColumn:
    raw: RawTable
    values: pl.Series
    """The distinct cells."""
    spellings: list[Spelling | None]
    """One for each, and None where it is blank or has been reported."""
    order: str | None = None

    @property
    def sets_calendar(self) -> bool:
        return self.raw.table.name in CALENDAR_TABLES

    @property
    def read(self) -> list[Spelling]:
        return [spelling for spelling in self.spellings if spelling]

    @property
    def periods(self) -> list[Period | None]:
        return [(spelling.day or spelling.number) if spelling else None for spelling in self.spellings]

    def where(self, faulty: Iterable[object]) -> pl.Series:
        return self.values.filter(pl.Series([bool(flag) for flag in faulty], dtype=pl.Boolean))

    def reject(self, faulty: Sequence[object], reason: str) -> None:
        self.raw.reject("period", "period", self.where(faulty), reason)
        self.spellings = [None if flag else spelling for flag, spelling in zip(faulty, self.spellings, strict=True)]

    def first(self, chosen: Iterable[object]) -> str:
        """The first of these cells, as in `demand.csv row 5, period: "2206-01-01"`."""
        rows = self.raw.holding("period", self.where(chosen))
        return f"{self.raw.place(rows, 'period')}: {quoted(shown(as_text(rows['period'].head(1))[0]))}"

    def give_up(self, faulty: Sequence[object], reason: str) -> None:
        """One message for a fault of the whole column."""
        self.raw.error("period", f"{self.first(faulty)} {reason}")
        self.raw.faulty.append(self.raw.frame.filter(pl.col("period").is_not_null())[ROW])
        self.spellings = [None] * len(self.spellings)


def read_periods(tables: Sequence[RawTable], settings: Settings) -> list[PeriodColumn]:
    columns = [_spell(raw, settings.date_format) for raw in tables if raw.columns("period")]
    _decode_numbers(columns, settings)
    undecided = [column for column in columns if not _order_by_itself(column, settings.date_format)]
    for column in undecided:
        _order_by_others(column, columns, settings)
    for column in columns:
        if forms := sorted({spelling.form for spelling in column.read}):
            column.raw.notes.append(f"periods as {' and '.join(forms)}")
    return columns


def inferred_length(days: Collection[date]) -> Length:
    """The longest period that has each of these days at the same place."""
    month_ends = all(day == date.max or (day + timedelta(days=1)).day == 1 for day in days)
    if all(day.day == 1 for day in days) or (len(days) > 1 and (month_ends or len({day.day for day in days}) == 1)):
        return "month"
    return "week" if len(days) > 1 and len({day.weekday() for day in days}) == 1 else "day"


def _spell(raw: RawTable, date_format: str | None) -> PeriodColumn:
    values = raw.frame["period"].unique().drop_nulls()
    if values.dtype == pl.String and len(values) > 5_000 and "%H" not in (date_format or ""):
        # Order lines with the time of day: far fewer distinct cells are left without it.
        raw.frame = raw.frame.with_columns(pl.col("period").str.replace(TIME, ""))
        values = raw.frame["period"].unique().drop_nulls()
    values = values.sort()
    cells = as_text(values).to_list()
    column = PeriodColumn(raw, values, [spelled(cell, date_format) for cell in cells])
    column.reject(
        [
            not spelling and shown(cell) not in ("", "NULL", r"\N")
            for cell, spelling in zip(cells, column.spellings, strict=True)
        ],
        "is not a period. Write a whole number, a date (2026-01-31), a month (Jan 2026) or a week (2026-W05), "
        "or set date_format.",
    )
    return column


def _decode_numbers(columns: list[PeriodColumn], settings: Settings) -> None:
    """Numbers are dates if they are serial numbers or codes such as 20260131. Otherwise no table may have dates."""
    leading = [spelling for column in columns if column.sets_calendar for spelling in column.read]
    numbers = {s.number for column in columns for s in column.read if s.number is not None}
    length = settings.period_length or _code_length(columns, numbers)
    coded = [bool(s.number is None or coded_date(s.number, length)) for s in leading]
    dated = any(s.number is None for s in leading) or 2 * sum(coded) > len(coded)
    years = {number // 100 for number in numbers if is_year_code(number)}
    for column in columns:
        numbered = [spelling and spelling.number is not None for spelling in column.spellings]
        codes = [spelling and is_year_code(spelling.number or 0) for spelling in column.spellings]
        if any(codes) and length not in ("month", "week") and (dated or len(years) > 1):
            column.give_up(codes, 'could be a month or a week of its year. Set period_length = "month" or "week".')
        elif dated:
            column.spellings = [
                coded_date(s.number, length) if s and s.number is not None else s for s in column.spellings
            ]
            column.reject(
                [was and not now for was, now in zip(numbered, column.spellings, strict=True)],
                "is not a date, as other periods in demand or supply are. Write all periods one way.",
            )
        elif leading:
            column.reject(
                [spelling and spelling.number is None for spelling in column.spellings],
                "is a date, but the periods in demand and supply are numbers. Write all periods one way.",
            )


def _code_length(columns: list[PeriodColumn], numbers: set[int]) -> Length | None:
    """What codes such as 202612 count. Within one year and beside no dates they can stay numbers."""
    codes = sorted(filter(is_year_code, numbers))
    days = {s.day for column in columns if column.sets_calendar for s in column.read if s.day}
    if not codes or (codes[0] // 100 == codes[-1] // 100 and not days):
        return None
    # Thirteen periods to the year are neither.
    highest = max(code % 100 for code in codes)
    if highest > 13:
        return "week"
    if days:
        return inferred_length(days) if len(days) > 1 else None
    return "month" if highest == 12 else None


def _fits(column: PeriodColumn) -> dict[str, set[date]]:
    """The dates under each order of day and month that reads the most cells."""
    counts = Counter(order for spelling in column.read for order, _ in spelling.orders)
    return {
        order: {day for spelling in column.read for its, day in spelling.orders if its == order}
        for order in sorted(counts)
        if counts[order] == max(counts.values())
    }


def _order_by_itself(column: PeriodColumn, date_format: str | None) -> bool:
    fits = _fits(column)
    if not fits:
        return True
    if date_format:
        _apply(column, order_of(date_format), f"as date_format = {quoted(date_format)} says")
        return True
    if len(fits) == 1:
        column.order = next(iter(fits))
    elif any(len({day for _, day in spelling.orders}) > 1 for spelling in column.read):
        return False
    _apply(column, next(iter(fits)), "as others in its column are")
    return True


def _order_by_others(column: PeriodColumn, columns: list[PeriodColumn], settings: Settings) -> None:
    fits = _fits(column)
    settled = {s.day for other in columns if other.sets_calendar for s in other.read if s.day}
    if len(settled) < 2 and len(anywhere := {s.day for other in columns for s in other.read if s.day}) > 1:
        settled = anywhere
    by_calendar = _on_calendar(fits, settled, settings.period_length)
    by_habit = {other.order for other in columns if other.order in fits}
    verdicts = {order for orders in (by_calendar, by_habit) if len(orders) == 1 for order in orders if order}
    if len(verdicts) == 1:
        _apply(column, verdicts.pop(), "as the other files show")
        return
    open_cells = [spelling and len({day for _, day in spelling.orders}) > 1 for spelling in column.spellings]
    column.give_up(
        open_cells,
        'could have the day or the month first, and nothing settles it. In rollplan.toml, set date_format = "%d/%m/%Y" '
        'for day first or "%m/%d/%Y" for month first.',
    )


def _on_calendar(fits: dict[str, set[date]], settled: set[date], summed: Length | None) -> set[str]:
    """The orders whose dates are periods like the settled ones, and if several are, those that stay within them."""
    if len(settled) < 2:
        return {order for order, days in fits.items() if days == settled}
    length = inferred_length(settled)
    regular = {
        order for order, days in fits.items() if summed or length == "day" or inferred_length(days | settled) == length
    }
    if len(regular) < 2:
        return regular
    first, last = min(settled), max(settled)
    if summed == "month":
        return {o for o in regular if first.replace(day=1) <= min(fits[o]) and max(fits[o]).replace(day=1) <= last}
    return {o for o in regular if first <= min(fits[o]) and (max(fits[o]) - last).days < (7 if summed == "week" else 1)}


def _apply(column: PeriodColumn, order: str, because: str) -> None:
    column.reject(
        [s and s.orders and order not in dict(s.orders) for s in column.spellings],
        f"is no date when it is read {order}, {because}. Write all dates one way.",
    )
    column.spellings = [Spelling(order, day=dict(s.orders)[order]) if s and s.orders else s for s in column.spellings]
