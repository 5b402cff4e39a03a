"""The views for the usual questions. Each one's query is in `queries/`, in the SQL that DuckDB and PostgreSQL share.

A query reads no column of the user's own: those come and go, and PostgreSQL cannot change a column under a view.
"""

from __future__ import annotations

from dataclasses import replace
from importlib.resources import files

from rollplan.data.tables.declaration import Column, Table
from rollplan.data.tables.dimensions import DIMENSIONS
from rollplan.data.tables.result_columns import LANE, PERIOD, PRODUCT, SITE, name, number, table, text
from rollplan.data.tables.results import PLAN_HISTORY, RESULT_TABLES, RUNS

_INVENTORY, _COSTS, _PERIODS = RESULT_TABLES["inventory"], RESULT_TABLES["plan_costs"], DIMENSIONS["periods"]


def _of(source: Table, columns: str) -> list[Column]:
    return [source[column] for column in columns.split()]


_VIEWS = (
    table(
        "plan_grid",
        "The planner's grid: each site and product of `inventory` in every planned period, with zeros for its holes.",
        SITE,
        PRODUCT,
        PERIOD,
        replace(_PERIODS["ahead"], meaning="1 for the first planned period, 2 for the next, and so on"),
        *_of(_INVENTORY, "opening supply made arrived consumed shipped demand on_time served"),
        number("closing", "Units on hand at the close, which is `inventory.stock`"),
        *_of(_INVENTORY, "backlog lost"),
        number("periods_of_cover", "How long `closing` would last, as in `inventory`"),
        number(
            "days_of_cover", "The same in days, at the planned periods' mean length. NULL where periods are numbers"
        ),
        key="site product period",
    ),
    table(
        "service_summary",
        "Each site and product that has demand, over all planned periods.",
        SITE,
        PRODUCT,
        number("demand", "Units wanted"),
        number("on_time", "Units of `demand` that were served in their own period"),
        number("late", "Units of `demand` that had to wait, each counted once"),
        number("lost", "Units of `demand` that will never be served"),
        number("fill_rate", "`on_time` as a share of `demand`. Over several rows, divide the two sums"),
        Column("periods_short", "whole", "How many periods close with backlog, or lose a sale"),
        key="site product",
    ),
    table(
        "cost_details",
        "The rows of `plan_costs`, with their calendar, their lane's ends and their process's resource.",
        PERIOD,
        *_of(_PERIODS, "ahead year quarter month week"),
        *_of(_COSTS, "kind site product lane"),
        name("origin", "The site that the goods leave, for transport", "sites"),
        name("mode", "The lane's mode, if it has one"),
        *_of(_COSTS, "process process_key"),
        DIMENSIONS["processes"]["resource"],
        _COSTS["cost"],
        key=" ".join(_COSTS.key),
    ),
    table(
        "plan_changes",
        "Shipments and production beside those of the plan published before, in the periods that both planned. Rows "
        "that did not change are there too. Empty in a first run, and with `keep_runs = 1`.",
        Column("previous_run_id", "whole", "The run that was published before", refers="runs"),
        PLAN_HISTORY["kind"],
        replace(PERIOD, meaning="Of the departure or the start"),
        replace(LANE, meaning="The lane's key, for a shipment"),
        *_of(PLAN_HISTORY, "process_key site product"),
        number("quantity", "Units in this plan, or 0"),
        number("previous_quantity", "Units in the previous plan, or 0"),
        number("change", "`quantity` less `previous_quantity`"),
        key="period lane process_key product",
    ),
    table(
        "plan_status",
        "One row: the run whose plan the tables hold, beside the latest run, which may have failed.",
        *_of(RUNS, "started first_period last_period total_cost fill_rate gap"),
        Column("is_latest", "flag", "False if a later run has left this plan in place"),
        Column("runs_since", "whole", "How many such runs there are"),
        Column("latest_run_id", "whole", "The latest run", refers="runs"),
        Column("latest_started", "time", "When it began, in UTC"),
        text("latest_status", "Its `status` in `runs`"),
        text("latest_detail", "Why it failed"),
        key="run_id",
    ),
)
VIEWS: dict[str, Table] = {each.name: each for each in _VIEWS}


def query_of(view: Table) -> str:
    """It names tables with no schema or database, so it holds wherever they are."""
    return (files("rollplan.data.tables") / "queries" / f"{view.name}.sql").read_text(encoding="utf-8")
