"""Read the period columns of a project: all as numbers, or all as dates."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import tzinfo

import polars as pl

from rollplan.data.readers.cells.dates import (
    PAST_DUE,
    TIME,
    Spelling,
    coded_date,
    in_calendar_year,
    is_year_code,
    local_day,
    span_in,
    spelled,
)
from rollplan.data.readers.cells.day_order import settle_orders
from rollplan.data.readers.cells.new_year import turn_of_year
from rollplan.data.readers.cells.period_column import PeriodColumn
from rollplan.data.readers.cells.spans import Said, inferred_length, with_spans
from rollplan.data.readers.formats.grid import as_text, shown
from rollplan.data.readers.raw import OWED, RawTable
from rollplan.data.tables.calendar import Length
from rollplan.data.tables.settings import Settings

_BLANK = ("", "NULL", r"\N")
_NO_END = ("-", "00.00.0000", "0000-00-00", "00000000", "99991231", "2958465")
"""What ERP systems write for an open end of validity. The last is a spreadsheet's number for 31 December 9999."""


def read_periods(
    tables: Sequence[RawTable], settings: Settings, spans: Mapping[str, Said], zone: tzinfo | None
) -> list[PeriodColumn]:
    """`spans` are those of `[spans]`, and `zone` is the project's."""
    columns = [
        _spell(raw, name, settings.date_format, spans.get(raw.table.name), zone)
        for raw in tables
        for name in raw.columns("period")
    ]
    for column in columns:
        _leave_fiscal_years(column, settings.fiscal_year_start)
    _decode_numbers(columns, settings)
    settle_orders(columns, settings)
    for column in columns:
        if zone and column.values.dtype == pl.String:
            column.spellings = [
                replace(s, day=local_day(s.day, cell, zone)) if s and s.day else s
                for s, cell in zip(column.spellings, column.values, strict=True)
            ]
        if column.name == "period":
            column.spellings = with_spans(column.raw, column.spellings, spans.get(column.raw.table.name))
        if column.sets_calendar or column.raw.table.name == "history":
            _check_new_year(column)
        if forms := sorted({spelling.form for spelling in column.read}):
            column.raw.notes.append(f"{'periods' if column.name == 'period' else column.name} as {' and '.join(forms)}")
    return columns


def _spell(raw: RawTable, name: str, date_format: str | None, stated: Said | None, zone: tzinfo | None) -> PeriodColumn:
    values = raw.frame[name].unique().drop_nulls()
    if values.dtype == pl.String and len(values) > 5_000 and "%H" not in (date_format or ""):
        raw.frame = raw.frame.with_columns(_coarse(pl.col(name), zoned=zone is not None))
        values = raw.frame[name].unique().drop_nulls()
    values = values.sort()
    cells = as_text(values).to_list()
    under = (stated or span_in(raw.period_heading))[0] if name == "period" else None
    if name == "made":
        under = span_in(raw.headings[name])[0]
    dotted = [int(found[1]) for cell in cells if (found := re.fullmatch(r"(\d\d?)\.\d{4}", shown(cell)))]
    if max(dotted, default=0) > 13:
        under = under or "week"
    column = PeriodColumn(raw, name, values, [spelled(cell, date_format, under) for cell in cells], under)
    blank = [shown(cell) in _BLANK or (column.is_bound and shown(cell) in _NO_END) for cell in cells]
    if column.sets_calendar and any(owed := [bool(PAST_DUE.fullmatch(shown(cell))) for cell in cells]):
        raw.frame = raw.frame.with_columns(pl.col(name).is_in(column.where(owed).implode()).alias(OWED))
        blank = [one or other for one, other in zip(blank, owed, strict=True)]
    column.spellings = [None if empty else s for s, empty in zip(column.spellings, blank, strict=True)]
    column.reject(
        [not (spelling or empty) for spelling, empty in zip(column.spellings, blank, strict=True)],
        "is not a period. Write a whole number, a date (2026-01-31), a month (Jan 2026) or a week (2026-W05), "
        "or set date_format.",
    )
    return column


def _coarse(cell: pl.Expr, zoned: bool) -> pl.Expr:
    """Order lines with the time of day have far fewer distinct cells without it. Zones differ by quarter hours."""
    if not zoned:
        return cell.str.replace(TIME, "")
    for minutes, quarter in (
        (r"0\d|1[0-4]", "00"),
        (r"1[5-9]|2\d", "15"),
        (r"3\d|4[0-4]", "30"),
        (r"4[5-9]|5\d", "45"),
    ):
        cell = cell.str.replace(rf"([T ]\d\d?):(?:{minutes})(?::\d\d(?:[.,]\d+)?)?", f"${{1}}:{quarter}")
    return cell


