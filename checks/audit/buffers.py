"""Prices the forecast's error afresh, and compares each expected figure of `buffers` and `kpis`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import polars as pl

from rollplan.checks.audit.replay import Replay
from rollplan.checks.audit.verdict import Verdict
from rollplan.checks.rates import CELL
from rollplan.checks.wording import goods, number
from rollplan.data.tables.figures import apart

_KEY = ["period", *CELL]
_ROUNDING = 1e-9
"""Of a share, or of the terms of a mean."""
_RATE = "expected_fill_rate"


def unhedged(results: Mapping[str, pl.LazyFrame]) -> Verdict:
    figures = {"buffers": "period", "error_shapes": "shape", "kpis": _RATE}
    counts = (results[table].select(table=pl.lit(table), count=pl.count(column)) for table, column in figures.items())
    return Verdict(
        "no hedge",
        "results",
        "nothing is expected without hedge",
        pl.concat(counts).filter(pl.col("count") > 0).collect(),
        lambda row: f"{row['table']} has expected figures on {row['count']:,} rows, with hedge = false",
    )


class Shapes:
    """The distributions of the error, each with its sums from a point upwards."""

    def __init__(self, rows: pl.DataFrame) -> None:
        chance = pl.col("probability")
        self._rows = rows.sort("error").with_columns(
            tail=chance.cum_sum(reverse=True).over("shape"),
            moment=(chance * pl.col("error")).cum_sum(reverse=True).over("shape"),
        )
        self.numbers = rows["shape"].unique()

    def verdict(self) -> Verdict:
        sums = self._rows.group_by("shape").agg(
            total=pl.sum("probability"), least=pl.min("probability"), repeats=pl.len() - pl.n_unique("error")
        )
        return Verdict(
            "probabilities",
            "error_shapes",
            "each shape gives each error once, with probabilities that add up to 1",
            sums.filter(((pl.col("total") - 1).abs() > _ROUNDING) | (pl.col("least") < 0) | (pl.col("repeats") > 0)),
            lambda row: (
                f"those of shape {row['shape']} add up to {apart(row['total'], 1)[0]}, the least is "
                f"{number(row['least'])}, and {row['repeats']:,} errors are repeated"
            ),
        )

    def excess(self, rows: pl.DataFrame, bias: pl.Expr, deviation: pl.Expr, cover: pl.Expr) -> pl.Series:
        """For each row, the mean of max(0, bias + deviation × error − cover): the loss function.

        Only errors above (cover − bias) / deviation count, so one look-up gives the two sums that it needs.
        """
        over, spread = pl.col("over"), pl.col("spread")
        points = rows.select("shape", over=bias - cover, spread=deviation).with_row_index()
        uncertain = points.filter(spread > 0).with_columns(error=-over / spread).sort("error")
        found = uncertain.join_asof(self._rows, on="error", by="shape", strategy="forward", check_sortedness=False)
        means = found.select((over * pl.col("tail") + spread * pl.col("moment")).fill_null(0)).to_series()
        return points["over"].scatter(found["index"], means).clip(0)


def verdicts(replay: Replay, shapes: Shapes) -> Iterator[Verdict]:
    plan = replay.ledger.select(
        *_KEY, held="stock", wanted="demand", short=pl.col("backlog") + pl.col("lost"), served="served"
    )
    rows = replay.results["buffers"].join(plan, on=_KEY, how="left")
    rows = rows.with_columns(pl.col("held", "wanted", "short", "served").fill_null(0))
    known = pl.col("shape").is_in(shapes.numbers.implode())
    sound = (pl.col("exposure") >= 1) & ((pl.col("deviation") == 0) | ((pl.col("deviation") > 0) & known))
    yield Verdict(
        "error",
        "buffers",
        "each has an exposure, a deviation and a shape that exists",
        rows.filter(~sound.fill_null(False)),
        lambda row: (
            f"{goods(row)} has an exposure of {row['exposure']}, a deviation of {number(row['deviation'])} "
            f"and the shape {row['shape']}"
        ),
    )
    rows = _priced(replay, rows.filter(sound), shapes)
    yield _compare(rows, "stock", "held", replay.slack(pl.col("held")))
    yield _compare(rows, "demand", "wanted", replay.slack(pl.col("wanted")))
    yield _compare(rows, "expected_shortage", "shortage", pl.col("rounding"))
    yield _compare(rows, _RATE, "rate", 2 * pl.col("rounding") / pl.col("wanted"))
    yield _given_deviations(replay)
    yield _overall(replay, plan, hedges=bool(len(shapes.numbers) or len(rows)))


def _priced(replay: Replay, rows: pl.DataFrame, shapes: Shapes) -> pl.DataFrame:
    bias, deviation, wanted = pl.col("bias"), pl.col("deviation"), pl.col("wanted")
    net = pl.col("held") - pl.col("short")
    rows = rows.with_columns(shortage=shapes.excess(rows, bias, deviation, net), earlier=pl.lit(0.0))
    if replay.settings.on_shortage != "lost":
        # What is still owed for earlier periods is no miss of this period's demand.
        share = 1 - 1 / pl.col("exposure")
        rows = rows.with_columns(earlier=shapes.excess(rows, bias * share, deviation * share.sqrt(), net + wanted))
    missed = (pl.col("shortage") - pl.col("earlier")).clip(0, wanted)
    size = pl.sum_horizontal("held", "short", "served", bias.abs(), deviation)
    return rows.with_columns(
        rate=pl.when(wanted > 0).then(1 - missed / wanted), rounding=replay.slack(size) + _ROUNDING * size
    )


def _differs(stated: pl.Expr, true: pl.Expr, rounding: pl.Expr | float) -> pl.Expr:
    """A blank differs from any number, and so does NaN."""
    return ((stated - true).abs() > rounding).fill_null(stated.is_null() != true.is_null())


def _compare(rows: pl.DataFrame, column: str, true: str, rounding: pl.Expr) -> Verdict:
    return Verdict(
        f"buffer {column}",
        "buffers",
        f"{column} follows from the plan",
        rows.filter(_differs(pl.col(column), pl.col(true), rounding)),
        lambda row: "{}: {} is {}, but the plan gives {}".format(goods(row), column, *apart(row[column], row[true])),
    )


def _given_deviations(replay: Replay) -> Verdict:
    given = replay.during(replay.tables["demand"]).filter(pl.col("deviation") > 0)
    given = given.group_by(_KEY).agg(given=pl.max("deviation"))
    both = given.join(replay.results["buffers"].select(*_KEY, "deviation"), on=_KEY, how="left")
    return Verdict(
        "given deviation",
        "buffers",
        "each deviation in demand has a buffer that allows for at least as much",
        both.filter(pl.col("deviation").fill_null(0) < pl.col("given") * (1 - _ROUNDING)),
        lambda row: "{} has a deviation of {} in demand, but {} in buffers".format(
            goods(row), *apart(row["given"], row["deviation"])
        ),
    )


def _overall(replay: Replay, plan: pl.DataFrame, hedges: bool) -> Verdict:
    """A plan with too few errors to measure hedges nothing, and need not state a rate."""
    wanted = pl.col("wanted")
    rows = plan.join(replay.results["buffers"].select(*_KEY, _RATE), on=_KEY, how="left")
    missed = pl.coalesce((1 - pl.col(_RATE)) * wanted, pl.min_horizontal(wanted, "short"))
    periods = rows.group_by("period").agg(wanted.sum(), missed=missed.sum())
    stated = replay.results["kpis"].filter(pl.col(_RATE).is_not_null() | hedges).join(periods, on="period", how="left")
    rates = stated.with_columns(true=pl.when(wanted > 0).then(1 - pl.col("missed") / wanted).otherwise(1.0))
    return Verdict(
        _RATE,
        "kpis",
        f"{_RATE} follows from the plan",
        rates.filter(_differs(pl.col(_RATE), pl.col("true"), _ROUNDING)),
        lambda row: "{} is {}, but the plan gives {}".format(_RATE, *apart(row[_RATE], row["true"])),
    )
