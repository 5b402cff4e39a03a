"""The rows of `shortages`, from a run's whole stored plan: a cause may lie many windows back."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import polars as pl

from rollplan.data.arrays.names import lane_names, process_names
from rollplan.data.arrays.reasons.sentences import in_words
from rollplan.data.tables.calendar import Calendar
from rollplan.data.warehouse import StoredRun
from rollplan.models import limits
from rollplan.models.arrays import Floats, Ints, distinct, ever, places
from rollplan.models.links import Links
from rollplan.models.plan import State
from rollplan.models.problem import Problem
from rollplan.models.reasons.course import Course, network_around, with_components
from rollplan.models.reasons.rivals import Rivals
from rollplan.models.reasons.shortages import Causes, causes
from rollplan.models.reasons.ways import NAMED

_NODES_AT_ONCE = 150_000
_BEFORE_ALL_ELSE = ["no_route", "frozen", "earlier_plan"]
_PRIORITY = pl.col("priority").cast(pl.Float64).fill_null(np.inf)


def shortage_rows(problem: Problem, opening: State, calendar: Calendar, run: StoredRun) -> Iterator[pl.DataFrame]:
    numbers = _Numbers(problem, calendar)
    short = distinct(numbers.of(run.result("inventory", "backlog + lost > 0"), "product"))
    if not short.size:
        return
    stored = run.result("utilisation", "kind = 'storage'")
    used = limits.usage(
        problem,
        problem.committed,
        numbers.array(stored, "site", "used"),
        numbers.array(run.result("loads"), "lane", "load"),
        numbers.array(run.result("production"), "process", "quantity"),
    )
    timed_out = bool((run.result("solves")["status"] == "time_limit").any())
    otherwise = "cost" if problem.rules.service == "economic" else "time_limit" if timed_out else "whole_units"
    links, products = Links(problem, problem.committed), len(problem.products)
    waiting = run.result("priorities", "backlog + lost > 0").group_by("period", "site", "product").agg(_PRIORITY.max())
    has_ranks = len(waiting) and problem.rules.service == "first"
    rivals = _rivals(problem, links, numbers, run, used["process"]) if has_ranks else None
    sites = np.bincount(distinct(opening.cell, problem.demand.cell) % products, minlength=products)[short]
    batch = np.cumsum(sites + 1) * len(problem.committed) // _NODES_AT_ONCE
    for some in np.split(short, np.flatnonzero(np.diff(batch)) + 1):
        course = _course(problem, opening, links, numbers, run, with_components(problem, some), used["process"])
        found = causes(problem, used, course, some, is_least=otherwise == "whole_units")
        rows = _rows(problem, course, found, otherwise).with_columns(period=calendar.periods(pl.col("period")))
        if rivals:
            urgency = rivals.urgency(found.kind, found.limit, course.network.cell[found.held]).min(axis=1)
            rows = rows.join(waiting, on=["period", "site", "product"], how="left", maintain_order="left")
            rows = rows.with_columns(outranked=pl.col("priority") > pl.Series(urgency))
        yield in_words(problem, rows.sort("product", maintain_order=True))


def _course(
    problem: Problem, opening: State, links: Links, numbers: _Numbers, run: StoredRun, some: Ints, made: Floats
) -> Course:
    names, products, periods = [problem.products[product] for product in some], len(problem.products), problem.committed
    shipments, held = (run.result(t, "product IN (SELECT unnest(?))", names) for t in ("shipments", "inventory"))
    leg, cell = numbers.legs(shipments), numbers.cells(held)
    opened = opening.cell[np.isin(opening.cell % products, some)]
    network = network_around(problem, links, some, distinct(cell, opened, *links.ends(leg)))
    shipped = np.zeros((len(periods), len(network.leg)))
    shipped[numbers.steps(shipments), places(network.leg, leg)] = shipments["quantity"].to_numpy()
    stock, short = np.zeros((2, len(periods), len(network.cell)))
    where = numbers.steps(held), places(network.cell, cell)
    stock[where], short[where] = held["stock"].to_numpy(), (held["backlog"] + held["lost"]).to_numpy()
    return Course(network, shipped, made, stock, short, opening.of(network.cell)[0])


class _Numbers:
    """Turns the names in result rows back into positions."""

    def __init__(self, problem: Problem, calendar: Calendar) -> None:
        self._periods, self._calendar = problem.committed, calendar
        self._keys = {
            "site": pl.DataFrame({"site": pl.Series(problem.sites, dtype=pl.String)}),
            "product": pl.DataFrame({"product": pl.Series(problem.products, dtype=pl.String)}),
            "lane": lane_names(problem).select("lane"),
            "process": process_names(problem).select("site", "process"),
        }

    def of(self, rows: pl.DataFrame, axis: str) -> Ints:
        keys = self._keys[axis]
        found = rows.join(keys.with_row_index("number"), on=keys.columns, maintain_order="left")
        return found["number"].cast(pl.Int64).to_numpy()

    def cells(self, rows: pl.DataFrame) -> Ints:
        return self.of(rows, "site") * len(self._keys["product"]) + self.of(rows, "product")

    def legs(self, rows: pl.DataFrame) -> Ints:
        return self.of(rows, "lane") * len(self._keys["product"]) + self.of(rows, "product")

    def steps(self, rows: pl.DataFrame) -> Ints:
        """Counted from the first committed period."""
        return rows.select(self._calendar.positions(pl.col("period")) - self._periods.start).to_series().to_numpy()

    def array(self, rows: pl.DataFrame, axis: str, column: str) -> Floats:
        """[committed period, site or lane or process]"""
        array = np.zeros((len(self._periods), len(self._keys[axis])))
        array[self.steps(rows), self.of(rows, axis)] = rows[column].to_numpy()
        return array


def _rivals(problem: Problem, links: Links, numbers: _Numbers, run: StoredRun, made: Floats) -> Rivals:
    served = run.result("priorities", "demand > backlog + lost")
    legs = distinct(numbers.legs(run.result("shipments")))
    return Rivals(
        problem, links, legs, ever(made), numbers.cells(served), served.select(_PRIORITY).to_series().to_numpy()
    )


def _rows(problem: Problem, course: Course, found: Causes, otherwise: str) -> pl.DataFrame:
    start, network, products = problem.committed.start, course.network, pl.Series(problem.products, dtype=pl.String)
    columns = {
        "period": found.period + start,
        "site": pl.Series(problem.sites, dtype=pl.String).gather(network.site[found.buffer]),
        "product": products.gather(network.product[found.buffer]),
        "quantity": course.short[found.period, found.buffer],
        "otherwise": np.select([~found.reached, found.is_frozen, found.unseen], _BEFORE_ALL_ELSE, otherwise),
        "has_more": found.has_more,
    }
    for n in range(NAMED):
        columns |= {f"kind{n}": found.kind[:, n], f"limit{n}": found.limit[:, n], f"when{n}": found.when[:, n] + start}
        columns[f"part{n}"] = products.gather(network.product[found.held[:, n]])
    sharing = pl.len().over("period", "product", "kind0", "limit0") > 1 if problem.rules.fair_share else False
    return pl.DataFrame(columns).with_columns(shared=sharing, outranked=False)
