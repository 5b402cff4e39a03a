"""From the priorities of demand and backlog to the claims of the models."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import polars as pl

from rollplan.models.arrays import Amounts
from rollplan.models.plan import Accounts, State
from rollplan.models.problem import Problem

_BLANK = 2**63 - 1
"""Sorts last."""


def with_priorities(
    problem: Problem, opening: State, demand: pl.DataFrame, owed: pl.DataFrame | None
) -> tuple[Problem, State]:
    """The tables have positions in place of names and periods. With only one priority, nothing changes."""
    priority = pl.col("priority").cast(pl.Int64).fill_null(_BLANK)
    cell = pl.col("site") * len(problem.products) + pl.col("product")
    if owed is None or problem.rules.policy != "lookahead":
        owed = demand.clear()
    if not demand["priority"].count() and not owed["priority"].count():
        return problem, opening
    demand = demand.select("period", "quantity", priority, cell=cell)
    backlog = pl.DataFrame({"cell": opening.cell, "backlog": opening.backlog}).filter(pl.col("backlog") > 0)
    known = _within(backlog, owed.select("quantity", priority, cell=cell))
    wanted = demand.filter(pl.col("quantity") > 0)
    if pl.concat([wanted["priority"], known["priority"]]).n_unique() < 2:
        return problem, opening
    owed = pl.concat([known, _rest(backlog, known, demand)])
    order = pl.concat([wanted["priority"], owed["priority"]]).unique().sort()

    def numbered(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.with_columns(claim=pl.col("cell") * len(order) + order.search_sorted(rows["priority"]))

    wanted = numbered(wanted).sort("period", "claim", "quantity")
    by_priority = Amounts(
        (len(problem.sites) * len(problem.products), len(order)),
        wanted["period"].cast(pl.Int64).to_numpy(),
        wanted["claim"].to_numpy(),
        wanted["quantity"].to_numpy(),
    )
    owed = numbered(owed).group_by("claim").agg(pl.sum("quantity")).sort("claim")
    quantity = owed["quantity"].to_numpy()
    accounts = Accounts(owed["claim"].to_numpy(), quantity, quantity, np.zeros(len(owed)))
    priorities = tuple(None if each == _BLANK else each for each in order)
    return replace(problem, priorities=priorities, demand_by_priority=by_priority), replace(opening, accounts=accounts)


def _within(backlog: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """No more than the backlog, which a scenario may have lowered. The most urgent stays."""
    known = known.join(backlog, on="cell").sort("cell", "priority", "quantity")
    before = pl.col("quantity").cum_sum().shift(fill_value=0).over("cell")
    quantity = pl.min_horizontal("quantity", pl.col("backlog") - before)
    return known.select("cell", "priority", quantity=quantity).filter(pl.col("quantity") > 0)


def _rest(backlog: pl.DataFrame, known: pl.DataFrame, demand: pl.DataFrame) -> pl.DataFrame:
    """It takes the least urgent priority that its site and product have in the demand, or else a blank."""
    least_urgent = demand.join(backlog, on="cell", how="semi").group_by("cell").agg(pl.max("priority"))
    rest = backlog.join(known.group_by("cell").agg(pl.sum("quantity")), on="cell", how="left")
    rest = rest.join(least_urgent, on="cell", how="left").with_columns(
        pl.col("priority").fill_null(_BLANK), quantity=pl.col("backlog") - pl.col("quantity").fill_null(0)
    )
    return rest.filter(pl.col("quantity") > 1e-12 * pl.col("backlog")).select("cell", "priority", "quantity")
