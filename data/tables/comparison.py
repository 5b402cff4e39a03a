"""The tables that `rollplan compare` stores."""

from __future__ import annotations

from dataclasses import replace

from rollplan.data.tables.declaration import Column, Table
from rollplan.data.tables.dimensions import own_dimension
from rollplan.data.tables.result_columns import OF_EACH_SOLVE, PERIOD
from rollplan.data.tables.results import KPIS

_CASE = Column("name", "name", "The case: a policy, a scenario, `base` for the project as it is, or `whole calendar`")
KINDS = tuple(column.name for column in KPIS if column.name.endswith("_cost") and column.name != "total_cost")

COMPARISON = Table(
    "comparison",
    "One row per case. Figures cover its planned periods, and are NULL if it has no plan.",
    (
        _CASE,
        Column("policy", "text", "The policy that planned it"),
        Column(
            "status", "text", "`optimal` (each solve within `gap`), `time_limit`, `no_plan`, `bad_input` or `failed`"
        ),
        KPIS[0],
        Column(
            "difference", "number", "`total_cost` less that of the first case, which is `base` or the project's policy"
        ),
        *(Column(kind, "number", f"The sum of `kpis.{kind}`") for kind in KINDS),
        Column("fill_rate", "number", "The share of demand that was served in its own period"),
        Column("backlog", "number", "Units still owed at the last close"),
        Column("lost", "number", "Units of demand that will never be served"),
        Column("closing_stock", "number", "Units at the sites at the last close"),
        Column("on_the_road", "number", "Units that arrive, or that runs under way give, after the last close"),
        Column("replenishment_cost", "number", "Of all `families`, per unit of time. Not part of `total_cost`"),
        Column("seconds", "number", "The time of its solves"),
        Column("gap", "number", f"The largest proven gap of its solves. {OF_EACH_SOLVE}"),
        Column("first_period", "text", "The first planned period"),
        Column("last_period", "text", "The last planned period"),
        Column(
            "note",
            "text",
            "Why it has no plan, why its cost is not like for like with the first case's, or what the window costs",
        ),
        Column("compared", "time", "When the comparison ended, in UTC"),
        Column("late", "number", "Units that wait as backlog, each counted once"),
        Column("periods_late", "number", "How long they wait on average, up to the last close. NULL if none does"),
        Column("expected_fill_rate", "number", "What `fill_rate` is expected to be. NULL with no `hedge`"),
    ),
    key=("name",),
)
COMPARISON_KPIS = Table(
    "comparison_kpis",
    "The `kpis` of each case that has a plan.",
    (replace(_CASE, refers="comparison"), replace(PERIOD, refers="comparison_periods"), *KPIS),
    key=("name", "period"),
)
COMPARISON_PERIODS = own_dimension("comparison", "periods", "Each period of `comparison_kpis`, as in `periods`.")
