"""From checked tables to the arrays of the models."""

from __future__ import annotations

import math
from dataclasses import fields

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from rollplan.data.arrays.priorities import with_priorities
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import Inputs
from rollplan.models.arrays import Amounts, Floats, Ints, Layer, Rates
from rollplan.models.plan import State
from rollplan.models.problem import LOTS, Discounts, Draws, Lanes, Problem, Processes, Rules

LANE = ["origin", "destination", "mode"]
PROCESS = ["site", "process"]
_UNRELATED = ("families", "family_items")


def build_problem(inputs: Inputs) -> tuple[Problem, State]:
    """The problem and its opening state. Names are numbered in sorted order, so the order of rows has no effect."""
    coded = _Coded(inputs)
    tables, size = coded.tables, inputs.calendar.size
    lanes, processes = _lanes(coded), _processes(coded)
    supply = tables["supply"].filter(pl.col("quantity") > 0, pl.col("period").is_between(0, size - 1))
    paid = pl.col("quantity") * pl.col("unit_cost").fill_null(0) + pl.col("order_cost").fill_null(0)
    cell = "site", "product"
    problem = Problem(
        rules=Rules(**{field.name: getattr(inputs.settings, field.name) for field in fields(Rules)}),
        periods=tuple(str(inputs.calendar.period(position)) for position in range(size)),
        committed=range(inputs.start, inputs.stop),
        sites=coded.names["site"],
        products=coded.names["product"],
        resources=coded.names["resource"],
        space=np.array(coded.rates("products", "space", 1, "product").at(0)),
        demand=coded.amounts(tables["demand"], *cell),
        supply=coded.amounts(supply, *cell),
        supply_cost=np.bincount(_ints(supply["period"]), _floats(supply.select(paid).to_series()), size).astype(float),
        holding_cost=coded.rates("costs", "holding_cost", 0, *cell),
        shortage_cost=coded.rates("costs", "shortage_cost", 0, *cell),
        safety_stock=coded.rates("safety_stock", "quantity", 0, *cell),
        safety_penalty=coded.rates("safety_stock", "penalty", 0, *cell),
        storage=coded.rates("sites", "capacity", math.inf, "site"),
        overflow_cost=coded.rates("sites", "overflow_cost", math.inf, "site"),
        resource_capacity=coded.rates("resources", "capacity", math.inf, "resource"),
        overtime_cost=coded.rates("resources", "overtime_cost", math.inf, "resource"),
        lanes=lanes,
        processes=processes,
        uses=_uses(coded, inputs.start) | ({"fair_share"} if inputs.settings.fair_share else set()),
    )
    return with_priorities(problem, _opening(coded, problem, inputs.start), tables["demand"], tables.get("owed"))


class _Coded:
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
        return Amounts(shape, _ints(rows["period"]), _ints(rows["cell"]), _floats(rows["quantity"]))

    def rates(self, table: str, column: str, default: float, *axes: str) -> Rates:
        rows = self.tables[table].filter(pl.col(column).is_not_null())
        keys = [*axes, "period"] if "period" in rows.columns else list(axes)
        named = pl.sum_horizontal(pl.col(key).is_not_null().cast(pl.Int32) * 2**bit for bit, key in enumerate(keys))
        groups = rows.select(*keys, column, named=named).partition_by("named")
        layers = []
        for group in sorted(groups, key=lambda group: (group["named"][0].bit_count(), -group["named"][0])):
            dated = "period" in keys and not group["period"].null_count()
            ordered = group.sort("period") if dated else group
            index = tuple(None if ordered[axis].null_count() else _ints(ordered[axis]) for axis in axes)
            layers.append(Layer(_ints(ordered["period"]) if dated else None, index, _floats(ordered[column])))
        return Rates(tuple(self.sizes[axis] for axis in axes), float(default), tuple(layers))

    def discounts(self, table: str, owner: str) -> Discounts:
        tiers = self.tables[table].filter(pl.col("discount") > 0).unique([owner, "above"]).sort(owner, "above")
        return Discounts(_ints(tiers[owner]), _floats(tiers["above"]), _floats(tiers["discount"]))


