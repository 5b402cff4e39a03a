"""The order in which typed rows are given their meaning."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from rollplan.data.readers.cells.period_column import CALENDAR_TABLES, PeriodColumn
from rollplan.data.readers.meaning import apart, measures, past
from rollplan.data.readers.meaning.bills import read_bill
from rollplan.data.readers.meaning.capacity import add_days
from rollplan.data.readers.meaning.netting import net_off
from rollplan.data.readers.meaning.placing import check_overlaps, place
from rollplan.data.readers.meaning.service import as_shares
from rollplan.data.readers.meaning.strays import drop_faulty_strays
from rollplan.data.readers.meaning.validity import check_short_dates, read_bound, settle_levels
from rollplan.data.readers.raw import FAULTY, OWED, RawTable
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.inputs import FIRM
from rollplan.data.tables.project import ROW
from rollplan.data.tables.settings import Settings

_LONGEST_WAY = 400
"""Periods before the calendar in which a load or a run that is still under way may have begun."""


def interpret(
    tables: Sequence[RawTable],
    periods: Sequence[PeriodColumn],
    calendar: Calendar,
    start: int,
    settings: Settings,
    looks_back: bool = False,
) -> None:
    """Leaves each table with rows for single periods or for all, in periods and one unit, and with no negative."""
    dated = {column.raw.table.name: column for column in periods if column.name == "period"}
    demand = dated.get("history" if settings.forecast == "auto" else "demand")
    # Numbered periods are as long as `period_length` or their heading says.
    length = calendar.length or settings.period_length or (demand.span if demand else None)
    timed = [measures.convert_cells(raw, length) for raw in tables]
    for raw in tables:
        as_shares(raw)
        _drop_faulty(raw)
    past.drop_strangers(tables)
    for column in periods:
        if column.name == "period":
            place(column, calendar, settings.whole_units)
        elif column.is_bound:
            read_bound(column)
    for column in periods:
        if column.name == "made":
            past.settle_forecasts(column, calendar)
        elif column.raw.table.name == "history":
            past.settle_history(column, calendar, start, settings.start is not None or settings.forecast != "auto")
    timed += [measures.convert_rates(raw, length) for raw in tables]
    if demand and settings.period_length and not calendar.length and not any(timed):
        demand.raw.warn("calendar", "period_length has no effect, because the periods are numbers and not dates.")
    for raw in tables:
        if OWED in raw.frame:
            before = pl.lit(calendar.period(start - 1), calendar.dtype)
            raw.frame = raw.frame.with_columns(period=pl.when(OWED).then(before).otherwise("period"))
        drop_faulty_strays(raw)
        _drop_faulty(raw)
    measures.check_currencies(tables)
    measures.check_product_units(tables)
    measures.check_resource_units(tables)
    left = [
        period
        for name in (*FIRM, *["history"] * looks_back)
        if name in dated
        for period in dated[name].raw.frame["period"].drop_nulls().unique()
    ]
    earliest = max(min(0, calendar.position(min(left, default=calendar.first))), -_LONGEST_WAY)
    for raw in tables:
        read_bill(raw)
        apart.tell_apart(raw)
        if raw.table.name in dated:
            add_days(dated[raw.table.name], calendar)
            check_overlaps(raw)
            check_short_dates(raw, calendar)
        settle_levels(raw, calendar, earliest)
        net_off(raw, calendar.period(start), settings)
        apart.add_stock(raw)
        if settings.forecast == "auto" and raw.table.name in CALENDAR_TABLES and "period" in raw.frame:
            raw.leave_out(pl.col("period") >= calendar.period(calendar.size), "after the forecast's last period")


def _drop_faulty(raw: RawTable) -> None:
    if any(map(len, raw.faulty)):
        raw.leave_out(pl.col(ROW).is_in(pl.concat(raw.faulty).implode()), FAULTY)
