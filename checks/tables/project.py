"""A project as the rules that compare rows see it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

import polars as pl

from rollplan.checks.rates import CELL, PROCESS, Rates, coded
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import ROW, Inputs


class Project:
    """Coded tables, less the rows that lack a required cell: those have been reported already."""

    def __init__(self, inputs: Inputs, findings: Iterable[Finding]) -> None:
        self.inputs, self.settings, self.label = inputs, inputs.settings, inputs.label
        self.tables = {
            name: coded(inputs.tables[name], inputs.calendar).drop_nulls([c.name for c in table.columns if c.required])
            for name, table in INPUT_TABLES.items()
        }
        self.rates = Rates(self.tables)
        # A value out of bounds is still a row with its names in place.
        self._damaged = {finding.table for finding in findings if finding.blocks and finding.check != "bounds"}

    def __getitem__(self, table: str) -> pl.DataFrame:
        return self.tables[table]

    def whole(self, *tables: str) -> bool:
        """Whether these tables have all their rows. If not, what seems to be missing may only have been dropped."""
        return not self._damaged.intersection(tables) and self._damaged <= INPUT_TABLES.keys()

    @property
    def dated(self) -> bool:
        """Whether the calendar, which `demand` and `supply` span, can be relied on."""
        return self.whole("demand", "supply") and self.inputs.start < self.inputs.calendar.size

    def period(self, position: int) -> str:
        return f"period {self.inputs.calendar.period(position)}"

    @property
    def solved(self) -> range:
        """The periods that some solve covers: the committed ones, and those that it looks ahead to."""
        inputs, window = self.inputs, self.settings.window
        if self.settings.policy in ("two-stage", "myopic"):
            return range(inputs.start, inputs.stop)
        if self.settings.policy == "lookahead" and window:
            return range(inputs.start, min(inputs.calendar.size, inputs.stop - 1 + window))
        return range(inputs.start, inputs.calendar.size)

    def over_time(self, cells: pl.DataFrame, *tables: str) -> pl.DataFrame:
        """The cells in each solved period that differs in these tables. One period stands for all that no row names."""
        named = {period for table in tables for period in self[table]["period"].drop_nulls().unique()}
        plain = [period for period in self.solved if period not in named][:1]
        periods = sorted([*named.intersection(self.solved), *plain])
        return cells.join(pl.DataFrame({"period": periods}, {"period": pl.Int32}), how="cross", maintain_order="left")

    def shortage_price(self, rows: pl.DataFrame, hedged: bool) -> pl.Series:
        """Blank where nothing makes a shortage matter. Once it is `hedged`, a service level does."""
        cost = self.rates.stated(rows, "costs", "shortage_cost")
        return cost.fill_null(self.rates.stated(rows, "costs", "service_level").replace(0, None)) if hedged else cost

    @cached_property
    def to_forecast(self) -> pl.DataFrame:
        """site, product, ROW: the series of `history` that `forecast = "auto"` makes demand of."""
        sold = self["history"].filter(pl.col("quantity") > 0, pl.lit(self.settings.forecast == "auto"))
        return first_rows(sold, CELL)

    @cached_property
    def gives(self) -> pl.DataFrame:
        """site, process, product, quantity: what one unit of each process gives."""
        rows = self["production"]
        own = rows.select(*PROCESS, "product", quantity=1.0).drop_nulls()
        return pl.concat([own, self._at_sites("yields").drop(ROW)]).unique([*PROCESS, "product"], keep="first")

    @cached_property
    def needs(self) -> pl.DataFrame:
        """site, process, product, quantity, ROW: what one unit of each process consumes."""
        return self._at_sites("components").unique([*PROCESS, "product"], keep="first")

    def _at_sites(self, table: str) -> pl.DataFrame:
        lines = self[table].filter(pl.col("quantity") > 0, pl.col("quantity").is_finite())
        return self["production"].select(PROCESS).unique().join(lines, on="process")

    @cached_property
    def outputs(self) -> pl.DataFrame:
        """site, product: what can be made where."""
        return self.gives.select(CELL).unique()

    @cached_property
    def draws(self) -> pl.DataFrame:
        """site, process, resource, table, ROW: each resource of each process, once for each table that names it."""
        rows = self["production"]
        more = rows.select(PROCESS).unique().join(self["process_resources"], on="process", suffix="_named")
        named = {
            "production": rows.drop_nulls("resource"),
            "process_resources": more.filter((pl.col("site_named") == pl.col("site")).fill_null(True)),
        }
        key = [*PROCESS, "resource"]
        return pl.concat(first_rows(each, key).with_columns(table=pl.lit(table)) for table, each in named.items())

    @cached_property
    def mentions(self) -> pl.DataFrame:
        """domain, name, table, column, ROW: where each column first uses each site and product."""
        return pl.concat(
            first_rows(self[name].select(ROW, name=column.name).drop_nulls(), ["name"]).with_columns(
                pl.col("name").cast(pl.String),
                domain=pl.lit(column.domain),
                table=pl.lit(name),
                column=pl.lit(column.name),
            )
            for name, table in INPUT_TABLES.items()
            for column in table.columns
            if column.domain in ("site", "product") and (len(self[name]) or name == "demand")
        )

    def names(self, domain: str, *tables: str) -> list[str]:
        """The sites or products that these tables use, or that any table uses."""
        found = self.mentions.filter(pl.col("domain") == domain, pl.col("table").is_in(tables or list(INPUT_TABLES)))
        return found["name"].unique().sort().to_list()


def first_rows(rows: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    """Each key once, with the first row that has it."""
    return rows.group_by(key).agg(pl.col(ROW).min())


def matched(rows: pl.DataFrame, others: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    """Adds `match`, which is blank where none of the others has the row's key."""
    return rows.join(others.select(key).unique().with_columns(match=1), on=key, how="left")