def _lanes(coded: _Coded) -> Lanes:
    return Lanes(
        origin=_ints(coded.lanes["origin"]),
        destination=_ints(coded.lanes["destination"]),
        mode=tuple(np.array(coded.names["mode"], dtype=object)[_ints(coded.lanes["mode"])]),
        unit_cost=coded.rates("lanes", "unit_cost", math.inf, "lane", "product"),
        lead_time=coded.rates("lanes", "lead_time", 0, "lane", "product"),
        min_quantity=coded.rates("lanes", "min_quantity", 0, "lane", "product"),
        multiple=coded.rates("lanes", "multiple", 0, "lane", "product"),
        capacity=coded.rates("lanes", "capacity", math.inf, "lane"),
        min_load=coded.rates("lanes", "min_load", 0, "lane"),
        fixed_cost=coded.rates("lanes", "fixed_cost", 0, "lane"),
        container_cost=coded.rates("lanes", "container_cost", 0, "lane"),
        container_size=coded.rates("lanes", "container_size", math.inf, "lane"),
        discounts=coded.discounts("lane_discounts", "lane"),
        firm=coded.amounts(coded.tables["firm_shipments"], "lane", "product"),
    )


def _processes(coded: _Coded) -> Processes:
    rows = coded.tables["production"]
    jobs = rows.select("job", "process").unique()
    shared, parts = (jobs.join(coded.tables[table], on="process") for table in ("yields", "components"))
    single = rows.drop_nulls("product").select("job", "product", quantity=1.0)

    def by_product(entries: pl.DataFrame) -> csr_array:
        entries = entries.unique(["job", "product"], keep="last").filter(pl.col("quantity") > 0).sort("job", "product")
        where = _ints(entries["job"]), _ints(entries["product"])
        return csr_array((_floats(entries["quantity"]), where), (coded.sizes["job"], coded.sizes["product"]))

    # A process is closed until a row covers the period, and then unlimited until a row gives a capacity.
    coded.tables["covered"] = rows.select("job", "period", capacity=pl.lit(math.inf))
    covered = coded.rates("covered", "capacity", 0, "job")
    limited = coded.rates("production", "capacity", 0, "job")
    return Processes(
        site=_ints(coded.jobs["site"]),
        name=tuple(coded.names["process"][process] for process in coded.jobs["process"]),
        yields=by_product(pl.concat([shared.select(single.columns), single])),
        components=by_product(parts),
        capacity=Rates(covered.shape, 0.0, covered.layers + limited.layers),
        setup_cost=coded.rates("production", "setup_cost", 0, "job"),
        unit_cost=coded.rates("production", "unit_cost", 0, "job"),
        lead_time=coded.rates("production", "lead_time", 0, "job"),
        min_quantity=coded.rates("production", "min_quantity", 0, "job"),
        multiple=coded.rates("production", "multiple", 0, "job"),
        draws=_draws(coded),
        discounts=coded.discounts("production_discounts", "job"),
        firm=coded.amounts(coded.tables["firm_production"], "job"),
    )


def _draws(coded: _Coded) -> Draws:
    """A resource that `production` and `process_resources` both name is drawn on twice."""
    rows, uses = coded.tables["production"], ("usage", "setup_usage")
    own = rows.drop_nulls("resource").unique("job", keep="last").select("job", "resource", is_own=True)
    more = coded.tables["process_resources"].join(rows.select("job", "process", at="site").unique(), on="process")
    more = more.filter(pl.col("site").is_null() | (pl.col("site") == pl.col("at"))).sort("site", nulls_last=True)
    more = more.group_by("job", "resource").agg(pl.col(uses).drop_nulls().first(), is_own=False)
    draws = pl.concat([own, more], how="diagonal").sort("job", "resource", "is_own").with_row_index("draw")
    dated = rows.join(draws.filter("is_own").select("job", "draw"), on="job", maintain_order="left")
    coded.tables["draws"] = pl.concat(
        [dated.select("draw", "period", *uses), draws.select("draw", *uses)], how="diagonal"
    )
    coded.sizes["draw"] = len(draws)
    usage, setup_usage = coded.rates("draws", "usage", 1, "draw"), coded.rates("draws", "setup_usage", 0, "draw")
    return Draws(_ints(draws["job"]), _ints(draws["resource"]), usage, setup_usage)


