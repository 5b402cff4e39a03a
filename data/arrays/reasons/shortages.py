"""The rows of `shortages`, from a run's whole stored plan: a cause may lie many windows back."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import polars as pl

from rollplan.data.tables.calendar import Calendar
from rollplan.data.warehouse import StoredRun
from rollplan.models import limits
from rollplan.models.arrays import Floats
from rollplan.models.plan import State
from rollplan.models.problem import Problem
from rollplan.models.reasons.shortages import LIMITS, NAMED, Causes, Course, causes

_PRODUCTS_AT_ONCE = 50
_IN_WORDS = {
    "lane": "the lane from {} is full in period {}",
    "resource": "the resource {} is used up in period {}",
    "process": "{} has no capacity left in period {}",
    "storage": "{} has no room to store more in period {}",
    "min_load": "the lane from {} cannot be filled to its min_load in period {}",
    "lead_time": "the lane from {} takes too long for goods that leave in period {}",
    "supply": "{} has too little supply by period {}",
}
_WITH_NO_LIMIT = {
    "no_route": "No lane leads here from a site that has, gets or makes the product.",
    "earlier_plan": "No limit is in the way, but the goods had to be sent or kept before a solve could see this need.",
    "cost": "Serving it would cost more than the shortage.",
    "time_limit": "No limit is in the way. The solve ran out of time before it found a plan that serves it.",
    "whole_units": "No single limit is in the way, but no whole unit or batch fits the room and the loads.",
}


def shortage_rows(problem: Problem, opening: State, calendar: Calendar, run: StoredRun) -> Iterator[pl.DataFrame]:
    short = run.result("inventory", "backlog + lost > 0")["product"].unique().sort().to_list()
    if not short:
        return
    arrays = _Arrays(problem, calendar)
    stored = run.result("utilisation", "kind = 'storage'").rename({"name": "site"})
    used = limits.usage(
        problem,
        problem.committed,
        arrays.of(stored, "site", pl.col("used")),
        arrays.of(run.result("loads"), "lane", pl.col("load")),
        arrays.of(run.result("production"), "process", pl.col("quantity")),
    )
    timed_out = bool((run.result("solves")["status"] == "time_limit").any())
    for first in range(0, len(short), _PRODUCTS_AT_ONCE):
        some, found = short[first : first + _PRODUCTS_AT_ONCE], []
        shipments, inventory = (run.result(t, "list_contains(?, product)", some) for t in ("shipments", "inventory"))
        for name in some:
            product, held = problem.products.index(name), inventory.filter(product=name)
            course = Course(
                product,
                arrays.of(shipments.filter(product=name), "lane", pl.col("quantity")),
                arrays.of(held, "site", pl.col("stock")),
                arrays.of(held, "site", pl.col("backlog") + pl.col("lost")),
            )
            found.append(_rows(problem, course, causes(problem, used, course, opening.stock[:, product]), timed_out))
        yield _in_words(problem, pl.concat(found)).with_columns(period=calendar.periods(pl.col("period")))


class _Arrays:
    """Turns result rows back into arrays [committed period, site or lane or process]."""

    def __init__(self, problem: Problem, calendar: Calendar) -> None:
        self._periods, self._calendar = problem.committed, calendar
        sites, lanes, processes = pl.Series(problem.sites, dtype=pl.String), problem.lanes, problem.processes
        modes = pl.Series(lanes.mode, dtype=pl.String).replace("", None)
        self._keys = {
            "site": pl.DataFrame({"site": sites}),
            "lane": pl.DataFrame(
                {"origin": sites[lanes.origin], "destination": sites[lanes.destination], "mode": modes}
            ),
            "process": pl.DataFrame(
                {"site": sites[processes.site], "process": pl.Series(processes.name, dtype=pl.String)}
            ),
        }

    def of(self, rows: pl.DataFrame, axis: str, value: pl.Expr) -> Floats:
        keys = self._keys[axis]
        rows = rows.join(keys.with_row_index("number"), on=keys.columns, nulls_equal=True)
        cells = rows.select(self._calendar.positions(pl.col("period")) - self._periods.start, "number", value=value)
        array = np.zeros((len(self._periods), len(keys)))
        array[cells["period"].to_numpy(), cells["number"].to_numpy()] = cells["value"].to_numpy()
        return array


def _rows(problem: Problem, course: Course, found: Causes, timed_out: bool) -> pl.DataFrame:
    rules, start = problem.rules, problem.committed.start
    sight = 1 if rules.policy in ("two-stage", "myopic") else rules.window if rules.policy == "lookahead" else None
    unseen = found.period - found.since >= (sight or len(problem.periods))
    chosen = "cost" if rules.service == "economic" else "time_limit" if timed_out else "whole_units"
    columns = {
        "period": found.period + start,
        "site": pl.Series(problem.sites, dtype=pl.String).gather(found.site),
        "product": problem.products[course.product],
        "quantity": course.short[found.period, found.site],
        "otherwise": np.where(~found.reached, "no_route", np.where(unseen, "earlier_plan", chosen)),
    }
    for n in range(NAMED):
        columns |= {f"kind{n}": found.kind[:, n], f"limit{n}": found.limit[:, n], f"when{n}": found.when[:, n] + start}
    return pl.DataFrame(columns)


def _in_words(problem: Problem, rows: pl.DataFrame) -> pl.DataFrame:
    owner = {"min_load": "lane", "lead_time": "lane", "supply": "storage"}
    names = [limits.names(problem, owner.get(kind, kind)) for kind in LIMITS]
    every_name = pl.lit(pl.Series([name for group in names for name in group], dtype=pl.String))
    firsts = pl.lit(pl.Series(np.cumsum([0, *map(len, names)])))

    def kind(n: int) -> pl.Expr:
        return pl.when(pl.col(f"kind{n}") >= 0).then(f"kind{n}")

    def name(n: int) -> pl.Expr:
        return every_name.gather(firsts.gather(kind(n)) + pl.col(f"limit{n}"))

    def clause(n: int) -> pl.Expr:
        when = pl.lit(pl.Series(problem.periods)).gather(pl.when(kind(n).is_not_null()).then(f"when{n}"))
        return pl.coalesce(
            pl.when(kind(n) == number).then(pl.format(_IN_WORDS[limit], name(n), when))
            for number, limit in enumerate(LIMITS)
        )

    clauses = pl.concat_str([clause(n) for n in range(NAMED)], separator=", and ", ignore_nulls=True)
    reason = pl.lit(pl.Series(LIMITS)).gather(kind(0)).replace("min_load", "lane")
    return rows.select(
        *("period", "site", "product", "quantity"),
        reason=pl.coalesce(reason, "otherwise"),
        limit_name=name(0),
        detail=pl.when(kind(0).is_not_null())
        .then(pl.format("Short because {}.", clauses))
        .otherwise(pl.col("otherwise").replace(_WITH_NO_LIMIT)),
    )
