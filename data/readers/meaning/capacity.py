"""The capacities of days and of shifts add up to that of a period."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from rollplan.data.readers.cells.period_column import PeriodColumn
from rollplan.data.readers.layout.headings import heading_key
from rollplan.data.readers.meaning.placing import DAYS, FIRST, PERIOD_DAYS, SPAN
from rollplan.data.readers.messages import SHOWN, quoted
from rollplan.data.readers.raw import ACROSS, RawTable
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.figures import number
from rollplan.data.tables.project import ROW

_CAPACITY = pl.col("capacity")
_GIVEN = _CAPACITY.is_not_null()
_DAY_0 = 719_163
"""The ordinal of 1 January 1970, from which Polars counts."""


def summed_over(raw: RawTable, key: Sequence[str], parts: Sequence[str]) -> None:
    """Each row of a key gets the sum of its distinct parts. Rows that repeat a part count once.

    Where they disagree the key is left as it is, for the checks to report.
    """
    sound = (_CAPACITY.drop_nulls().n_unique() < 2).over([*key, *parts]).all().over(key)
    counts = _GIVEN & pl.struct(*key, *parts, given=_GIVEN).is_first_distinct()
    rows = raw.frame.with_columns(counts=counts, sound=sound)
    total = _CAPACITY.filter("counts").sort().sum().over(key)
    rows = rows.with_columns(capacity=pl.when(_GIVEN, "sound").then(total).otherwise(_CAPACITY))
    raw.frame = rows.drop("counts", "sound")


def add_days(column: PeriodColumn, calendar: Calendar) -> None:
    raw = column.raw
    if "capacity" not in raw.frame or FIRST not in raw.frame or calendar.length in (None, "day"):
        return
    key = [name for name in raw.table.key if name in raw.frame]
    owner = [name for name in key if name not in ("period", "product")]
    always, place = pl.col("period").is_null(), [*owner, "period"]
    counts = _GIVEN & pl.struct(*key, FIRST, SPAN, given=_GIVEN).is_first_distinct()
    rows = raw.frame.with_columns(
        usual=_CAPACITY.filter(always).max().over(owner), general=always.any().over(owner), counts=counts
    ).with_columns(
        days=pl.col(DAYS).filter("counts").sum().over(key),
        others=pl.col(FIRST).n_unique().over(place) > pl.col(FIRST).filter(_GIVEN).n_unique().over(place),
    )
    dated = rows.filter(_GIVEN, ~always)
    _check_first_days(column, dated, calendar)
    if raw.table.amount != "capacity":
        return
    _check_lone_days(raw, dated, calendar)
    overlapping = dated.filter(pl.col("days") > pl.col(PERIOD_DAYS)).sort(SPAN, ROW).unique(key, keep="first")
    for row in overlapping.sort(ROW).head(SHOWN).iter_slices(1):
        raw.error(
            "period",
            f"{raw.place(row, 'capacity')}: another row gives a capacity for a longer time that includes "
            f"{_first_day(row)}. Give the capacity of each day in one row only.",
        )
    raw.frame = rows.drop("counts", "others")
    summed_over(raw, key, [FIRST, SPAN])
    # Where weeks or months leave some of a period's days open, the row for all periods speaks for those.
    rest = (pl.col(PERIOD_DAYS) - pl.col("days")) / pl.col(PERIOD_DAYS)
    partly = (pl.col(SPAN) > 1).any().over(key) & (rest > 0) & pl.col("general")
    capacity = pl.when(partly).then(_CAPACITY + pl.col("usual") * rest).otherwise(_CAPACITY)
    raw.frame = raw.frame.with_columns(capacity=capacity).drop("usual", "general", "days")


def _check_lone_days(raw: RawTable, dated: pl.DataFrame, calendar: Calendar) -> None:
    """Beside a row for all periods, one day's capacity leaves open what the other days have."""
    end = pl.col("period") + pl.duration(days=pl.col(PERIOD_DAYS))
    lone = dated.filter(pl.col(SPAN) == 1, pl.col("general") | pl.col("others"))
    lone = lone.filter(pl.col("days") < pl.business_day_count("period", end))
    length, table = calendar.length, raw.table.name
    for row in lone.head(SHOWN).iter_slices(1):
        raw.error(
            "period",
            f"{raw.place(row, 'capacity')}: {number(row['capacity'][0])} is for {_first_day(row)} alone, and it is "
            f"unclear what that leaves of the {length}'s capacity. Give that of the whole {length} instead, with "
            f'{table} = "{length}" under [spans] in rollplan.toml. Or give a row for each of its working days.',
        )


def _check_first_days(column: PeriodColumn, dated: pl.DataFrame, calendar: Calendar) -> None:
    """A holiday on a Monday is written just as its week is."""
    raw = column.raw
    if column.under or ACROSS in dated or "date" not in heading_key(raw.period_heading):
        return
    first = dated.filter(pl.col("general"), pl.col(SPAN) == pl.col(PERIOD_DAYS))
    if first.height:
        raw.warn(
            "period",
            f"{raw.place(first, 'capacity')}: {number(first['capacity'][0])} under {quoted(raw.period_heading)} is "
            f"taken for the whole {calendar.length} of {first['period'][0]}. If it is for that day alone, write the "
            f'{calendar.length}\'s instead. Then write {raw.table.name} = "{calendar.length}" under [spans] '
            "in rollplan.toml.",
        )


def _first_day(row: pl.DataFrame) -> object:
    return (row[FIRST] - _DAY_0).cast(pl.Date)[0]
