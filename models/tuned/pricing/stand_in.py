"""A window in which each product is a network flow, standing in for one in which it is not.

Its plans carry over to the true window, and its bounds do not.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array

from rollplan.models.arrays import Amounts, Flags, Floats, Ints, Layer, Rates, distinct, ever, places, summed
from rollplan.models.balance import settle
from rollplan.models.claims import claims_of
from rollplan.models.limits import drawn
from rollplan.models.plan import Plan
from rollplan.models.standstill import sites_allow
from rollplan.models.tuned.pricing.reach import packed
from rollplan.models.window import Window


def ranked_stand_in(window: Window, runs: Floats) -> Window:
    """For a window that `ranks_shortage`. With whole units, each claim must be whole."""
    window = with_runs_fixed(window, runs)
    problem, cells, claims = (
        window.problem,
        window.network.cell,
        claims_of(window.problem, window.opening, window.periods),
    )
    given, accounts = window.wanted_and_given(cells)[1], claims.opening
    if not problem.rules.whole_units or not ((claims.wanted % 1).any() or (given % 1).any()):
        return window
    needed, there = np.cumsum(claims.wanted, axis=0), np.cumsum(given, axis=0)
    taken, usable = np.ceil(needed - 1e-9), np.floor(there + 1e-9)
    staying = summed(taken - needed, places(cells, claims.cell), len(cells)) + there - usable
    demand = amounts_of(window, claims.number, np.diff(taken, axis=0, prepend=0))
    by_cell = replace(demand, cell=demand.cell // max(1, len(problem.priorities)))
    whole = restated(window, by_cell, np.diff(usable, axis=0, prepend=0), staying)
    accounts = replace(accounts, owed=0 * accounts.owed, wanted=accounts.wanted - accounts.owed)
    problem = replace(whole.problem, demand_by_priority=demand)
    return replace(whole, problem=problem, opening=replace(whole.opening, accounts=accounts))


def with_urgent_fractions(window: Window, substitute: Window, plan: Plan) -> Plan:
    """The stand-in's plan, whose stock also has what an urgent claim got in whole units and will need later.

    A demand of 1.25 in each period is served as 2, 1, 1, 1. The 0.75 must not go to a less urgent claim meanwhile.
    """
    true, whole = (claims_of(each.problem, each.opening, each.periods) for each in (window, substitute))
    if not true.has_rival.any():
        return plan
    needed, buffer = np.cumsum(true.wanted, axis=0), places(plan.cell, true.cell)
    spare = np.clip(np.ceil(needed - 1e-9) - needed, 0, needed[-1] - needed)
    last = np.full(len(plan.cell), -1)
    np.maximum.at(last, buffer, true.rank)
    served_down_to = np.tile(last, (len(needed), 1))  # [period, buffer]: the first rank that is short, or else the last
    settled = settle(substitute.problem, substitute.opening, plan.cell, plan.shipments, plan.made, plan.stock)
    step, claim = np.nonzero(whole.shortage(settled))
    np.minimum.at(served_down_to, (step, places(plan.cell, whole.cell)[claim]), whole.rank[claim])
    kept = summed(spare * (true.rank < served_down_to[:, buffer]), buffer, len(plan.cell))
    return replace(plan, stock=plan.stock + kept)


def carried_over(window: Window, runs: Floats, plan: Plan) -> Plan | None:
    """The stand-in's shipments and runs, with the stock and shortage that truly follow. None if a site overflows."""
    problem, cells = window.problem, distinct(plan.cell, window.network.cell)
    sources = window.links.ends(plan.shipments.lane * len(problem.products) + plan.shipments.product)[0]
    kept = np.zeros((len(runs), len(cells)))
    kept[:, places(cells, plan.cell)] = plan.stock * (
        (places(distinct(sources), plan.cell) >= 0) | problem.ranks_shortage
    )
    true = settle(problem, window.opening, cells, plan.shipments, plan.made + runs, kept)
    return true if sites_allow(window, true) else None


