"""From checked tables to the arrays of the models."""

from __future__ import annotations

import math
from dataclasses import fields

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from rollplan.data.arrays.coded import Coded, floats, ints
from rollplan.data.arrays.costs import SUPPLY_COST
from rollplan.data.arrays.errors import with_errors
from rollplan.data.arrays.last_plan import last_plan_of
from rollplan.data.arrays.opening import opening_of
from rollplan.data.arrays.priorities import with_priorities
from rollplan.data.tables.project import Inputs
from rollplan.models.arrays import Rates
from rollplan.models.plan import State
from rollplan.models.problem import LOTS, Draws, Lanes, Problem, Processes, Rules

_SETTINGS = "fair_share", "frozen", "steady"
"""Those that not every policy honours."""


def build_problem(inputs: Inputs) -> tuple[Problem, State]:
    """The problem and its opening state. Names are numbered in sorted order, so the order of rows has no effect."""
    coded = Coded(inputs)
    tables, size = coded.tables, inputs.calendar.size
    lanes, processes = _lanes(coded), _processes(coded)
    supply = tables["supply"].filter(pl.col("quantity") > 0, pl.col("period").is_between(0, size - 1))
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
        supply_cost=np.bincount(ints(supply["period"]), floats(supply.select(SUPPLY_COST).to_series()), size).astype(
            float
        ),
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
        uses=_uses(coded, inputs.start) | {name for name in _SETTINGS if getattr(inputs.settings, name)},
        last=last_plan_of(inputs, coded),
    )
    opening = opening_of(coded, problem, inputs.start)
    problem, opening = with_priorities(problem, opening, tables["demand"], tables.get("owed"))
    return with_errors(inputs, coded, problem, opening), opening


def _lanes(coded: Coded) -> Lanes:
    return Lanes(
        origin=ints(coded.lanes["origin"]),
        destination=ints(coded.lanes["destination"]),
        mode=tuple(np.array(coded.names["mode"], dtype=object)[ints(coded.lanes["mode"])]),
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


def _processes(coded: Coded) -> Processes:
    rows = coded.tables["production"]
    jobs = rows.select("job", "process").unique()
    shared, parts = (jobs.join(coded.tables[table], on="process") for table in ("yields", "components"))
    single = rows.drop_nulls("product").select("job", "product", quantity=1.0)

    def by_product(entries: pl.DataFrame) -> csr_array:
        entries = entries.unique(["job", "product"], keep="last").filter(pl.col("quantity") > 0).sort("job", "product")
        where = ints(entries["job"]), ints(entries["product"])
        return csr_array((floats(entries["quantity"]), where), (coded.sizes["job"], coded.sizes["product"]))

    # A process is closed until a row covers the period, and then unlimited until a row gives a capacity.
    coded.tables["covered"] = rows.select("job", "period", capacity=pl.lit(math.inf))
    covered = coded.rates("covered", "capacity", 0, "job")
    limited = coded.rates("production", "capacity", 0, "job")
    return Processes(
        site=ints(coded.jobs["site"]),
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


def _draws(coded: Coded) -> Draws:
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
    return Draws(ints(draws["job"]), ints(draws["resource"]), usage, setup_usage)


def _uses(coded: Coded, start: int) -> frozenset[str]:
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
