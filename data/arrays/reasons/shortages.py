"""The rows of `shortages`, from a run's whole stored plan: a cause may lie many windows back."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import polars as pl

from rollplan.data.tables.calendar import Calendar
from rollplan.data.warehouse import StoredRun
from rollplan.models import limits
from rollplan.models.arrays import Floats, Ints, distinct, places
from rollplan.models.links import Links
from rollplan.models.plan import State
from rollplan.models.problem import Problem
from rollplan.models.reasons.shortages import LIMITS, NAMED, Causes, Course, causes, network_around

_NODES_AT_ONCE = 150_000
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
    numbers = _Numbers(problem, calendar)
    short = distinct(numbers.of(run.result("inventory", "backlog + lost > 0"), "product"))
    if not short.size:
        return
    stored = run.result("utilisation", "kind = 'storage'").rename({"name": "site"})
    used = limits.usage(
        problem,
        problem.committed,
        numbers.array(stored, "site", "used"),
        numbers.array(run.result("loads"), "lane", "load"),
        numbers.array(run.result("production"), "process", "quantity"),
    )
    timed_out = bool((run.result("solves")["status"] == "time_limit").any())
    links, products = Links(problem, problem.committed), len(problem.products)
    sites = np.bincount(distinct(opening.cell, problem.demand.cell) % products, minlength=products)[short]
    batch = np.cumsum(sites + 1) * len(problem.committed) // _NODES_AT_ONCE
    for some in np.split(short, np.flatnonzero(np.diff(batch)) + 1):
        course = _course(problem, opening, links, numbers, run, some)
        rows = _rows(problem, course, causes(problem, used, course), timed_out)
        yield _in_words(problem, rows).with_columns(period=calendar.periods(pl.col("period")))


def _course(problem: Problem, opening: State, links: Links, numbers: _Numbers, run: StoredRun, some: Ints) -> Course:
    names, products, periods = [problem.products[product] for product in some], len(problem.products), problem.committed
    shipments, held = (run.result(t, "product IN (SELECT unnest(?))", names) for t in ("shipments", "inventory"))
    leg = numbers.of(shipments, "lane") * products + numbers.of(shipments, "product")
    cell = numbers.of(held, "site") * products + numbers.of(held, "product")
    opened = opening.cell[np.isin(opening.cell % products, some)]
    network = network_around(problem, links, distinct(cell, opened, *links.ends(leg)))
    shipped = np.zeros((len(periods), len(network.leg)))
    shipped[numbers.steps(shipments), places(network.leg, leg)] = shipments["quantity"].to_numpy()
    stock, short = np.zeros((2, len(periods), len(network.cell)))
    where = numbers.steps(held), places(network.cell, cell)
    stock[where], short[where] = held["stock"].to_numpy(), (held["backlog"] + held["lost"]).to_numpy()
    return Course(network, shipped, stock, short, opening.of(network.cell)[0])


class _Numbers:
    """Turns the names in result rows back into positions."""

    def __init__(self, problem: Problem, calendar: Calendar) -> None:
        self._periods, self._calendar = problem.committed, calendar
        sites, lanes, processes = pl.Series(problem.sites, dtype=pl.String), problem.lanes, problem.processes
        modes = pl.Series(lanes.mode, dtype=pl.String).replace("", None)
        self._keys = {
            "site": pl.DataFrame({"site": sites}),
            "product": pl.DataFrame({"product": pl.Series(problem.products, dtype=pl.String)}),
            "lane": pl.DataFrame(
                {"origin": sites[lanes.origin], "destination": sites[lanes.destination], "mode": modes}
            ),
            "process": pl.DataFrame(
                {"site": sites[processes.site], "process": pl.Series(processes.name, dtype=pl.String)}
            ),
        }

    def of(self, rows: pl.DataFrame, axis: str) -> Ints:
        keys = self._keys[axis]
        found = rows.join(keys.with_row_index("number"), on=keys.columns, nulls_equal=True, maintain_order="left")
        return found["number"].cast(pl.Int64).to_numpy()

    def steps(self, rows: pl.DataFrame) -> Ints:
        """Counted from the first committed period."""
        return rows.select(self._calendar.positions(pl.col("period")) - self._periods.start).to_series().to_numpy()

    def array(self, rows: pl.DataFrame, axis: str, column: str) -> Floats:
        """[committed period, site or lane or process]"""
        array = np.zeros((len(self._periods), len(self._keys[axis])))
        array[self.steps(rows), self.of(rows, axis)] = rows[column].to_numpy()
        return array


def _rows(problem: Problem, course: Course, found: Causes, timed_out: bool) -> pl.DataFrame:
    rules, start = problem.rules, problem.committed.start
    sight = 1 if rules.policy in ("two-stage", "myopic") else rules.window if rules.policy == "lookahead" else None
    unseen = found.period - found.since >= (sight or len(problem.periods))
    chosen = "cost" if rules.service == "economic" else "time_limit" if timed_out else "whole_units"
    columns = {
        "period": found.period + start,
        "site": pl.Series(problem.sites, dtype=pl.String).gather(course.network.site[found.buffer]),
        "product": pl.Series(problem.products, dtype=pl.String).gather(course.network.product[found.buffer]),
        "quantity": course.short[found.period, found.buffer],
        "otherwise": np.where(~found.reached, "no_route", np.where(unseen, "earlier_plan", chosen)),
    }
    for n in range(NAMED):
        columns |= {f"kind{n}": found.kind[:, n], f"limit{n}": found.limit[:, n], f"when{n}": found.when[:, n] + start}
    return pl.DataFrame(columns).sort("product", maintain_order=True)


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
