"""A stretch of the plan beside the inputs that bear on it. Periods are calendar positions throughout."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property

import polars as pl

from rollplan.checks.audit.units import grain
from rollplan.checks.audit.verdict import slack
from rollplan.checks.rates import CELL, LANE, PROCESS, Rates, coded
from rollplan.data.tables.project import ROW, Inputs

KINDS = tuple(
    f"{kind}_cost" for kind in ("transport", "holding", "shortage", "supply", "production", "overflow", "safety")
)
ROWS_AT_ONCE = 1_000_000
"""A longer plan is replayed in stretches, so memory does not grow with its periods."""


def replays(inputs: Inputs, results: Mapping[str, pl.LazyFrame]) -> Iterator[Replay]:
    if inputs.start >= inputs.stop:
        return
    tables = {name: coded(rows, inputs.calendar) for name, rows in inputs.tables.items()}
    rows = sum(results[name].select(pl.len()).collect().item() for name in ("shipments", "inventory"))
    step = max(1, ROWS_AT_ONCE * (inputs.stop - inputs.start) // max(1, rows))
    for first in range(inputs.start, inputs.stop, step):
        yield Replay(inputs, tables, results, range(first, min(inputs.stop, first + step)))


class Replay:
    def __init__(
        self, inputs: Inputs, tables: dict[str, pl.DataFrame], results: Mapping[str, pl.LazyFrame], periods: range
    ) -> None:
        self.inputs, self.settings, self.tables, self.periods = inputs, inputs.settings, tables, periods
        self.rates = Rates(tables)
        self._published, self.grain = results, grain(inputs)
        self.results = {name: self._rows(name, periods) for name in ("shipments", "inventory", "production", "kpis")}

    def _rows(self, table: str, periods: range, by: str = "period") -> pl.DataFrame:
        calendar = self.inputs.calendar
        inside = pl.col(by).is_between(calendar.period(periods.start), calendar.period(periods.stop), closed="left")
        return coded(self._published[table].filter(inside), calendar).collect()

    def slack(self, quantity: pl.Expr) -> pl.Expr:
        """The rounding to allow in a sum of goods."""
        return self.grain * slack(quantity / self.grain)

    def during(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.filter(pl.col("period").is_between(self.periods.start, self.periods.stop - 1))

    def each_period(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.join(pl.DataFrame({"period": self.periods}, {"period": pl.Int32}), how="cross")

    def shared(self, lanes: pl.DataFrame, *columns: str) -> pl.DataFrame:
        """Adds columns of `lanes` that belong to no product."""
        cells = self.rates.attach(lanes.with_columns(product=pl.lit(None, pl.Categorical)), "lanes", *columns)
        return lanes.with_columns(cells.select(columns))

    @cached_property
    def shipments(self) -> pl.DataFrame:
        """With unit_cost, lead_time and space."""
        priced = self.rates.attach(self.results["shipments"], "lanes", "unit_cost")
        return self.rates.attach(self.shared(priced, "lead_time"), "products", "space")

    @cached_property
    def loads(self) -> pl.DataFrame:
        """Each lane and period in use, with its load, the space of its smallest unit, and the lane's terms."""
        moving = self.shipments.filter(pl.col("quantity") > 0).with_columns(load=pl.col("quantity") * pl.col("space"))
        loads = moving.group_by("period", *LANE).agg(pl.col("load").sum(), unit=pl.min("space") * self.grain)
        return self.shared(loads, "capacity", "min_load", "fixed_cost", "container_cost", "container_size")

    @cached_property
    def runs(self) -> pl.DataFrame:
        """The rows of `production`, with the process's terms. ROW is blank where the process does not exist."""
        made = self.results["production"]
        made = made.with_columns(self.rates.stated(made, "production", ROW).alias(ROW))
        return self.rates.attach(made, "production", "capacity", "setup_cost", "unit_cost", "usage")

    @cached_property
    def storage(self) -> pl.DataFrame:
        """Each site and period with stock: the space used, that of its smallest unit, capacity and overflow_cost."""
        held = self.rates.attach(self.results["inventory"].filter(pl.col("stock") > 0), "products", "space")
        held = held.with_columns(used=pl.col("stock") * pl.col("space"))
        used = held.group_by("period", "site").agg(pl.col("used").sum(), unit=pl.min("space") * self.grain)
        return self.rates.attach(used, "sites", "capacity", "overflow_cost")

    @cached_property
    def ledger(self) -> pl.DataFrame:
        """For each period, site and product: all that came and went, and the published close.

        `given` comes whatever this period's plan, `arrived` and `made` are its doing.
        """
        entries = {
            ("opening", "owed"): self._opening(),
            ("given",): pl.concat([_entry(self.during(self.tables["supply"])), self.during(self._on_the_road())]),
            ("arrived",): _arrivals(self._rows("shipments", self.periods, by="arrives")),
            ("made",): self._output(),
            ("left",): _entry(self.results["shipments"].rename({"origin": "site"})),
            ("demand",): _entry(self.during(self.tables["demand"])),
            ("stock", "backlog", "lost", "served"): self.results["inventory"],
        }
        key = ["period", *CELL]
        named = (
            rows.lazy().select(*key, *(pl.nth(len(key) + index).alias(name) for index, name in enumerate(names)))
            for names, rows in entries.items()
        )
        return pl.concat(named, how="diagonal").group_by(key).sum().collect()

    def _opening(self) -> pl.DataFrame:
        earlier = self._rows("inventory", range(self.periods.start - 1, self.periods.start))
        closes = pl.concat([earlier, self.results["inventory"]]).select(pl.col("period") + 1, *CELL, "stock", "backlog")
        start = pl.lit(self.inputs.start, pl.Int32).alias("period")
        counted = self.tables["stock"].select(start, *CELL, stock="quantity", backlog=pl.col("backlog").fill_null(0))
        return self.during(pl.concat([counted, closes])).filter((pl.col("stock") != 0) | (pl.col("backlog") != 0))

    def _on_the_road(self) -> pl.DataFrame:
        """Loads that left before the plan, by period of arrival."""
        past = self.shared(self.tables["firm_shipments"].filter(pl.col("period") < self.inputs.start), "lead_time")
        loads = [past.with_columns(arrives=(pl.col("period") + pl.col("lead_time")).cast(pl.Int32))]
        if self.inputs.carried is not None:
            loads.append(coded(self.inputs.carried, self.inputs.calendar))
        return pl.concat(_arrivals(rows) for rows in loads)

    def _output(self) -> pl.DataFrame:
        processes = self.tables["production"]
        single = processes.select(*PROCESS, "product", share=1.0).drop_nulls()
        shares = self.tables["yields"].select("process", "product", share="quantity")
        gives = pl.concat([single, processes.select(PROCESS).join(shares, on="process")]).unique()
        made = self.results["production"].join(gives, on=PROCESS)
        return _entry(made.with_columns(pl.col("quantity") * pl.col("share")))


def _entry(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.select("period", *CELL, pl.col("quantity").cast(pl.Float64))


def _arrivals(loads: pl.DataFrame) -> pl.DataFrame:
    return _entry(loads.with_columns(period="arrives", site="destination"))
