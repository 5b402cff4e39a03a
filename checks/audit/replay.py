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
TERMS = ("lead_time", "min_quantity", "multiple")
"""Columns that `lanes` and `production` both have."""
_REPLAYED = ("shipments", "inventory", "production", "priorities", "buffers", "kpis")
ROWS_AT_ONCE = 1_000_000
"""A longer plan is replayed in stretches, so memory does not grow with its periods."""


def replays(inputs: Inputs, results: Mapping[str, pl.LazyFrame]) -> Iterator[Replay]:
    if inputs.start >= inputs.stop:
        return
    given = {**inputs.tables, "carried": inputs.carried, "running": inputs.running, "owed": inputs.owed}
    tables = {name: coded(rows, inputs.calendar) for name, rows in given.items() if rows is not None}
    rows = sum(results[name].select(pl.len()).collect().item() for name in ("shipments", "inventory", "buffers"))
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
        self.is_itemised = "plan_costs" in results
        self.results = {name: self.published(name, periods) for name in _REPLAYED}

    def published(self, table: str, periods: range, by: str = "period") -> pl.DataFrame:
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
        """With unit_cost, `TERMS` and space."""
        priced = self.rates.attach(self.results["shipments"], "lanes", "unit_cost", *TERMS)
        return self.rates.attach(priced, "products", "space")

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
        return self.rates.attach(made, "production", "capacity", "setup_cost", "unit_cost", *TERMS)

    @cached_property
    def resources(self) -> pl.DataFrame:
        """Each resource and period in use: what is used, what its smallest user takes, capacity and overtime_cost."""
        runs, usage = self.results["production"].filter(pl.col("quantity") > 0), pl.col("usage")
        own = runs.join(self.tables["production"].select(*PROCESS, "resource").drop_nulls().unique(), on=PROCESS)
        listed = self.tables["process_resources"].select("process", "resource", only_at="site")
        here = pl.col("only_at").is_null() | (pl.col("only_at") == pl.col("site"))
        more = runs.join(listed, on="process").filter(here).drop("only_at").unique()
        draws = pl.concat(
            self.rates.attach(rows, table, "usage", "setup_usage")
            for table, rows in (("production", own), ("process_resources", more))
        ).with_columns(
            used=pl.col("quantity") * usage + pl.col("setup_usage"),
            unit=pl.when(usage > 0).then(usage * self.grain).otherwise("setup_usage"),
        )
        used = draws.filter(pl.col("used") > 0).group_by("period", "resource").agg(pl.sum("used"), pl.min("unit"))
        used = self.rates.attach(used, "resources", "capacity", "overtime_cost")
        return used.with_columns(pl.col("capacity").fill_null(0))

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

        `arrived`, `made`, `left` and `consumed` are the plan's doing. `given` comes whatever the plan: it was
        `supplied`, or it `landed` from an earlier load, or an earlier run `finished`.
        """
        landed, finished = self._under_way()
        entries = {
            ("opening", "owed"): self._opening(),
            ("supplied",): _entry(self.during(self.tables["supply"])),
            ("landed",): self.during(landed),
            ("finished",): self.during(finished),
            ("arrived",): _arrivals(self.published("shipments", self.periods, by="arrives")),
            ("made",): self._output(self.published("production", self.periods, by="ready")),
            ("consumed",): self._consumed(),
            ("left",): _entry(self.results["shipments"].rename({"origin": "site"})),
            ("demand",): _entry(self.during(self.tables["demand"])),
            ("stock", "backlog", "lost", "served"): self.results["inventory"],
        }
        key = ["period", *CELL]
        named = (
            rows.lazy().select(*key, *(pl.nth(len(key) + index).alias(name) for index, name in enumerate(names)))
            for names, rows in entries.items()
        )
        ledger = pl.concat(named, how="diagonal").group_by(key).sum()
        return ledger.with_columns(given=pl.sum_horizontal("supplied", "landed", "finished")).collect()

    def _opening(self) -> pl.DataFrame:
        earlier = self.published("inventory", range(self.periods.start - 1, self.periods.start))
        closes = pl.concat([earlier, self.results["inventory"]]).select(pl.col("period") + 1, *CELL, "stock", "backlog")
        start = pl.lit(self.inputs.start, pl.Int32).alias("period")
        counted = self.tables["stock"].select(start, *CELL, stock="quantity", backlog=pl.col("backlog").fill_null(0))
        return self.during(pl.concat([counted, closes])).filter((pl.col("stock") != 0) | (pl.col("backlog") != 0))

    def _under_way(self) -> Iterator[pl.DataFrame]:
        """The goods of loads that left, and of runs that started, before the plan, by the period that brings them."""
        for firm, terms, ends, carried, goods in (
            ("firm_shipments", "lanes", "arrives", "carried", _arrivals),
            ("firm_production", "production", "ready", "running", self._output),
        ):
            past = self.rates.attach(self.tables[firm].filter(pl.col("period") < self.inputs.start), terms, "lead_time")
            past = past.with_columns((pl.col("period") + pl.col("lead_time")).cast(pl.Int32).alias(ends))
            yield pl.concat([goods(past), goods(self.tables[carried])]) if carried in self.tables else goods(past)

    def _consumed(self) -> pl.DataFrame:
        parts = self.tables["components"].select("process", "product", share="quantity").unique()
        runs = self.results["production"].join(parts, on="process")
        return _entry(runs.with_columns(pl.col("quantity") * pl.col("share")))

    def _output(self, runs: pl.DataFrame) -> pl.DataFrame:
        processes = self.tables["production"]
        single = processes.select(*PROCESS, "product", share=1.0).drop_nulls()
        shares = self.tables["yields"].select("process", "product", share="quantity")
        gives = pl.concat([single, processes.select(PROCESS).join(shares, on="process")]).unique()
        made = runs.join(gives, on=PROCESS)
        return _entry(made.with_columns(pl.col("quantity") * pl.col("share"), period="ready"))


def _entry(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.select("period", *CELL, pl.col("quantity").cast(pl.Float64))


def _arrivals(loads: pl.DataFrame) -> pl.DataFrame:
    return _entry(loads.with_columns(period="arrives", site="destination"))
