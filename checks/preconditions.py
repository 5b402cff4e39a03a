"""What must be true before any solve: the policy fits, and conditions (2) and (15) of Ji, Chen and Yan hold.

Both conditions take the most hopeful view of the network, so a project that has a plan is never refused.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import polars as pl

from rollplan.checks.engine import met, unexpected
from rollplan.checks.expectation import DERIVED
from rollplan.checks.fit import check_fit
from rollplan.checks.hedging import check_hedge
from rollplan.checks.makeable import Makeable
from rollplan.checks.rules import Severity, between, evaluate
from rollplan.checks.spans import periods
from rollplan.checks.tables.project import Project
from rollplan.checks.tables.settings import demand_priced
from rollplan.checks.wording import SHOWN, listed, number
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import Inputs
from rollplan.models.arrays import Floats, summed
from rollplan.models.plan import State
from rollplan.models.problem import Problem
from rollplan.models.scaling import goods_factor

_CONDITIONS = {
    "condition (2)": ("demand", "largest shortfall of a product", "the goods cover demand in every period"),
    "condition (15)": ("sites", "surplus beyond all space", "the surplus fits the sites in every period"),
}
"""The suite, the column and the claim."""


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
    makeable = Makeable(problem)
    closes = list(_closes(problem, opening, makeable))
    cover = _cover(inputs, problem, closes, makeable)
    return [
        *check_fit(inputs, problem, opening),
        *_prices(inputs, problem),
        *cover,
        *_space(inputs, problem, closes),
        *check_hedge(inputs, problem),
    ]


def _prices(inputs: Inputs, problem: Problem) -> list[Finding]:
    """A service level stands in for a shortage cost only once the forecast's error is known."""
    if inputs.settings.service != "economic" or problem.errors or not inputs.tables["costs"]["service_level"].count():
        return []
    why = " A service_level stands in for it once hedge knows the forecast's error, from a deviation or from the past."
    found = evaluate([demand_priced(Project(inputs, ()), hedged=False)], inputs)
    return [each if each.passed else replace(each, detail=each.detail + why) for each in found]


def _closes(problem: Problem, opening: State, makeable: Makeable) -> Iterator[_Close]:
    products = len(problem.products)
    given, owed = (summed(held, opening.cell % products, products) for held in (opening.stock, opening.backlog))
    least, turnover, least_dust = given - owed, given + owed, 1e-7 / max(1, goods_factor(problem))
    # Runs may use up any amount of a component, and turn it into goods that are wanted or take less room.
    lasting = ~np.isin(np.arange(products), problem.processes.components.indices)
    for period in problem.committed:
        coming = problem.supply.by_product(period) + opening.on_the_road.by_product(period)
        wanted = problem.demand.by_product(period)
        given, owed, least = given + coming, owed + wanted, least + coming - wanted
        short = owed - makeable.close(given)
        turnover = turnover + coming + wanted
        dust = least_dust + 1e-13 * turnover
        yield _Close(period, np.where(short > dust, short, 0), np.where(lasting & (least > dust), least, 0))
        if problem.rules.on_shortage == "lost":
            owed, least = owed - np.maximum(0, short), np.maximum(0, least)


def _above_zero(inputs: Inputs, check: str, closes: list[_Close], excess: list[float]) -> set[int]:
    """The positions of the closes that fail a condition."""
    table, name, claim = _CONDITIONS[check]
    expectation = replace(
        between(name, pl.col("excess").clip(0), most=0)(pl.DataFrame({"excess": excess})),
        table=table,
        check=check,
        description=f"{check}: {claim}{DERIVED}",
        labels=pl.DataFrame({"period": [inputs.calendar.period(close.period) for close in closes]}),
    )
    return set() if met([expectation])[0] else set(unexpected(expectation, len(excess))[0])


def _cover(inputs: Inputs, problem: Problem, closes: list[_Close], makeable: Makeable) -> Iterator[Finding]:
    failed = _above_zero(inputs, "condition (2)", closes, [float(close.short.max(initial=0)) for close in closes])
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
    detail += makeable.why_short(int(short[0].short.argmax()), min(failed), inputs.calendar.length or "period")
    if len(short) > 1:
        # Backlog is in each period's figure until it is served, and lost demand in one alone.
        how, combined = ("a total of", np.add) if on_shortage == "lost" else ("up to", np.maximum)
        when = periods(inputs.calendar, (close.period for close in short))
        detail += f" Goods fall short in {when}, by {how} {amounts(reduce(combined, (each.short for each in short)))}."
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
    excess = [need - space * (1 + 1e-12) - rounding for need, space in zip(needed, room, strict=True)]
    failed = _above_zero(inputs, "condition (15)", closes, excess)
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
