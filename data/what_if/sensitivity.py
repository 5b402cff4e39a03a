"""The first solve's objective as each input moves."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import polars as pl

from rollplan.data.arrays.reasons.lateness import Lateness
from rollplan.data.tables.figures import amount, counted, significant

_COLUMNS = {
    "input": pl.String,
    "change": pl.Float64,
    "objective": pl.Float64,
    "difference": pl.Float64,
    "note": pl.String,
}
_DISTORTED = 0.1
"""The share of the step by which rounding may miss it before the row says so."""


@dataclass(frozen=True)
class Solved:
    objective: float
    bound: float
    timed_out: bool
    short: Lateness
    """In the periods that the solve commits."""

    @property
    def doubt(self) -> float:
        """How far below the objective the optimum may be."""
        slack = self.objective - self.bound
        return slack if slack > 1e-9 * abs(self.objective) else 0.0


@dataclass(frozen=True)
class Probe:
    input: str
    change: Fraction
    realised: float | None
    """The change in the input's total, after rounding. None if the solve sees no such input."""


@dataclass(frozen=True)
class Sensitivity:
    rows: pl.DataFrame
    base: Solved
    period: str
    warnings: tuple[str, ...]


def sensitivity_rows(base: Solved, probes: Sequence[tuple[Probe, Solved | str]]) -> pl.DataFrame:
    """In place of a solve, a probe may have the reason why there is none."""
    rows = []
    for probe, solved in probes:
        row: dict[str, object] = {"input": probe.input, "change": float(probe.change)}
        if isinstance(solved, str):
            row["note"] = solved
        else:
            row |= {"objective": solved.objective, "difference": solved.objective - base.objective}
            row["note"] = " ".join(_notes(base, probe, solved)) or None
        rows.append(row)
    return pl.DataFrame(rows, schema=_COLUMNS)


def _notes(base: Solved, probe: Probe, solved: Solved) -> Iterator[str]:
    if probe.realised is None:
        yield "The first solve has no such input."
        return
    if abs(probe.realised / probe.change - 1) > _DISTORTED:
        realised = significant(100 * probe.realised, 3, "+")
        yield f"Rounding to whole units makes the change {realised}%: try a larger step."
    if solved is base:
        return
    if solved.timed_out:
        yield f"Reached the time limit, at most {amount(solved.doubt)} above the optimum."
    elif (solved.doubt or base.doubt) and -base.doubt <= solved.objective - base.objective <= solved.doubt:
        yield "The difference is within the solves' gaps."
    now, before = solved.short, base.short
    if abs(more := now.late + now.lost - before.late - before.lost) > 1e-6:
        yield f"Shortage {'rises' if more > 0 else 'falls'} by {counted(abs(more), 'unit')}."
    if now.delay and (wait := counted(now.delay, "period")) != counted(before.delay or 1, "period"):
        yield f"Late units wait {wait} on average" + (f", against {amount(before.delay)}." if before.delay else ".")