def _under_way(coded: _Coded, problem: Problem, start: int) -> pl.DataFrame:
    """What the runs that started before the first period give, and when."""
    started = coded.tables["firm_production"].filter(pl.col("period") < start)
    runs = [started.clear().select("period", "job", "quantity")]
    for rows in started.partition_by("period"):
        lead_time = problem.processes.lead_time.at(rows["period"][0])[_ints(rows["job"])]
        runs.append(rows.select(rows["period"] + pl.Series(lead_time).cast(pl.Int32), "job", "quantity"))
    if "running" in coded.tables:
        runs.append(coded.tables["running"].join(coded.jobs.with_row_index("job"), on=PROCESS).select(runs[0].columns))
    job, cell, share = problem.outputs
    site, product = np.divmod(cell, max(1, len(problem.products)))
    outputs = pl.DataFrame({"job": pl.Series(job, dtype=pl.UInt32), "site": site, "product": product, "share": share})
    given = pl.concat(runs, how="vertical_relaxed").join(outputs, on="job")
    return given.select("period", "product", pl.col("quantity") * pl.col("share"), "site")


def _opening(coded: _Coded, problem: Problem, start: int) -> State:
    loads = [_under_way(coded, problem, start)]
    for rows in coded.tables["firm_shipments"].filter(pl.col("period") < start).partition_by("period"):
        left = range(rows["period"][0], rows["period"][0] + 1)
        (lead_time,) = problem.lanes.lead_time.of(left, _ints(rows["lane"]), _ints(rows["product"]))
        arrives = rows["period"] + pl.Series(lead_time).cast(pl.Int32)
        loads.append(rows.select(arrives, "product", "quantity", site="destination"))
    if "carried" in coded.tables:
        loads.append(coded.tables["carried"].select(loads[0].columns))
    coming = pl.concat(loads, how="vertical_relaxed").filter(pl.col("period") >= start)
    held = coded.tables["stock"].select(
        pl.col("quantity", "backlog").fill_null(0), cell=pl.col("site") * coded.sizes["product"] + pl.col("product")
    )
    held = held.unique("cell", keep="last").filter((pl.col("quantity") > 0) | (pl.col("backlog") > 0)).sort("cell")
    stock, backlog = _floats(held["quantity"]), _floats(held["backlog"])
    return State(start, _ints(held["cell"]), stock, backlog, coded.amounts(coming, "site", "product"))


def _uses(coded: _Coded, start: int) -> frozenset[str]:
    def positive(column: str) -> pl.Expr:
        return pl.col(column) > 0

    def given(column: str) -> pl.Expr:
        return pl.col(column).is_not_null()

    effects = {
        "supply": positive("quantity") & (pl.col("period") >= start),
        "stock.quantity": positive("quantity"),
        "stock.backlog": positive("backlog"),
        "sites.capacity": given("capacity"),
        "lanes.lead_time": positive("lead_time"),
        "lanes.capacity": given("capacity"),
        "lanes.min_load": positive("min_load"),
        "lanes.fixed_cost": positive("fixed_cost"),
        "lanes.container_cost": positive("container_cost"),
        "lane_discounts": positive("discount"),
        "firm_shipments": positive("quantity") & (pl.col("period") >= start),
        "production": given("process"),
        "production.capacity": given("capacity"),
        "production.resource": given("resource"),
        "production_discounts": positive("discount"),
        "yields": positive("quantity"),
        "components": positive("quantity"),
        "process_resources": given("resource"),
        "firm_production": positive("quantity"),
        "production.lead_time": positive("lead_time"),
        "production.setup_usage": positive("setup_usage") & given("resource").any().over("job"),
        "resources.overtime_cost": given("overtime_cost"),
        "demand.priority": pl.col("priority").filter(positive("quantity")).n_unique() > 1,
        **{where: positive(where.partition(".")[2]) for where in LOTS},
        "safety_stock": positive("quantity") & positive("penalty"),
    }
    return frozenset(
        where for where, effect in effects.items() if coded.tables[where.partition(".")[0]].select(effect.any()).item()
    )


def _ints(column: pl.Series) -> Ints:
    return column.cast(pl.Int64).to_numpy()


def _floats(column: pl.Series) -> Floats:
    return column.cast(pl.Float64).to_numpy()
