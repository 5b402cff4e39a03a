"""A window in which each product is a network flow, standing in for one in which it is not.

Its plans carry over to the true window, and its bounds do not.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array

from rollplan.models.arrays import Amounts, Flags, Floats, Ints, Layer, Rates, distinct, ever, places, summed
from rollplan.models.balance import settle
from rollplan.models.plan import Plan
from rollplan.models.standstill import sites_allow
from rollplan.models.tuned.pricing.reach import packed
from rollplan.models.window import Window


def stand_in(window: Window, runs: Floats) -> Window:
    """`runs` [period, process] are those of the processes with packs or co-products."""
    window = _with_runs_fixed(window, runs)
    return _in_whole_demand(window) if loses_fractions(window).any() else window


def carried_over(window: Window, runs: Floats, plan: Plan) -> Plan | None:
    """The stand-in's shipments and runs, with the stock and shortage that truly follow. None if a site overflows."""
    problem, cells = window.problem, distinct(plan.cell, window.network.cell)
    sources = window.links.ends(plan.shipments.lane * len(problem.products) + plan.shipments.product)[0]
    kept = np.zeros((len(runs), len(cells)))
    kept[:, places(cells, plan.cell)] = plan.stock * (places(distinct(sources), plan.cell) >= 0)
    true = settle(problem, window.opening, cells, plan.shipments, plan.made + runs, kept)
    return true if sites_allow(window, true) else None


def loses_fractions(window: Window) -> Flags:
    """[buffer]: where a lost sale would change the fraction in the stock of later periods."""
    rules, cells = window.problem.rules, window.network.cell
    if not rules.whole_units or rules.on_shortage != "lost" or len(window.periods) == 1:
        return np.zeros(len(cells), dtype=bool)
    wanted, given = window.wanted_and_given(cells)
    return ever(wanted) & (ever(wanted % 1) | ever(given % 1))


def _with_runs_fixed(window: Window, runs: Floats) -> Window:
    problem, periods, processes = window.problem, window.periods, window.problem.processes
    if not (is_fixed := packed(problem)).any():
        return window
    process, output, share = problem.outputs
    cells = distinct(window.given_cells, output)
    supply = problem.supply.of(periods, cells) + summed(runs[:, process] * share, places(cells, output), len(cells))
    used = summed(runs * processes.usage.over(periods), processes.resource + 1, len(problem.resources) + 1)[:, 1:]
    yields = csr_array(diags_array(1.0 * ~is_fixed) @ processes.yields)
    yields.eliminate_zeros()
    rest = replace(
        problem,
        supply=_amounts(window, cells, supply),
        processes=replace(processes, yields=yields),
        resource_capacity=_less(problem.resource_capacity, periods, used),
    )
    return replace(window, problem=rest)


def _in_whole_demand(window: Window) -> Window:
    """A demand of 0.4 in each period becomes 1, 0, 1, 0, 0, and room is set aside for the 0.6, 0.2, … that stay."""
    problem, network, is_rough = window.problem, window.network, loses_fractions(window)
    wanted, given = window.wanted_and_given(network.cell)
    spare = np.where(is_rough, given % 1, 0)
    lacking = np.cumsum(wanted - spare, axis=0)
    taken = np.where(is_rough, np.maximum.accumulate(np.ceil(lacking - 1e-9).clip(0)), np.cumsum(wanted, axis=0))
    staying = (taken - lacking) * is_rough * problem.space[network.product]
    whole = replace(
        problem,
        demand=_amounts(window, network.cell, np.where(is_rough, np.diff(taken, axis=0, prepend=0), wanted)),
        supply=_amounts(window, network.cell, given - spare),
        storage=_less(problem.storage, window.periods, summed(staying, network.site, len(problem.sites))),
    )
    none = _amounts(window, network.cell, 0 * given)
    opening = replace(window.opening, stock=0 * window.opening.stock, backlog=0 * window.opening.backlog)
    return replace(window, problem=whole, opening=replace(opening, on_the_road=none))


def _amounts(window: Window, cells: Ints, quantity: Floats) -> Amounts:
    step, place = np.nonzero(quantity)
    return Amounts(window.problem.demand.shape, step + window.opening.period, cells[place], quantity[step, place])


def _less(limit: Rates, periods: range, taken: Floats) -> Rates:
    step, entry = np.nonzero(taken)
    left = np.maximum(0, limit.over(periods) - taken)[step, entry]
    return replace(limit, layers=(*limit.layers, Layer(step + periods.start, (entry,), left)))
