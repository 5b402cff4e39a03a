"""Put each row on the periods that its date spans. An amount is shared out among them by days.

310 for January 2027, in weeks from Monday, gives 30 to the week of 28 December, which has three of its days, and 70 to
each of the next four.
"""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from rollplan.data.readers.cells.dates import Spelling, days_of
from rollplan.data.readers.cells.period_column import PeriodColumn
from rollplan.data.readers.cells.spans import ends_month
from rollplan.data.readers.cells.units import rate_in
from rollplan.data.readers.messages import listed
from rollplan.data.readers.raw import ACROSS, RawTable
from rollplan.data.tables.calendar import MEAN_DAYS, Calendar, Period
from rollplan.data.tables.project import ROW

FIRST, DAYS, SPAN, PERIOD_DAYS = "first day", "days in period", "days in span", "days of period"
"""Of a row with a date: the first day that it stands for, how many of its days are in this period, how many it has in
all, and how many the period has. A numbered period counts as one day."""
SHARED = pl.col(DAYS) < pl.col(SPAN)
"""The row's other days are in other periods."""
_BEFORE, _PER = "days before", "days of amount"
_RUNNING, _WHOLE = "running sum", "whole amount"
_LAST_DAY = date(9990, 1, 1)


def covered(spelling: Spelling, calendar: Calendar) -> range:
    """The positions of the periods that a cell has a part in."""
    if spelling.day is None:
        at = calendar.position(spelling.number or 0)
        return range(at, at + 1)
    first, last = days_of(spelling) if spelling.day < _LAST_DAY else (_LAST_DAY, _LAST_DAY)
    if spelling.span == calendar.length == "week":
        # A week is never split between two. One that is known to start on another day goes where most of it lies.
        first = last = first + timedelta(days=3) if spelling.edge else first
    return range(calendar.position(first), calendar.position(last) + 1)


def ordinal(period: Period) -> int:
    return period.toordinal() if isinstance(period, date) else period


def place(column: PeriodColumn, calendar: Calendar, whole_units: bool) -> None:
    """A table whose rows may have to be weighed against each other gains `FIRST` and the counts of days."""
    raw, amount = column.raw, column.raw.table.amount
    amount = amount if amount and amount in raw.frame else None
    rate = rate_in(raw.units.get(amount or "", ""))
    counts = dict.fromkeys(("cell", FIRST, DAYS, SPAN, PERIOD_DAYS, _BEFORE), pl.Int32())
    types = {"placed": calendar.dtype, **counts, _PER: pl.Float64()}
    parts = pl.DataFrame(list(_parts(column, calendar, rate)), types, orient="row")
    cells = column.values.gather(parts["cell"])
    shared = parts.select((pl.col(DAYS) != pl.col(_PER)).any()).item()
    if shared:
        raw.notes.append(f"amounts are spread by days over {calendar.length}s" if amount else "values hold over spans")
    elif parts.select((pl.col(DAYS) < pl.col(PERIOD_DAYS)).any()).item():
        raw.notes.append(f"each date counts to its {calendar.length}")
    if raw.table.adds_up and not shared and len({spelling.span for spelling in column.read}) < 2:
        if not (parts["placed"].dtype == column.values.dtype and parts["placed"].equals(column.values)):
            raw.recode("period", cells, parts["placed"])
        return
    parts = parts.drop("cell").with_columns(period=cells)
    rows = raw.frame.with_columns(_running(raw, amount)) if amount and shared else raw.frame
    rows = rows.join(parts, on="period", how="left", maintain_order="left_right").with_columns(period="placed")
    if amount and shared:
        # Hours of a line need not be whole, and a rate has no sum to keep.
        rounds = pl.col(_WHOLE) & (pl.col(_PER) == pl.col(SPAN)) & (whole_units and raw.table.name != "resources")
        upper, lower = pl.col(_RUNNING), pl.col(_RUNNING) - pl.col(amount)
        if "order_cost" in rows:
            # One order is paid once: with the first part that brings goods.
            earlier = _up_to(pl.col(amount), pl.col(_BEFORE), rounds).fill_null(0)
            rows = rows.with_columns(order_cost=pl.when(earlier == 0).then("order_cost"))
        if "deviation" in rows:
            # The parts' variances add up to the row's.
            rows = rows.with_columns(pl.col("deviation") * (pl.col(DAYS) / pl.col(_PER)).sqrt().fill_null(1))
        part = _share(upper, rounds) - _share(lower, rounds)
        part = pl.when(pl.col(DAYS) != pl.col(_PER)).then(part).otherwise(amount)
        rows = rows.with_columns(part.alias(amount)).drop(_RUNNING, _WHOLE)
    if rate and raw.account.units is not None:
        raw.account.units += float(rows["quantity"].sum()) - float(raw.frame["quantity"].sum())
    raw.frame = rows.drop("placed", _BEFORE, _PER)


