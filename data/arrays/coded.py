"""The input tables with positions in place of names, and their columns as amounts and rates."""

from __future__ import annotations

import polars as pl

from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import Inputs
from rollplan.models.arrays import Amounts, Floats, Ints, Layer, Rates
from rollplan.models.problem import Discounts

LANE = ["origin", "destination", "mode"]
PROCESS = ["site", "process"]
_UNRELATED = ("families", "family_items", "history", "forecasts")


class Coded:
    """The tables, with positions in place of names and periods, and a `lane` or `job` (site and process) column."""

    def __init__(self, inputs: Inputs) -> None:
        self.tables = {name: frame for name, frame in inputs.tables.items() if name not in _UNRELATED}
        domains = {
            name: {column.name: column.domain for column in INPUT_TABLES[name].columns if column.domain}
            for name in self.tables
        }
        if inputs.carried is not None:
            self.tables["carried"] = inputs.carried.select(
                period="arrives", site="destination", product="product", quantity="quantity"
            )
            domains["carried"] = {"site": "site", "product": "product"}
        if inputs.running is not None:
            self.tables["running"] = inputs.running.select("site", "process", "quantity", period="ready")
            domains["running"] = {"site": "site", "process": "process"}
        if inputs.owed is not None:
            self.tables["owed"], domains["owed"] = inputs.owed, {"site": "site", "product": "product"}
        found: dict[str, set[str]] = {
            "site": set(),
            "product": set(),
            "mode": {""},
            "process": set(),
            "resource": set(),
        }
        for name, columns in domains.items():
            for column, domain in columns.items():
                found[domain].update(self.tables[name][column].drop_nulls().unique())
        self.names = {domain: tuple(sorted(names)) for domain, names in found.items()}
        self.sizes = {domain: len(names) for domain, names in found.items()}
        enums = {domain: pl.Enum(names) for domain, names in self.names.items()}
        for name, columns in domains.items():
            frame = self.tables[name].with_columns(
                pl.col(column).cast(enums[domain]).to_physical().cast(pl.Int64) for column, domain in columns.items()
            )
            if "mode" in frame.columns:
                frame = frame.with_columns(pl.col("mode").fill_null(0))
            if "period" in frame.columns:
                frame = frame.with_columns(period=inputs.calendar.positions(pl.col("period")))
            self.tables[name] = frame
        self.lanes = self._number("lane", LANE, "lanes", "firm_shipments", "lane_discounts")
        self.jobs = self._number("job", PROCESS, "production", "production_discounts", "firm_production")

    def _number(self, axis: str, key: list[str], *tables: str) -> pl.DataFrame:
        keys = pl.concat(self.tables[name].select(key).unique() for name in tables).unique().sort(key)
        numbered = keys.with_row_index(axis)
        for name in tables:
            self.tables[name] = self.tables[name].join(numbered, on=key, maintain_order="left")
        self.sizes[axis] = len(keys)
        return keys

    def amounts(self, frame: pl.DataFrame, first: str, second: str | None = None) -> Amounts:
        shape = self.sizes[first], self.sizes[second] if second else 1
        cell = pl.col(first).cast(pl.Int64) * shape[1] + (pl.col(second) if second else 0)
        rows = frame.filter(pl.col("quantity") > 0).select("period", "quantity", cell=cell)
        # Sorting by quantity too makes each sum, to its last digit, independent of the order of the rows.
        rows = rows.sort("period", "cell", "quantity")
        return Amounts(shape, ints(rows["period"]), ints(rows["cell"]), floats(rows["quantity"]))

    def rates(self, table: str, column: str, default: float, *axes: str) -> Rates:
        rows = self.tables[table].filter(pl.col(column).is_not_null())
        keys = [*axes, "period"] if "period" in rows.columns else list(axes)
        named = pl.sum_horizontal(pl.col(key).is_not_null().cast(pl.Int32) * 2**bit for bit, key in enumerate(keys))
        groups = rows.select(*keys, column, named=named).partition_by("named")
        layers = []
        for group in sorted(groups, key=lambda group: (group["named"][0].bit_count(), -group["named"][0])):
            dated = "period" in keys and not group["period"].null_count()
            ordered = group.sort("period") if dated else group
            index = tuple(None if ordered[axis].null_count() else ints(ordered[axis]) for axis in axes)
            layers.append(Layer(ints(ordered["period"]) if dated else None, index, floats(ordered[column])))
        return Rates(tuple(self.sizes[axis] for axis in axes), float(default), tuple(layers))

    def discounts(self, table: str, owner: str) -> Discounts:
        tiers = self.tables[table].filter(pl.col("discount") > 0).unique([owner, "above"]).sort(owner, "above")
        return Discounts(ints(tiers[owner]), floats(tiers["above"]), floats(tiers["discount"]))


def ints(column: pl.Series) -> Ints:
    return column.cast(pl.Int64).to_numpy()


def floats(column: pl.Series) -> Floats:
    return column.cast(pl.Float64).to_numpy()