def _leave_fiscal_years(column: PeriodColumn, first_month: int | None) -> None:
    fiscal = [spelling and spelling.fiscal for spelling in column.spellings]
    if any(fiscal) and first_month is None:
        column.give_up(
            fiscal,
            "is in a fiscal year. In rollplan.toml, set fiscal_year_start to the month in which that begins: "
            "10 for October, or 1 if it is the calendar year.",
        )
    elif first_month:
        plain = [s and s.form == "quarters" for s in column.spellings]
        if any(plain) and first_month > 1:
            column.raw.warn(
                "period",
                f"{column.first(plain)} is read as a quarter of the calendar year. For a fiscal one, write Q1 FY2027.",
            )
        column.spellings = [s and in_calendar_year(s, first_month) for s in column.spellings]


def _check_new_year(column: PeriodColumn) -> None:
    numbers = [spelling.number if spelling else None for spelling in column.spellings]
    if turn := turn_of_year(column.raw, column.values, numbers, column.span):
        column.give_up(
            [number == turn for number in numbers],
            "seems to begin a new year, but would be planned before the periods of the old one. Add a column Year, "
            "or write each period with its year, as in 2027-W01 or Jan 2027. If it is the same year, sort the rows.",
        )


def _decode_numbers(columns: list[PeriodColumn], settings: Settings) -> None:
    """Numbers are dates if they are serial numbers or codes such as 20260131. Otherwise no table may have dates."""
    auto = settings.forecast == "auto"
    leaders = [column for column in columns if column.sets_calendar or (auto and column.raw.table.name == "history")]
    leading, first = [spelling for column in leaders for spelling in column.read], "history, " * auto
    numbers = {s.number for column in columns for s in column.read if s.number is not None}
    length = settings.period_length or _code_length(leaders, numbers)

    def decoded(column: PeriodColumn, spelling: Spelling | None) -> Spelling | None:
        if not spelling or spelling.number is None:
            return spelling
        # Within one year and beside no dates, a heading alone does not turn 202612 into a date.
        span = column.under if column.under in ("week", "month") and (length or named or len(years) > 1) else length
        return coded_date(spelling.number, span, column.raw.epoch)

    years = {number // 100 for number in numbers if is_year_code(number)}
    named = any(spelling.number is None for spelling in leading)
    coded = [bool(decoded(column, s)) for column in leaders for s in column.read]
    dated = named or 2 * sum(coded) > len(coded)
    for column in columns:
        numbered = [spelling and spelling.number is not None for spelling in column.spellings]
        codes = [spelling and is_year_code(spelling.number or 0) for spelling in column.spellings]
        if any(codes) and not {length, column.under} & {"month", "week"} and (dated or len(years) > 1):
            column.give_up(codes, 'could be a month or a week of its year. Set period_length = "month" or "week".')
        elif dated:
            column.spellings = [decoded(column, spelling) for spelling in column.spellings]
            column.reject(
                [was and not now for was, now in zip(numbered, column.spellings, strict=True)],
                f"is not a date, as other periods in {first}demand or supply are. Write all periods one way.",
            )
        elif leading and column.is_bound and all(spelling.number is None for spelling in column.read):
            if column.read:
                detail = f"{column.first(column.spellings)} is a date, but the periods are numbers, so it is not used."
                column.raw.warn("unused_column", f"{detail} Write all periods one way.")
            column.spellings = [None] * len(column.spellings)
        elif leading:
            column.reject(
                [spelling and spelling.number is None for spelling in column.spellings],
                f"is a date, but the periods in {first}demand and supply are numbers. Write all periods one way.",
            )


def _code_length(leaders: list[PeriodColumn], numbers: set[int]) -> Length | None:
    """What codes such as 202612 count. Within one year and beside no dates they can stay numbers."""
    codes = sorted(filter(is_year_code, numbers))
    days = {s.day for column in leaders for s in column.read if s.day}
    if not codes or (codes[0] // 100 == codes[-1] // 100 and not days):
        return None
    # Thirteen periods to the year are neither.
    highest = max(code % 100 for code in codes)
    if highest > 13:
        return "week"
    if days:
        return inferred_length(days) if len(days) > 1 else None
    return "month" if highest == 12 else None