def _parts(column: PeriodColumn, calendar: Calendar, rate: str | None) -> Iterator[tuple[object, ...]]:
    """For each distinct cell and each of its periods."""
    plain = [s.day for s in column.read if s.day and not s.span]
    # A period goes by its first day, and a month also by its last. A column of only such days speaks of whole periods.
    whole = all(calendar.period(calendar.position(day)) == day for day in plain) or (
        calendar.length == "month" and all(map(ends_month, plain))
    )
    for cell, spelling in enumerate(column.spellings):
        if not spelling:
            continue
        span = spelling.span or (calendar.length if whole else "day")
        for at in covered(spelling, calendar):
            begin, end = ordinal(calendar.period(at)), ordinal(calendar.period(at + 1))
            first, stop = begin, end
            if spelling.day and spelling.day < _LAST_DAY and span != calendar.length:
                first, stop = days_of(spelling)[0].toordinal(), days_of(spelling)[1].toordinal() + 1
            inside, before = min(end, stop) - max(begin, first), max(0, begin - first)
            per = MEAN_DAYS[rate] if rate and rate != span and spelling.day else stop - first
            yield calendar.period(at), cell, first, inside, stop - first, end - begin, before, per


def _running(raw: RawTable, amount: str) -> list[pl.Expr]:
    """Forty orders of 1 for a month are shared out as their sum is, and not each into its middle week.

    A part of one row may then be negative, and is netted off. Rows with a price of their own are rounded alone.
    """
    value, key = pl.col(amount), [name for name in raw.table.identity if name in raw.frame]
    whole = value == value.floor()
    if raw.table.adds_up and set(raw.columns("number")) <= {amount, "deviation"}:
        whole = whole.all().over(key)
        value = pl.when(whole).then(value.cum_sum().over(key)).otherwise(value)
    return [value.alias(_RUNNING), whole.alias(_WHOLE)]


def _share(amount: pl.Expr, rounds: pl.Expr) -> pl.Expr:
    return _up_to(amount, pl.col(_BEFORE) + pl.col(DAYS), rounds) - _up_to(amount, pl.col(_BEFORE), rounds)


def _up_to(amount: pl.Expr, days: pl.Expr, rounds: pl.Expr) -> pl.Expr:
    """What falls on the first days of the span. Rounding these running sums leaves whole parts that add up."""
    exact = amount * days / pl.col(_PER)
    return pl.when(rounds).then(exact.round(mode="half_away_from_zero")).otherwise(exact)


def check_overlaps(raw: RawTable) -> None:
    """A row for a quarter beside rows for its months, or a forecast beside its orders, may count goods twice."""
    if raw.table.name != "demand" or SPAN not in raw.frame or ACROSS in raw.frame:
        return
    kind = pl.sum_horizontal(pl.col(SPAN) > days for days in (1, 7, 31))
    key = [name for name in raw.table.key if name in raw.frame]
    rows = raw.frame.filter(pl.col("quantity") > 0, pl.col(SPAN).is_not_null())
    if rows.select(kind.n_unique()).item() < 2:
        return
    rows = rows.filter(kind.n_unique().over(key) > 1, (pl.col(DAYS) == pl.col(PERIOD_DAYS)).any().over(key))
    if rows.height:
        numbers = rows.join(rows.head(1), on=key, how="semi")[ROW].unique().sort()
        raw.warn(
            "added_rows",
            f"{raw.label} row {listed(numbers)}: a longer and a shorter time overlap for one site and product, and "
            "their quantities are added. If the longer includes the shorter, take that off it.",
        )
