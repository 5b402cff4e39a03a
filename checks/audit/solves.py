"""Whether what each solve claims to have proven hangs together."""

from __future__ import annotations

import math
from collections.abc import Iterator

import polars as pl

from rollplan.checks.audit.units import coin, grain
from rollplan.checks.audit.verdict import Verdict
from rollplan.checks.rates import coded
from rollplan.checks.wording import Row, number
from rollplan.data.tables.figures import apart
from rollplan.data.tables.project import Inputs


def verdicts(inputs: Inputs, solves: pl.LazyFrame, inventory: pl.LazyFrame) -> Iterator[Verdict]:
    rows = coded(solves, inputs.calendar).collect()
    # A solve that was stopped early may have no bound, and so no finite gap.
    bound, gap = pl.col("bound").fill_null(-math.inf), pl.col("gap").fill_null(math.inf)
    size, distance = pl.col("objective").abs(), pl.col("objective") - bound
    rounding = 1e-5 * coin(inputs) + 1e-6 * size
    true = pl.when(size > 0).then(distance.clip(0) / size).otherwise(0)
    allowed = inputs.settings.gap + inputs.settings.steady
    consistent = (gap == true) | (true.is_finite() & ((gap - true).abs() <= 1e-9 * (1 + true)))
    yield Verdict(
        "gap",
        "solves",
        "each gap follows from its objective and bound",
        rows.filter(~consistent | (distance < -rounding)),
        lambda row: f"{_proof(row)} do not give a gap of {number(row['gap'])}",
    )
    yield Verdict(
        "optimal",
        "solves",
        "each that is called optimal is within the gap that was asked for",
        rows.filter(pl.col("status") == "optimal", distance > allowed * size + rounding),
        lambda row: f"the status is optimal, but {_proof(row)} are not within {number(allowed)}",
    )
    yield from _shortage(inputs, rows, inventory)


def _shortage(inputs: Inputs, rows: pl.DataFrame, inventory: pl.LazyFrame) -> Iterator[Verdict]:
    """A window's later periods may not be committed, so its shortage can be more than the plan shows, but not less."""
    short = inventory.group_by("period").agg(shown=(pl.col("backlog") + pl.col("lost")).sum())
    by_period = coded(short, inputs.calendar).collect().sort("period")
    rows = rows.sort("period")
    by_solve = by_period.join_asof(rows.select("period", solve="period"), on="period").group_by("solve")
    rows = rows.join(by_solve.agg(pl.sum("shown")), left_on="period", right_on="solve", how="left")
    shortage, least, shown = pl.col("shortage"), pl.col("shortage_bound").fill_null(0), pl.col("shown").fill_null(0)
    rounding = 1e-4 * grain(inputs) + 1e-6 * shortage
    yield Verdict(
        "shortage",
        "solves",
        "each shortage is at least its bound, and at least what its committed periods show",
        rows.with_columns(least=pl.max_horizontal(least, shown)).filter(pl.col("least") > shortage + rounding),
        lambda row: "the shortage is {}, but its bound or its plan has {}".format(
            *apart(row["shortage"], row["least"])
        ),
    )
    is_unproven = (shortage - least > inputs.settings.gap * shortage + rounding) & (inputs.settings.service == "first")
    yield Verdict(
        "least shortage",
        "solves",
        "each that is called optimal has proven its shortage, if service comes first",
        rows.with_columns(least=least).filter(pl.col("status") == "optimal", is_unproven),
        lambda row: f"it is optimal at a shortage of {number(row['shortage'])} and a bound of {number(row['least'])}",
    )


def _proof(row: Row) -> str:
    return f"an objective of {number(row['objective'])} and a bound of {number(row['bound'])}"
