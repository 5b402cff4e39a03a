"""Loads and production runs, as two kinds of one thing: it starts, and brings goods after a lead time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations

import polars as pl

from rollplan.data.readers.messages import quoted
from rollplan.data.tables.figures import number
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import Inputs
from rollplan.data.warehouse.wording import Row


@dataclass(frozen=True)
class Activity:
    noun: str
    result: str
    firm: str
    """The input table that says what is to start, and what has started."""
    terms: str
    """The input table with its `lead_time`."""
    owner: tuple[str, ...]
    """The columns of its lane or its process."""
    ends: str
    """The column of the period in which the goods are there."""
    field: str
    """Where `Inputs` has those that an earlier plan left under way."""
    stored: str
    """The table in which the warehouse has those that started before a run."""
    under_way: str
    name: Callable[[Row], str]
    """The lane or the process, in words."""

    @property
    def key(self) -> list[str]:
        return list(INPUT_TABLES[self.firm].key)

    @property
    def columns(self) -> list[str]:
        """Those of its result table."""
        return [*self.key, "quantity", self.ends]

    def describe(self, row: Row) -> str:
        product = f", {quoted(row['product'])}" if "product" in self.key else ""
        return f"{row['period']} {self.name(row)}{product}: {number(row['quantity'])}"

    def carried(self, inputs: Inputs) -> pl.DataFrame | None:
        rows: pl.DataFrame | None = getattr(inputs, self.field)
        return rows

    def carrying(self, inputs: Inputs, more: pl.DataFrame) -> Inputs:
        """The inputs, with these under way as well."""
        rows = self.carried(inputs)
        rows = more if rows is None else pl.concat([rows, more], how="diagonal_relaxed")
        return replace(inputs, **{self.field: rows})  # type: ignore[arg-type]

    def past_rows(self, inputs: Inputs) -> pl.DataFrame:
        """The firm rows before the first planned period. Leaves faulty ones for the checks to report."""
        past = pl.col("period") < inputs.calendar.period(inputs.start)
        rows = inputs.tables[self.firm].drop_nulls([name for name in self.key if name != "mode"])
        return rows.filter(past, pl.col("quantity") >= 0, pl.col("quantity").is_finite())

    def past_firm(self, inputs: Inputs) -> pl.DataFrame:
        """`past_rows`, with `columns`. Of the rows with a lead time, the most specific one holds."""
        rows = self.past_rows(inputs).select(*self.key, "quantity", lead_time=pl.lit(None, pl.Int64))
        timed = inputs.tables[self.terms].drop_nulls("lead_time")
        optional = [name for name in INPUT_TABLES[self.terms].key if name not in self.owner]
        for named in (names for size in range(len(optional), -1, -1) for names in combinations(optional, size)):
            layer = timed.filter(pl.col(name).is_not_null() == (name in named) for name in optional)
            key = [*self.owner, *named]
            rows = rows.join(layer.group_by(key).agg(found=pl.max("lead_time")), on=key, how="left", nulls_equal=True)
            rows = rows.with_columns(pl.coalesce("lead_time", "found")).drop("found")
        ends = inputs.calendar.positions(pl.col("period")) + pl.col("lead_time").fill_null(0)
        return rows.with_columns(inputs.calendar.periods(ends).alias(self.ends)).select(self.columns).sort(self.key)


def _lane(row: Row) -> str:
    mode = f" by {quoted(row['mode'])}" if row["mode"] else ""
    return f"{quoted(row['origin'])} to {quoted(row['destination'])}{mode}"


def _process(row: Row) -> str:
    return f"{quoted(row['process'])} at {quoted(row['site'])}"


LOADS = Activity(
    noun="load",
    result="shipments",
    firm="firm_shipments",
    terms="lanes",
    owner=("origin", "destination", "mode"),
    ends="arrives",
    field="carried",
    stored="past_loads",
    under_way="on the road",
    name=_lane,
)
RUNS = Activity(
    noun="production run",
    result="production",
    firm="firm_production",
    terms="production",
    owner=("site", "process"),
    ends="ready",
    field="running",
    stored="past_runs",
    under_way="under way",
    name=_process,
)
ACTIVITIES = LOADS, RUNS
