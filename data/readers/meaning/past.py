"""`history` and `forecasts`: which of their rows can speak for a whole period, and for a series of the network."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise
from statistics import median

import polars as pl

from rollplan.data.readers import limits
from rollplan.data.readers.cells.dates import days_of
from rollplan.data.readers.cells.period_column import PeriodColumn
from rollplan.data.readers.meaning.placing import covered, ordinal
from rollplan.data.readers.messages import listed, quoted, suggestion
from rollplan.data.readers.raw import RawTable
from rollplan.data.tables.calendar import MEAN_DAYS, Calendar
from rollplan.data.tables.figures import counted
from rollplan.data.tables.inputs import PAST
from rollplan.data.tables.project import ROW

_AWAY = "days from made"
_HOLIDAY = 0.06
"""The share of a period's trading days that may be missing at its edge: one day of a month, and none of a week."""
_FULL_PERIOD = 8
"""Rows. Where the usual period has as many, one with none is no chance."""


def drop_strangers(tables: Sequence[RawTable]) -> None:
    """A closed shop or a dead item stays in the sales for years, and must not come back into the network."""
    for raw in tables:
        for name in ("site", "product") if raw.table.name in PAST and "product" in raw.frame else ():
            known = {
                each
                for other in tables
                for column in other.columns("name")
                if other.table.name not in PAST and other.table[column].domain == name
                for each in other.frame[column].drop_nulls().unique()
            }
            stranger = ~pl.col(name).is_in(pl.Series(sorted(known), dtype=pl.String).implode())
            rows = raw.frame.filter(stranger)
            if rows.is_empty() or any(finding.blocks for other in tables for finding in other.findings):
                continue
            names = rows[name].unique(maintain_order=True)
            raw.warn(
                "unused",
                f"{raw.place(rows, name)}: no other table has the {name} {listed(map(quoted, names))}, so "
                f"{counted(rows[ROW].n_unique(), 'row')} left out.{suggestion(names[0], known)} "
                f"Correct the name, or choose the rows to keep under [rows.{raw.table.name}].",
            )
            raw.leave_out(stranger, f"no other table has the {name}")


def whole_periods(column: PeriodColumn, calendar: Calendar) -> range:
    """The positions from the first period that `history` covers in full to the last."""
    positions = [at for spelling in column.read for at in covered(spelling, calendar)]
    first, last = min(positions), max(positions)
    cells = [s for s in column.read if s.day and s.day.year < 9990]
    if not cells or all(s.span == calendar.length for s in cells):
        return range(first, last + 1)
    spans = [(begin.toordinal(), end.toordinal()) for begin, end in map(days_of, cells)]
    days = sorted({day for begin, end in spans for day in range(begin, end + 1)})
    # A shop that is shut at weekends has finished its week on Friday.
    trading = {day % 7 for day in days} if days[-1] - days[0] >= 13 else set(range(7))
    usual_gap = median([after - before - 1 for before, after in pairwise(days)] or [0])

    def lacks(position: int) -> bool:
        period = range(ordinal(calendar.period(position)), ordinal(calendar.period(position + 1)))
        open_days = [day for day in period if day % 7 in trading]
        missing = sum(not days[0] <= day <= days[-1] for day in open_days)
        return missing > max(usual_gap, _HOLIDAY * len(open_days))

    return range(first + lacks(first), last + 1 - lacks(last))


def settle_history(column: PeriodColumn, calendar: Calendar, start: int, chosen: bool) -> None:
    """Once the rows are on their periods. `chosen` is whether the setting gave the start, and not this table."""
    raw, at, unit = column.raw, calendar.positions(pl.col("period")), calendar.length or "period"
    if not column.read or raw.frame.is_empty():
        return
    whole = whole_periods(column, calendar)
    cut = raw.frame.filter(at >= whole.stop)
    if cut.height and (whole.stop < start or not chosen):
        end = max(days_of(spelling)[1] for spelling in column.read)
        last_day = date.fromordinal(ordinal(calendar.period(whole.stop + 1))) - timedelta(days=1)
        raw.warn(
            "history",
            f"{raw.place(cut, 'period')}: the rows end on {end}, inside the {unit} of {calendar.period(whole.stop)}. "
            f"That {unit} would pass for a slump, so it is left out. If it is complete, add a row with a quantity of 0 "
            f"for {last_day}.",
        )
    raw.leave_out((at < whole.start) | (at >= whole.stop), f"its {unit} is incomplete")
    longest = max((s.span for s in column.read if s.span), key=MEAN_DAYS.__getitem__, default=None)
    if calendar.length and longest and MEAN_DAYS[longest] > MEAN_DAYS[calendar.length]:
        raw.warn(
            "history",
            f"{raw.label} is by {longest}, and is spread evenly over {unit}s, so demand seems steadier than it is. "
            f"Give it by {unit}.",
        )
    counts = raw.frame.filter(at < start).group_by(at.alias("at")).agg(pl.len(), pl.col(ROW).min()).sort("at")
    if counts.height:
        _check_end(raw, calendar, start - 1 - counts["at"][-1], calendar.period(counts["at"][-1]))
        _check_holes(raw, calendar, counts)


