"""The rules that shipments and runs share: each starts in one period, ends after a lead time, and comes in lots."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import polars as pl

from rollplan.checks.audit.replay import TERMS, Replay
from rollplan.checks.audit.verdict import Verdict
from rollplan.checks.wording import Row, number

_QUANTITY, _MULTIPLE = pl.col("quantity"), pl.col("multiple")
_DUST = 1e-9


@dataclass(frozen=True)
class Activity:
    noun: str
    rules: tuple[str, str, str, str]
    """The names of its rules on units, the lead time, firm rows and the window's end."""
    table: str
    """The result table."""
    key: list[str]
    terms: str
    """The input table that has `TERMS`."""
    firm: str
    """The input table of those that are firm."""
    ends: str
    """The column of the period in which the goods are there."""
    verb: str
    """Says that they are."""
    say: Callable[[Row], str]


def verdicts(replay: Replay, activity: Activity, rows: pl.DataFrame, allowed: pl.DataFrame) -> Iterator[Verdict]:
    """`rows` have `TERMS`. `allowed` has the key and `least`: what may start although it ends too late."""
    noun, table, say, ends, verb = activity.noun, activity.table, activity.say, activity.ends, activity.verb
    units, lead_time, firm, in_time = activity.rules
    yield Verdict(
        units,
        table,
        "no quantity is negative, or fractional under whole_units",
        rows.filter((_QUANTITY < 0) | ((_QUANTITY.round() != _QUANTITY) & replay.settings.whole_units)),
        lambda row: f"{say(row)} is {'negative' if row['quantity'] < 0 else 'not whole'}",
    )
    yield Verdict(
        lead_time,
        table,
        f"each {verb} after its lead_time",
        rows.filter(pl.col(ends) != pl.col("period") + pl.col("lead_time")),
        lambda row: (
            f"{say(row)} {verb} in {replay.inputs.calendar.period(row[ends])}, "
            f"with a lead_time of {number(row['lead_time'])}"
        ),
    )
    rounding = replay.slack(_QUANTITY)
    yield Verdict(
        f"{noun} minimum",
        table,
        f"every {noun} is at least its min_quantity",
        rows.filter(_QUANTITY > 0, _QUANTITY.lt(pl.col("min_quantity") - rounding)),
        lambda row: f"{say(row)} is under its min_quantity of {number(row['min_quantity'])}",
    )
    remainder = (_QUANTITY - (_QUANTITY / _MULTIPLE).round() * _MULTIPLE).abs()
    yield Verdict(
        f"{noun} multiple",
        table,
        f"every {noun} is a whole number of its multiple",
        rows.filter(_MULTIPLE > 0, remainder > rounding),
        lambda row: f"{say(row)} is no multiple of {number(row['multiple'])}",
    )
    key = activity.key
    started = rows.join(due := _firm(replay, activity), on=key, how="semi").group_by(key).agg(_QUANTITY.sum())
    kept = due.join(started, on=key, how="left").with_columns(_QUANTITY.fill_null(0))
    yield Verdict(
        firm,
        table,
        f"every firm {noun} is kept",
        kept.filter(_QUANTITY.lt(pl.col("firm") - replay.slack(pl.col("firm")))),
        lambda row: f"{say(row)} is less than the firm {number(row['firm'])}",
    )
    late = rows.filter(pl.col(ends) >= _window_end(replay)).join(allowed.select(*key, "least"), on=key, how="left")
    yield Verdict(
        in_time,
        table,
        "only firm ones end after their window",
        late.filter(_QUANTITY.gt(pl.col("least").fill_null(0) + rounding)),
        lambda row: f"{say(row)} {verb} after its window's end, and is more than {activity.firm} calls for",
    )


def firm_lots(replay: Replay, activity: Activity) -> pl.DataFrame:
    """The key, `TERMS`, and the `least` quantity that keeps each firm row and the rules."""
    rows = replay.rates.attach(_firm(replay, activity).filter(pl.col("firm") > 0), activity.terms, *TERMS)
    return rows.with_columns(least=raised(replay, rows, pl.col("firm")))


def raised(replay: Replay, rows: pl.DataFrame, quantity: pl.Expr) -> pl.Expr:
    """The next quantity that the `TERMS` of these rows and `whole_units` permit."""
    step: pl.Expr = pl.when(_MULTIPLE > 0).then(_MULTIPLE)
    if replay.settings.whole_units:
        # The whole multiples of 5/2 are those of 5.
        sizes = rows.filter(_MULTIPLE > 0)["multiple"].unique()
        whole = {size: Fraction(size).limit_denominator(10**6).numerator or 1 for size in sizes}
        step = step.replace_strict(whole, default=1, return_dtype=pl.Float64).fill_null(1) if whole else pl.lit(1.0)
    least = pl.max_horizontal(quantity, "min_quantity")
    return ((least / step - _DUST).ceil() * step).fill_null(least)


def _firm(replay: Replay, activity: Activity) -> pl.DataFrame:
    return replay.during(replay.tables[activity.firm]).group_by(activity.key).agg(firm=_QUANTITY.sum())


def _window_end(replay: Replay) -> pl.Expr:
    """A solve commits only its first period, unless its window reaches the calendar's end."""
    size, settings = replay.inputs.calendar.size, replay.settings
    window = settings.window if settings.policy == "lookahead" else None
    return pl.min_horizontal(pl.col("period") + (window or size), size)
