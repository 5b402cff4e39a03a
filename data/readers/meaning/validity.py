"""Levels, such as prices, hold over a span or from `valid_from` to `valid_to`. One row speaks for each period."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from rollplan.data.readers.cells.dates import days_of
from rollplan.data.readers.cells.period_column import PeriodColumn
from rollplan.data.readers.meaning.placing import DAYS, FIRST, PERIOD_DAYS, SHARED, SPAN, ordinal
from rollplan.data.readers.messages import listed
from rollplan.data.readers.raw import FAULTY, RawTable
from rollplan.data.tables.account import Entry
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.figures import counted
from rollplan.data.tables.project import ROW

FROM, TO = "valid_from", "valid_to"
_NEVER = 10**10
_RANK = "rank"


def read_bound(column: PeriodColumn) -> None:
    """As the number of a day, or of a numbered period."""
    bounds = [
        s and (s.number if s.day is None else days_of(s)[column.name == TO].toordinal() if s.day.year < 9990 else None)
        for s in column.spellings
    ]
    column.raw.recode(column.name, column.values, pl.Series(bounds, dtype=pl.Int64))


def settle_levels(raw: RawTable, calendar: Calendar, earliest: int) -> None:
    """`earliest` is the position of the first period whose levels matter: loads may have left before the calendar."""
    rows = raw.frame
    valid = pl.any_horizontal(False, *(pl.col(name).is_not_null() for name in (FROM, TO) if name in rows))
    if raw.table.adds_up or not rows.select((valid | SHARED if DAYS in rows else valid).any()).item():
        return
    counts = dict.fromkeys((FROM, TO, DAYS, SPAN, PERIOD_DAYS, FIRST), pl.Int64())
    types = {"period": calendar.dtype, **counts}
    rows = rows.with_columns(pl.lit(None, dtype).alias(name) for name, dtype in types.items() if name not in rows)
    raw.frame = rows.cast(pl.Schema(counts))
    _check_bounds(raw, valid)
    rows = raw.frame.with_columns(valid=valid, dated=pl.col("period").is_not_null())
    rows = rows.with_columns(pl.col(FROM).fill_null(-_NEVER), pl.col(TO).fill_null(_NEVER))
    owner = [name for name in raw.table.key if name in rows and name != "period"]
    if _blanks(rows, owner) and not rows["dated"].any():
        # A product's own row for all periods still outranks its lane's row, whenever that is valid.
        rows = rows.with_columns(valid=pl.col("valid") | pl.any_horizontal(pl.col(_blanks(rows, owner)).is_not_null()))
    rows = pl.concat([rows.filter(~pl.col("valid")), *_by_period(rows, owner, calendar, earliest)], how="diagonal")

    # First the row that holds on most of the period's days, then one for that very period, then the newest.
    holds = (2 * pl.col(DAYS) >= pl.min_horizontal(SPAN, PERIOD_DAYS)).fill_null(True)
    rows = rows.with_columns(holds=holds, lone=pl.lit(0)).with_columns(
        pl.struct("holds", "dated", FROM, ends=-pl.col(TO)).rank("dense").alias(_RANK)
    )
    owner = owner or ["lone"]
    key = [*owner, "period"]
    general = pl.col("period").is_null()
    named = [name for name in raw.columns("number", "whole", "name") if name not in key]
    rows = rows.with_columns(_winning(name, key) for name in named)
    # For a few of a period's days, no level is put above that of the row for all periods.
    levels = [name for name in named if name != raw.table.amount]
    rows = rows.with_columns(
        pl.when(pl.col("holds") | (pl.col("dated") & (name not in levels)))
        .then(name)
        .otherwise(pl.coalesce(pl.col(name).filter(general).drop_nulls().first().over(owner), name))
        for name in named
    )
    kept = rows.filter(pl.col(_RANK) == pl.col(_RANK).max().over(key))
    if raw.table.name == "production":
        # A process that exists for the last day of a month cannot make that month's goods.
        closed = pl.col("valid") & ~pl.col("holds")
        before = pl.lit(calendar.period(earliest - 1), calendar.dtype)
        gone = kept.filter(closed.all().over(owner)).unique(owner, keep="first").with_columns(period=before)
        kept = pl.concat([kept.filter(~closed), gone])
    _check_brief(raw, rows, calendar)
    raw.account.left_out.append(Entry("another row holds in its place", rows[ROW].unique()))
    raw.frame = kept.sort(ROW, "period").drop("valid", "dated", "holds", "lone", _RANK)


def check_short_dates(raw: RawTable, calendar: Calendar) -> None:
    """A price for one day takes its whole week from the row for all periods."""
    levels = [name for name in raw.columns("number", "whole") if name != raw.table.amount]
    if raw.table.adds_up or SPAN not in raw.frame or not levels:
        return
    owner = [name for name in raw.table.key if name in raw.frame and name != "period"]
    given, short = pl.any_horizontal(pl.col(levels).is_not_null()), pl.col(SPAN) < pl.col(PERIOD_DAYS)
    if not (raw.frame.select((given & short).any()).item() and raw.frame["period"].has_nulls()):
        return
    rows = raw.frame.filter(given, pl.col("period").is_not_null()).unique(
        [*owner, "period", FIRST], maintain_order=True
    )
    few = 2 * pl.col(DAYS).sum().over(*owner, "period") < pl.col(PERIOD_DAYS)
    if (rows := rows.filter(few, short, 2 * pl.col(DAYS) >= pl.col(SPAN))).height:
        length = calendar.length
        setting = f', or {raw.table.name} = "{length}" under [spans] in rollplan.toml' if rows[SPAN][0] == 1 else ""
        raw.warn(
            "period",
            f"{raw.place(rows, 'period')}: the date covers under half of its {length}, and is taken for its whole "
            f"{length} ({counted(rows.height, 'such row')}). To confirm that, write the {length} itself{setting}.",
        )


def _blanks(rows: pl.DataFrame, owner: Sequence[str]) -> list[str]:
    """The keys that some rows name and others leave blank."""
    return [name for name in owner if 0 < rows[name].null_count() < rows.height]


def _winning(name: str, key: Sequence[str]) -> pl.Expr:
    """Column by column, as between rows that name more or fewer keys. Rows of equal rank keep their own values."""
    value, rank = pl.col(name), pl.col(_RANK)
    best = value.sort_by(_RANK, descending=True).drop_nulls().first().over(key)
    return pl.when(value.is_not_null(), rank == rank.max().over(key)).then(value).otherwise(best).alias(name)


def _check_brief(raw: RawTable, rows: pl.DataFrame, calendar: Calendar) -> None:
    """A closure of two days would otherwise pass without a word, or close its whole week."""
    ends = pl.col(FROM).abs() < _NEVER, pl.col(TO).abs() < _NEVER
    # At the calendar's ends, a row may hold in periods that are not planned.
    within = pl.col(FROM) >= ordinal(calendar.first), pl.col(TO) < ordinal(calendar.period(calendar.size))
    brief = rows.filter("valid", *ends, *within, ~pl.col("holds").any().over(ROW))[ROW].unique().sort()
    if len(brief):
        raw.warn(
            "period",
            f"{raw.label} row {listed(brief)}, {TO}: valid for under half of any {calendar.length}, so it may "
            f"not count. Give the value for the whole {calendar.length}, valid from its first day to its last.",
        )


def _check_bounds(raw: RawTable, valid: pl.Expr) -> None:
    both, reversed_ = valid & pl.col("period").is_not_null(), pl.col(FROM) > pl.col(TO)
    for test, fault in (
        (both, "has a period as well as a validity. Leave the period blank, or else valid_from and valid_to."),
        (reversed_, "is valid until a time before it is valid from. Correct one of the two."),
    ):
        if (rows := raw.frame.filter(test)).height:
            more = f" So do {rows.height - 1:,} more." if rows.height > 1 else ""
            raw.error(
                "period", f"{raw.label} row {rows[ROW][0]}, {FROM if FROM in raw.headings else TO}: it {fault}{more}"
            )
            raw.leave_out(test, FAULTY)


def _by_period(rows: pl.DataFrame, owner: list[str], calendar: Calendar, earliest: int) -> list[pl.DataFrame]:
    """The rows with a validity, once for each of their periods. Those that never change stay single."""
    starts = [calendar.period(at) for at in range(earliest - 1, calendar.size + 2)]
    periods = pl.DataFrame(
        {"period": pl.Series(starts[:-1], dtype=calendar.dtype), "begin": map(ordinal, starts[:-1])}
    ).with_columns(end=pl.Series([ordinal(start) for start in starts[1:]]))
    begin, end = periods["begin"][1], periods["end"][-2]
    inside = (pl.col(TO) >= begin) & (pl.col(FROM) < end)
    throughout = (pl.col(FROM) <= begin) & (pl.col(TO) >= end - 1)
    changing = pl.col("dated") | (inside & ~throughout)
    # A row for one period outranks one for all. So where rows name different keys, all are treated alike.
    layered = _blanks(rows, owner)
    rows = rows.with_columns(changes=changing.any() if layered or not owner else changing.any().over(owner))
    rows = rows.filter("valid")
    steady = rows.filter(inside, ~pl.col("changes"))
    # A row that has run out stays, next to the calendar, so that its lane or process is still known.
    outside = rows.filter(~inside).with_columns(
        period=pl.when(pl.col(TO) < begin)
        .then(periods["period"][0])
        .otherwise(periods["period"][-1])
        .cast(calendar.dtype)
    )
    spread = rows.filter(inside, "changes").drop("period")
    spread = spread.join_where(periods[1:-1], pl.col(FROM) < pl.col("end"), pl.col(TO) >= pl.col("begin"))
    spread = spread.with_columns(
        (pl.min_horizontal("end", pl.col(TO) + 1) - pl.max_horizontal("begin", FROM)).alias(DAYS),
        (pl.col("end") - pl.col("begin")).alias(PERIOD_DAYS),
    )
    return [frame.drop("changes", "begin", "end", strict=False) for frame in (steady, outside, spread)]