def _check_end(raw: RawTable, calendar: Calendar, missing: int, last: object) -> None:
    """One period may be missing, as when next month is planned before this one is over."""
    if missing > (7 if calendar.length == "day" else 1):
        raw.warn(
            "history",
            f"{raw.label} ends with {last}, which leaves {counted(missing, calendar.length or 'period')} before the "
            "start that the plan knows nothing of. Bring it up to date.",
        )


def _check_holes(raw: RawTable, calendar: Calendar, counts: pl.DataFrame) -> None:
    """`counts` has the number of rows, and the first, of each position that has any."""
    holes = counts.with_columns(empty=pl.col("at").diff() - 1).with_row_index().filter(pl.col("empty") > 0)
    if holes.is_empty():
        return
    widest, unit = holes.sort("empty").row(-1, named=True), calendar.length or "period"
    first, last = calendar.period(widest["at"] - widest["empty"]), calendar.period(widest["at"] - 1)
    # The stray is on the side that has fewer periods.
    row = counts[ROW][widest["index"] - (2 * widest["index"] < counts.height)]
    found = f"{raw.label} has no row for {first}" + (f" to {last}" if first != last else "")
    if widest["empty"] > limits.EMPTY_PERIODS[calendar.length]:
        raw.error(
            "history", f"{found}. Is the period on row {row} mistyped? If not, leave out the rows before the gap."
        )
    elif widest["empty"] > 7 * (unit == "day") and counts.select(pl.col("len").median() >= _FULL_PERIOD).item():
        raw.warn(
            "history",
            f"{found}, so nothing was wanted then. If rows are missing, add them. If not, add a row with a quantity "
            f"of 0 for each such {unit}.",
        )


def settle_forecasts(column: PeriodColumn, calendar: Calendar) -> None:
    """`column` is `made`, and `period` is on the calendar. Leaves one forecast for each period made and each cell."""
    raw, made, period = column.raw, pl.col("made"), calendar.positions(pl.col("period"))
    positions = [covered(s, calendar)[0] if s else None for s in column.spellings]
    into = [
        s.day.toordinal() - ordinal(calendar.period(at)) if s and s.day and not s.span and at is not None else 0
        for s, at in zip(column.spellings, positions, strict=True)
    ]
    raw.frame = raw.frame.with_columns(made.alias(_AWAY))
    raw.recode("made", column.values, pl.Series(positions, dtype=pl.Int32))
    raw.recode(_AWAY, column.values, pl.Series(into, dtype=pl.Int32))
    if (early := raw.frame.filter(period < made)).height:
        raw.warn(
            "period",
            f"{raw.place(early, 'period')}: {early['period'][0]} was over when this forecast was made, so "
            f"{counted(early[ROW].n_unique(), 'row')} left out. If made and period are the wrong way round, swap their "
            "headings. If not, delete such rows.",
        )
        raw.leave_out(period < made, "its period was over when it was made")

    # A forecast of 28 December that begins with January says nothing of December, and no row would count as 0.
    lag = raw.frame.select((period - made).min()).item() or 0
    if lag and raw.frame["made"].n_unique() > 1:
        raw.notes.append(f"each forecast counts as made {counted(lag, 'period')} later, where its rows begin")
    else:
        lag = 0
    late = ((pl.col(_AWAY) > 0) & ((period - made).min().over("made", _AWAY) > lag)).fill_null(False)
    days = round(MEAN_DAYS[calendar.length or "day"])
    away = pl.when(late).then((days - pl.col(_AWAY)).clip(1) - 0.5).otherwise(_AWAY)
    raw.frame = raw.frame.with_columns(
        calendar.periods(made + lag + late.cast(pl.Int32)).alias("made"), away.alias(_AWAY)
    )
    if any(into):
        further = pl.col(_AWAY) > pl.col(_AWAY).min().over(raw.table.key)
        raw.leave_out(further, "another forecast was made nearer the start of that period")
    raw.frame = raw.frame.drop(_AWAY)
