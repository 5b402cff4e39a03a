"""The three sets of tables that BI tools read, and where each lies in the output folder.

Each is replaced whole and on its own, so each has its own dimensions. No two tables share a name, since in PostgreSQL
they share a schema.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from rollplan.data.tables.backtest import BACKTEST_DIMENSIONS, BACKTEST_TABLES
from rollplan.data.tables.comparison import COMPARISON, COMPARISON_KPIS, COMPARISON_PERIODS
from rollplan.data.tables.declaration import Table
from rollplan.data.tables.results import RESULT_TABLES


@dataclass(frozen=True)
class Star:
    name: str
    database: str
    """Its DuckDB file."""
    parquet: str
    """Its folder, with a file for each table."""
    tables: Mapping[str, Table]
    """A column's `refers` names one of these."""


def _star(name: str, *tables: Table) -> Star:
    return Star(name, f"{name}.duckdb", f"{name}_parquet", {table.name: table for table in tables})


PLAN_STAR = Star("plan", "plans.duckdb", "parquet", RESULT_TABLES)
COMPARISON_STAR = _star("comparison", COMPARISON, COMPARISON_KPIS, COMPARISON_PERIODS)
BACKTEST_STAR = _star("backtest", *BACKTEST_TABLES, *BACKTEST_DIMENSIONS)
STARS = PLAN_STAR, COMPARISON_STAR, BACKTEST_STAR
