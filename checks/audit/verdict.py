"""What one rule of the audit found, and how much rounding it forgives."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from rollplan.checks.wording import Row


@dataclass(frozen=True)
class Verdict:
    rule: str
    table: str
    claim: str
    """What is true when no row is broken."""
    broken: pl.DataFrame
    say: Callable[[Row], str]


def slack(size: pl.Expr, unit: pl.Expr | float = 1.0) -> pl.Expr:
    """The rounding to allow in a sum of this size, to which one unit of goods adds at least `unit`.

    It covers a solver's tolerance, and stays under a unit for as long as a float can count units.
    """
    solver = pl.min_horizontal(1e-5 * pl.max_horizontal(1.0, unit) + 1e-11 * size, 0.25 * unit)
    return pl.max_horizontal(solver, 1e-14 * size)


def differs(stated: pl.Expr, true: pl.Expr, size: pl.Expr) -> pl.Expr:
    """For money. `size` is the sum of the terms before any cancel."""
    return (stated - true).abs() > 1e-11 * size