def loses_fractions(window: Window) -> Flags:
    """[buffer]: where a lost sale would change the fraction in the stock of later periods."""
    rules, cells = window.problem.rules, window.network.cell
    if not rules.whole_units or rules.on_shortage != "lost" or len(window.periods) == 1:
        return np.zeros(len(cells), dtype=bool)
    wanted, given = window.wanted_and_given(cells)
    return ever(wanted) & (ever(wanted % 1) | ever(given % 1))


def holds_back_fractions(window: Window) -> bool:
    """Whether a site that is short may do best to keep a fraction of a unit, which whole flows cannot.

    With 10 in stock, a demand of 8 and a safety stock of 5.5 that is dearer than a shortage, it serves 4.5. Prices on
    whole flows would take 4 or 5 for the best, and prove too much.
    """
    problem, rules, periods, network = window.problem, window.problem.rules, window.periods, window.network
    if not rules.whole_units or rules.on_shortage == "fail":
        return False
    wanted, given = window.wanted_and_given(network.cell)
    target, penalty = (
        rates.of_cells(periods, network.cell) for rates in (problem.safety_stock, problem.safety_penalty)
    )
    if rules.on_shortage == "lost" and len(periods) > 1:  # a sale may be lost now in place of a later one
        gains = np.ones(len(network.cell), dtype=bool)
    elif rules.service == "economic":
        keeping = problem.holding_cost.of_cells(periods, network.cell)
        gains = ever((target > 0) & (penalty > keeping + problem.shortage_cost.of_cells(periods, network.cell)))
    else:
        gains = np.zeros(len(network.cell), dtype=bool)
    # Room that products share has a price, and is not rounded.
    is_alone = np.bincount(network.site)[network.site] == 1
    room = problem.storage.over(periods)[:, network.site[is_alone]] / problem.space[network.product[is_alone]]
    is_rough = ever(wanted % 1) | ever(given % 1) | ever((target % 1) * penalty)
    is_rough[is_alone] |= ever(np.where(np.isfinite(room), room, 0) % 1)
    # What is kept for a later shipment makes up the fraction that comes in meanwhile.
    tops_up = (given[1:] % 1).any(axis=0) & (window.links.count_out_of(network.cell) > 0)
    return bool((ever(wanted) & ((gains & is_rough) | tops_up)).any())


def with_runs_fixed(window: Window, runs: Floats) -> Window:
    """`runs` [period, process] are those of the processes with packs or co-products."""
    problem, periods, processes = window.problem, window.periods, window.problem.processes
    if not (is_fixed := packed(problem)).any():
        return window
    process, output, share = problem.outputs
    cells = distinct(window.given_cells, output)
    supply = problem.supply.of(periods, cells) + summed(runs[:, process] * share, places(cells, output), len(cells))
    yields = csr_array(diags_array(1.0 * ~is_fixed) @ processes.yields)
    yields.eliminate_zeros()
    rest = replace(
        problem,
        supply=amounts_of(window, cells, supply),
        processes=replace(processes, yields=yields),
        resource_capacity=_less(problem.resource_capacity, periods, drawn(problem, periods, runs)),
    )
    return replace(window, problem=rest)


def restated(window: Window, demand: Amounts, given: Floats, staying: Floats) -> Window:
    """With only this demand and `given` [period, buffer], and with room set aside for the stock that is `staying`."""
    problem, network = window.problem, window.network
    taken = summed(staying * problem.space[network.product], network.site, len(problem.sites))
    supply, storage = amounts_of(window, network.cell, given), _less(problem.storage, window.periods, taken)
    whole, none = (
        replace(problem, demand=demand, supply=supply, storage=storage),
        amounts_of(window, network.cell, 0 * given),
    )
    opening = replace(window.opening, stock=0 * window.opening.stock, backlog=0 * window.opening.backlog)
    return replace(window, problem=whole, opening=replace(opening, on_the_road=none))


def amounts_of(window: Window, cells: Ints, quantity: Floats) -> Amounts:
    step, place = np.nonzero(quantity)
    return Amounts(window.problem.demand.shape, step + window.opening.period, cells[place], quantity[step, place])


def _less(limit: Rates, periods: range, taken: Floats) -> Rates:
    step, entry = np.nonzero(taken)
    left = np.maximum(0, limit.over(periods) - taken)[step, entry]
    return replace(limit, layers=(*limit.layers, Layer(step + periods.start, (entry,), left)))
