"""Two regions that each make two products in fixed yields, and may ship one of them either way (Lee and Hong)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np

from rollplan.models.arrays import Flags, Ints
from rollplan.models.links import Links
from rollplan.models.plan import Plan, State
from rollplan.models.policies.framing import Load, needs_at, plan_of, rule_misfits, solve_exactly, stray_goods
from rollplan.models.policies.interface import Misfit, Policy
from rollplan.models.problem import Problem
from rollplan.models.programmes.lattice import common_step, exact
from rollplan.models.programmes.tariffs import Tariff, cheapest, lane_tariffs, production_tariffs
from rollplan.models.programmes.two_regions import MOST_STATES, Regions, cheapest_totals
from rollplan.models.search import Search

_HONOURS = frozenset(
    {
        "stock.quantity",
        "stock.backlog",
        "production",
        "production_discounts",
        "yields",
        "lanes.fixed_cost",
        "lane_discounts",
    }
)


def _travelling(problem: Problem, opening: State) -> Flags:
    """[product]: whether some lane takes it."""
    links = Links(problem, range(opening.period, len(problem.periods)))
    return links.products_on(np.ones(len(problem.lanes), dtype=bool))


def _shape(problem: Problem, opening: State) -> list[Misfit]:
    misfits = rule_misfits("co-product", problem, opening)

    def refuse(where: str, reason: str) -> None:
        misfits.append(Misfit(where, f"the co-product policy {reason}"))

    processes, lanes = problem.processes, problem.lanes
    sites, products = np.unique(processes.site).tolist(), np.unique(processes.yields.indices).tolist()
    if len(sites) != 2:
        refuse("production", f"needs production at two sites, and there is some at {len(sites)}")
        return misfits
    if len(products) != 2 or processes.yields.nnz < 2 * len(processes):
        refuse("yields", "needs every process to give the same two products")
        return misfits
    for site in sites:
        if len(np.unique(processes.yields[:, products].toarray()[processes.site == site], axis=0)) > 1:
            refuse("yields", f"needs the processes at {problem.sites[site]} to have the same yields")
    regions = " and ".join(problem.sites[site] for site in sites)
    names = " and ".join(problem.products[product] for product in products)
    stray = np.flatnonzero(~np.isin(lanes.origin, sites) | ~np.isin(lanes.destination, sites))
    if stray.size:
        refuse("lanes", f"takes lanes between {regions} alone, not {problem.lane_name(stray[0])}")
    elif _travelling(problem, opening)[products].all():
        refuse("lanes.product", f"ships one product, and the lanes take both {names}")
    for where, goods in stray_goods(problem, opening, products, sites, sites):
        refuse(where, f"plans {names} at {regions} alone, not {goods}")
    return misfits


@dataclass(frozen=True)
class _Region:
    """One site's data. Needs are in units of the shared product."""

    site: int
    local_yield: Fraction
    shared_yield: Fraction
    local_needs: list[Fraction]
    shared_needs: list[Fraction]


def programme(problem: Problem, opening: State, search: Search) -> Plan | None:
    periods, rules = range(opening.period, len(problem.periods)), problem.rules
    travels = _travelling(problem, opening)
    local, shared = sorted(np.unique(problem.processes.yields.indices).tolist(), key=lambda product: travels[product])
    given = [_region(problem, opening, site, local, shared) for site in np.unique(problem.processes.site).tolist()]
    pair = [_rounded_up(region, rules.whole_units) for region in given]
    closes_empty = rules.closing_stock == "zero"
    if closes_empty and any(_final_needs(a) != _final_needs(b) for a, b in zip(given, pair, strict=True)):
        return None
    needs = [need for region in pair for need in (*region.local_needs, *region.shared_needs)]
    step = common_step(needs) or Fraction(math.prod(region.shared_yield.numerator for region in pair))
    runs = [step / region.shared_yield for region in pair]
    if max(map(abs, needs)) > step * MOST_STATES:
        return None
    if rules.whole_units and any(quantity.denominator > 1 for quantity in (step, *runs)):
        return None  # Whole steps are then not whole units, and the optimum need not be a vertex.

    def in_steps(columns: list[list[Fraction]]) -> Ints:
        return np.array([[int(need / step) for need in column] for column in columns]).T

    sites = [region.site for region in pair]
    processes = [np.flatnonzero(problem.processes.site == site).tolist() for site in sites]
    lanes = [np.flatnonzero(problem.lanes.origin == site).tolist() for site in sites]
    local_holding, shared_holding = (
        problem.holding_cost.of(periods, np.array(sites), np.full(2, product)) for product in (local, shared)
    )
    regions = Regions(
        local_needs=in_steps([region.local_needs for region in pair]),
        shared_needs=in_steps([region.shared_needs for region in pair]),
        making=[[_per(runs[k], production_tariffs(problem, processes[k], t)) for k in (0, 1)] for t in periods],
        shipping=[[_per(step, lane_tariffs(problem, lanes[k], shared, t)) for k in (0, 1)] for t in periods],
        local_holding=local_holding * [float(runs[k] * pair[k].local_yield) for k in (0, 1)],
        shared_holding=shared_holding * float(step),
        closes_empty=closes_empty,
    )
    totals = cheapest_totals(regions, search)
    if totals is None:
        return None
    made = np.zeros((len(periods), len(problem.processes)))
    loads: list[Load] = []
    for t, (*outputs, shipped) in enumerate(np.diff(totals, axis=0, prepend=0).tolist()):
        for k, output in enumerate(outputs):
            if output:
                made[t, cheapest(regions.making[t][k], output).owner] = float(output * runs[k])
        if shipped:
            lane = cheapest(regions.shipping[t][shipped < 0], abs(shipped)).owner
            loads.append((periods[t], lane, float(abs(shipped) * step)))
    return plan_of(problem, opening, made, shared, loads)


def _region(problem: Problem, opening: State, site: int, local: int, shared: int) -> _Region:
    process = np.argmax(problem.processes.site == site)
    local_yield, shared_yield = (exact(problem.processes.yields[process, product]) for product in (local, shared))
    local_needs, shared_needs = (needs_at(problem, opening, site, product) for product in (local, shared))
    outputs = [need / local_yield * shared_yield for need in local_needs]
    return _Region(site, local_yield, shared_yield, outputs, shared_needs)


def _rounded_up(region: _Region, whole_units: bool) -> _Region:
    """The same region with needs that a plan can meet exactly, where that loses no plan."""
    local_needs, shared_needs, run = region.local_needs, region.shared_needs, region.shared_yield
    if whole_units:
        local_needs = [math.ceil(need / run) * run for need in local_needs]
    if whole_units and run.denominator == 1:
        shared_needs = [Fraction(math.ceil(need)) for need in shared_needs]
    return replace(region, local_needs=[max(need, Fraction(0)) for need in local_needs], shared_needs=shared_needs)


def _final_needs(region: _Region) -> tuple[Fraction, Fraction]:
    return region.local_needs[-1], region.shared_needs[-1]


def _per(step: Fraction, tariffs: Sequence[Tariff]) -> list[Tariff]:
    return [replace(tariff, rate=tariff.rate * float(step)) for tariff in tariffs]


POLICY = Policy("co-product", _HONOURS, partial(solve_exactly, programme), _shape)
