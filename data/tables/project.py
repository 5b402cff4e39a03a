"""A project once it has been read: typed tables, one spelling per name, and a calendar."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from rollplan.data.tables.account import Account
from rollplan.data.tables.calendar import Calendar, Period
from rollplan.data.tables.declaration import Table
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.settings import Settings

ROW = "source_row"
"""The column that holds the row number which the user sees in their editor."""


def schema(table: Table, calendar: Calendar) -> pl.Schema:
    """The declared columns of an input or result table."""
    types: dict[str, pl.DataType] = {
        "name": pl.String(),
        "text": pl.String(),
        "period": calendar.dtype,
        "number": pl.Float64(),
        "whole": pl.Int64(),
        "flag": pl.Boolean(),
        "time": pl.Datetime("us"),
        "date": pl.Date(),
    }
    return pl.Schema({column.name: types[column.kind] for column in table.columns})


@dataclass(frozen=True)
class Source:
    """Where a table came from."""

    label: str
    """As messages name it: `demand.csv`, or `plan.xlsx sheet Demand`."""
    reading: str = ""
    """How it was read, for `rollplan check`."""


@dataclass(frozen=True)
class Published:
    """The last published plan, from the `first` to the `last` period that it committed and tonight's calendar has."""

    run_id: int
    first: Period
    last: Period
    shipments: pl.DataFrame
    """The columns of `firm_shipments`, with the names as categories."""
    production: pl.DataFrame
    """Likewise of `firm_production`."""
    is_repeated: bool = False
    """Whether it was planned from the very inputs and settings of tonight."""


@dataclass(frozen=True)
class Inputs:
    settings: Settings
    calendar: Calendar
    """Has size 0 in a project of replenishment tables alone."""
    tables: Mapping[str, pl.DataFrame]
    """Every declared table, with every declared column and `ROW`. Blanks are null, a blank mode too.

    Rows are as the user gave them: nothing is summed, defaulted or multiplied out.
    """
    sources: Mapping[str, Source] = field(default_factory=dict)
    """Only the tables that the project has."""
    start: int = 0
    """The calendar position of the first planned period."""
    findings: tuple[Finding, ...] = ()
    """What reading found. Where one blocks, the tables lack the rows or files at fault."""
    carried: pl.DataFrame | None = None
    """Loads that an earlier plan left on the road, with the columns of `shipments`. Past firm shipments come on top."""
    running: pl.DataFrame | None = None
    """Runs that an earlier plan left under way, with the columns of the result `production`. Past firm runs come on
    top."""
    owed: pl.DataFrame | None = None
    """The part of `stock.backlog` whose priority is known: site, product, priority and quantity. The rest takes the
    least urgent priority that its site and product have in `demand`, and with no demand it comes last."""
    expected: pl.DataFrame | None = None
    """Past forecasts that rollplan made or kept itself, with the columns of `forecasts`. With `forecast = "auto"`
    they alone count. Otherwise they add the periods `made` that the table lacks."""
    cut_off: bool = False
    """A scenario closed sites or lanes, so demand that nothing reaches is a shortage and no error."""
    accounted: int | None = None
    """When `opening` took over from a published plan, the position before which that plan dealt with everything."""
    past_due: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    """Rows of `demand` and `supply` that are dated "past due", until they are moved into the opening."""
    accounts: Mapping[str, Account] = field(default_factory=dict)
    """For each table of `sources`: what was read, and what of it `tables` no longer holds."""
    modified: Mapping[str, float] = field(default_factory=dict)
    """For each table that was read from a file: when that was last changed, in seconds since 1970."""
    last: Published | None = None
    others: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    """For `products` and `sites`, if they have other columns: the key and those, with one row for each key. They are
    apart from `tables` because no plan depends on them."""

    @property
    def stop(self) -> int:
        """The position after the last committed period."""
        return min(self.calendar.size, self.start + (self.settings.periods or self.calendar.size))

    def label(self, table: str) -> str:
        return self.sources[table].label if table in self.sources else table
