"""What must be true before any solve: the policy fits, and conditions (2) and (15) of Ji, Chen and Yan hold.

Both conditions take the most hopeful view of the network, so a project that has a plan is never refused.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np
import polars as pl

from rollplan.checks.engine import unexpected
from rollplan.checks.fit import check_fit
from rollplan.checks.rules import Severity, between
from rollplan.checks.spans import periods
from rollplan.checks.wording import SHOWN, listed, number
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import Inputs
from rollplan.models.arrays import Floats, places, summed
from rollplan.models.plan import State
from rollplan.models.problem import Problem
from rollplan.models.scaling import goods_factor


@dataclass(frozen=True)
class _Close:
    """The best that the whole network can do by the close of a period. Arrays are [product]."""

    period: int
    short: Floats
    """With every process at its limit."""
    surplus: Floats
    """With nothing made, and all demand served that can be."""


def check_preconditions(inputs: Inputs, problem: Problem, opening: State) -> list[Finding]:
    if not problem.committed:
        return []
    closes = list(_closes(problem, opening))
    return [*check_fit(inputs, problem, opening), *_cover(inputs, problem, closes), *_space(inputs, problem, closes)]


def _closes(problem: Problem, opening: State) -> Iterator[_Close]:
    products = len(problem.products)
    stock, backlog = (summed(held, opening.cell % products, products) for held in (opening.stock, opening.backlog))
    most = least = stock - backlog
    turnover, least_dust = stock + backlog, 1e-7 / max(1, goods_factor(problem))
    for period in problem.committed:
        coming = problem.supply.by_product(period) + opening.on_the_road.by_product(period)
        wanted = problem.demand.by_product(period)
        most = most + coming - wanted + _makeable(problem, period)
        least = least + coming - wanted
        turnover = turnover + coming + wanted
        dust = least_dust + 1e-13 * turnover
        yield _Close(period, np.where(-most > dust, -most, 0), np.where(least > dust, least, 0))
        if problem.rules.on_shortage == "lost":
            most, least = np.maximum(0, most), np.maximum(0, least)


def _makeable(problem: Problem, period: int) -> Floats:
    """[product]: an upper limit, in which each product has every resource to itself."""
    processes, products, (process, cell, share) = problem.processes, len(problem.products), problem.outputs
    draw = places(processes.draws.process, process)
    output, usage = processes.capacity.at(period)[process] * share, np.append(processes.draws.usage.at(period), 0)[draw]
    product, resource = cell % products, np.append(processes.draws.resource, -1)[draw]
    resource[np.isfinite(np.append(problem.overtime_cost.at(period), 0))[resource]] = -1
    draws = (resource >= 0) & (usage > 0) & (output > 0)
    pairs, pair = np.unique((resource * products + product)[draws], return_inverse=True)
    best = np.zeros(len(pairs))
    np.maximum.at(best, pair, share[draws] / usage[draws])
    shared = np.minimum(
        summed(output[draws], pair, len(pairs)), problem.resource_capacity.at(period)[pairs // products] * best
    )
    return summed(output[~draws], product[~draws], products) + summed(shared, pairs % products, products)


def _above_zero(excess: list[float]) -> set[int]:
    expectation = between(pl.col("excess"), most=0)(pl.DataFrame({"excess": excess}))
    return set(unexpected(expectation, len(excess))[0])


def _cover(inputs: Inputs, problem: Problem, closes: list[_Close]) -> Iterator[Finding]:
    failed = _above_zero([float(close.short.max(initial=0)) for close in closes])
    on_shortage = problem.rules.on_shortage
    severity: Severity = "error" if on_shortage == "fail" else "warning"

    def finding(close: _Close, detail: str, passed: bool) -> Finding:
        period = inputs.calendar.period(close.period)
        detail = f"{inputs.label('demand')}, period {period}: {detail}"
        return Finding("condition (2)", "demand", detail, severity, passed, period)

    def amounts(short: Floats) -> str:
        worst = [product for product in np.argsort(-short, kind="stable")[:SHOWN] if short[product]]
        named = [f'{number(short[product])} of "{problem.products[product]}"' for product in worst]
        return listed(named, int(np.count_nonzero(short)))

    for index, close in enumerate(closes):
        if index not in failed:
            yield finding(close, "the goods cover demand for every product", True)
    if not (short := [closes[index] for index in sorted(failed)]):
        return
    detail = f"stock, supply, arrivals and all that can be made fall short of demand by {amounts(short[0].short)}."
    if len(short) > 1:
        # Backlog is in each period's figure until it is served, and lost demand in one alone.
        how, combined = ("a total of", np.add) if on_shortage == "lost" else ("up to", np.maximum)
        when = periods(inputs.calendar, (close.period for close in short))
        detail += f" They fall short in {when}, by {how} {amounts(reduce(combined, (each.short for each in short)))}."
    outcome = {
        "backlog": "The rest waits as backlog.",
        "lost": "The rest is lost.",
        "fail": 'Add supply, or set on_shortage to "backlog" or "lost".',
    }[on_shortage]
    yield finding(short[0], f"{detail} {outcome}", False)


def _space(inputs: Inputs, problem: Problem, closes: list[_Close]) -> Iterator[Finding]:
    needed = [float(close.surplus @ problem.space) for close in closes]
    room = [float(problem.storage.at(close.period).sum()) for close in closes]
    rounding = 1e-6 * min(1, problem.space.max(initial=0) / goods_factor(problem))
    failed = _above_zero([need - space * (1 + 1e-12) - rounding for need, space in zip(needed, room, strict=True)])
    ways_out = [_way_out(problem, close.period) for close in closes]
    for index, (close, way_out) in enumerate(zip(closes, ways_out, strict=True)):
        there_is = f"there are {number(room[index])}" if np.isfinite(room[index]) else "some site has no limit"
        detail = f"the surplus needs {number(needed[index])} space units, and {there_is}"
        if index in failed:
            alike = [other for other in failed if ways_out[other] == way_out]
            if index != min(alike):
                continue
            if len(alike) > 1:
                when = periods(inputs.calendar, (closes[other].period for other in alike))
                most = max(needed[other] - room[other] for other in alike)
                detail += f". It is too large in {when}, by up to {number(most)} space units"
            detail += f". {way_out or 'Raise a capacity, give an overflow_cost to rent space, or cut supply.'}"
        period = inputs.calendar.period(close.period)
        detail = f"{inputs.label('sites')}, period {period}: {detail}"
        yield Finding("condition (15)", "sites", detail, "warning" if way_out else "error", index not in failed, period)


def _way_out(problem: Problem, period: int) -> str | None:
    if np.isfinite(problem.overflow_cost.at(period)).any():
        return "The rest needs rented space."
    if "lanes.lead_time" in problem.uses:
        return "A plan exists only if the rest can be on the road."
    return None
