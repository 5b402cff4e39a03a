"""Whether what each solve claims to have proven hangs together."""

from __future__ import annotations

import math
from collections.abc import Iterator

import polars as pl

from rollplan.checks.audit.verdict import Verdict
from rollplan.checks.rates import coded
from rollplan.checks.wording import Row, number
from rollplan.data.tables.project import Inputs


def verdicts(inputs: Inputs, solves: pl.LazyFrame) -> Iterator[Verdict]:
    rows = coded(solves, inputs.calendar).collect()
    # A solve that was stopped early may have no bound, and so no finite gap.
    bound, gap = pl.col("bound").fill_null(-math.inf), pl.col("gap").fill_null(math.inf)
    size, distance = pl.col("objective").abs(), pl.col("objective") - bound
    rounding = 1e-5 + 1e-6 * size
    true = pl.when(size > 0).then(distance.clip(0) / size).otherwise(0)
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
        rows.filter(pl.col("status") == "optimal", distance > inputs.settings.gap * size + rounding),
        lambda row: f"the status is optimal, but {_proof(row)} are not within {number(inputs.settings.gap)}",
    )


def _proof(row: Row) -> str:
    return f"an objective of {number(row['objective'])} and a bound of {number(row['bound'])}"
