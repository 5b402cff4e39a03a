"""The tables that `rollplan backtest` stores."""

from __future__ import annotations

from dataclasses import replace

from rollplan.data.tables.declaration import Column, Table
from rollplan.data.tables.dimensions import own_dimension
from rollplan.data.tables.result_columns import PERIOD, PRODUCT, SITE
from rollplan.data.tables.results import KPIS

_CASE = Column("name", "name", "The case: `base`, `certain`, a cover such as `cover 0.5`, a scenario, or `foresight`")
_COSTS = tuple(
    column for column in KPIS if column.name.endswith("_cost") and column.name not in ("total_cost", "safety_cost")
)
PAID = tuple(column.name for column in _COSTS)
"""A penalty on safety stock steers a plan, but nobody pays it."""
_TOTAL = Column("total_cost", "number", "The sum of the six kinds of cost. Penalties on safety stock are not counted")
_SERVICE = (
    Column("fill_rate", "number", "The share of `demand` that was served in its own period, and 1 with no demand"),
    Column("demand", "number", "Units that were really wanted"),
    Column("missed", "number", "Units of `demand` that were not served in their own period"),
)
_AVERAGE = Column("average_stock", "number", "Units in stock, as the mean of the periods' closes")

BACKTEST = Table(
    "backtest",
    "One row per case. Figures cover the periods after the warm-up, and are NULL if a night had no plan.",
    (
        _CASE,
        Column("kind", "text", "`base`, `certain`, `cover`, `scenario` or `foresight`"),
        Column("cover", "number", "The share of a period's forecast that a cover keeps as safety stock"),
        Column(
            "status", "text", "`optimal` (each solve within `gap`), `time_limit`, `no_plan`, `bad_input` or `failed`"
        ),
        _TOTAL,
        Column("difference", "number", "`total_cost` less that of the first case"),
        *(replace(column, meaning=f"The sum of `backtest_kpis.{column.name}`") for column in _COSTS),
        *_SERVICE,
        _AVERAGE,
        Column("closing_stock", "number", "Units at the sites at the last close"),
        Column("on_the_road", "number", "Units that arrive, or that runs under way give, after the last close"),
        Column("backlog", "number", "Units still owed at the last close"),
        Column("over_capacity", "number", "The most of `backtest_kpis.over_capacity`"),
        Column("seconds", "number", "The time of its solves, with those of the warm-up"),
        Column("gap", "number", "The largest proven gap of its solves. It holds for each solve, not for the replay"),
        Column("first_period", "text", "The first period that counts"),
        Column("last_period", "text", "The last period that counts"),
        Column("warm_up", "whole", "The periods that were replayed before the first, from empty stock"),
        Column("note", "text", "Why it has no figures, or what to know when reading them"),
        Column("tested", "time", "When the backtest ended, in UTC"),
    ),
    key=("name",),
)
BACKTEST_KPIS = Table(
    "backtest_kpis",
    "What each period really cost, for each case that has figures.",
    (
        replace(_CASE, refers="backtest"),
        replace(PERIOD, refers="backtest_periods"),
        _TOTAL,
        *_COSTS,
        *_SERVICE,
        Column("forecast", "number", "Units that the night's plan expected"),
        Column("shipped", "number", "Units that left on a lane"),
        Column("started", "number", "Units of the runs that started"),
        Column("stock", "number", "Units at the sites at the close"),
        Column("on_the_road", "number", "Units that arrive, or that runs under way give, after the close"),
        Column("backlog", "number", "Units owed at the close"),
        Column("over_capacity", "number", "Space units above the capacity of sites that can rent none, at the close"),
    ),
    key=("name", "period"),
)
BACKTEST_BUFFERS = Table(
    "backtest_buffers",
    "Each site and product that had demand, stock or backlog, over the periods that count.",
    (
        replace(_CASE, refers="backtest"),
        replace(SITE, refers="backtest_sites"),
        replace(PRODUCT, refers="backtest_products"),
        *_SERVICE,
        _AVERAGE,
        Column("holding_cost", "number", "Of its stock"),
        Column("shortage_cost", "number", "Of its backlog, or of the units lost"),
    ),
    key=("name", "site", "product"),
)
BACKTEST_TABLES = BACKTEST, BACKTEST_KPIS, BACKTEST_BUFFERS
BACKTEST_DIMENSIONS = (
    own_dimension("backtest", "periods", "Each period of `backtest_kpis`, as in `periods`."),
    own_dimension("backtest", "sites", "Each site of `backtest_buffers`, with the other columns of your `sites`."),
    own_dimension(
        "backtest", "products", "Each product of `backtest_buffers`, with the other columns of your `products`."
    ),
)
