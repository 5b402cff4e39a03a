"""A hedged window in whole units, and the way back from its plan.

A forecast of 0.4 a period is a mean: customers take whole units. So the engines see it rounded up with a carry, as
1, 0, 1, 0, 0, and each product stays a network flow. The 0.6, 0.2, … that stay on the shelf count towards the buffer.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rollplan.models.arrays import Amounts, Flags, Floats, Ints, Layer, Rates, distinct, ever, places, summed
from rollplan.models.balance import change_of, settle
from rollplan.models.claims import claims_of
from rollplan.models.network import Network
from rollplan.models.plan import Plan
from rollplan.models.window import Window


@dataclass(frozen=True)
class Rounded:
    window: Window
    staying: Floats
    """[period, buffer]: the true net stock, less that of `window`."""
    lost: float
    """The demand that nothing can reach in time, which `window` leaves out."""


def in_whole_demand(window: Window, network: Network, is_beyond_reach: Flags) -> Rounded:
    """`is_beyond_reach` [period, buffer] is where nothing can have come or gone yet."""
    problem, cells = window.problem, network.cell
    claims, given = claims_of(problem, window.opening, window.periods), window.wanted_and_given(cells)[1]
    wanted, buffer = claims.wanted, places(cells, claims.cell)
    is_rough = ever(given % 1) | (np.bincount(buffer, ever(wanted % 1), len(cells)) > 0)
    for recipes in network.yields, network.components:
        is_rough[recipes.indices[recipes.data % 1 > 0]] = False
    if not problem.rules.whole_units or window.closes_empty or not is_rough.any():
        return Rounded(window, np.zeros(given.shape), 0.0)

    # A unit that is sure to be lost leaves no fraction behind.
    unserved = np.maximum.accumulate(np.cumsum(wanted - given[:, buffer], axis=0).clip(0))
    is_sure = is_beyond_reach[:, buffer] & ~claims.has_rival & (not claims.carries_backlog)
    lost = np.diff(unserved, axis=0, prepend=0) * is_sure
    there, needed = np.cumsum(given, axis=0), np.cumsum(wanted - lost, axis=0)
    usable = np.floor(there + 1e-9)
    spare = (there - usable)[:, buffer] * (np.diff(claims.cell, append=-1) != 0)  # for the buffer's last claim
    taken = np.maximum.accumulate(np.ceil(needed - spare - 1e-9).clip(0))
    staying = (summed(taken - needed, buffer, len(cells)) + there - usable).clip(0) * is_rough

    def set_aside() -> Floats:
        return summed(staying * problem.space[network.product], network.site, len(problem.sites))

    room, rent = problem.storage.over(window.periods), problem.overflow_cost.over(window.periods)
    is_rough &= ~ever((set_aside() > room) & np.isinf(rent))[network.site]
    staying *= is_rough
    wanted = np.where(is_rough[buffer], np.diff(taken, axis=0, prepend=0), wanted)
    by_claim = _amounts(window, claims.number, wanted)
    whole = replace(
        problem,
        demand=replace(by_claim, cell=by_claim.cell // max(1, len(problem.priorities))),
        demand_by_priority=by_claim if problem.priorities else None,
        supply=_amounts(window, cells, np.where(is_rough, np.diff(usable, axis=0, prepend=0), given)),
        storage=overridden(problem.storage, window.periods, np.maximum(0, room - set_aside()), set_aside() > 0),
    )
    old, accounts = window.opening, claims.opening
    opening = replace(
        old,
        stock=0 * old.stock,
        backlog=0 * old.backlog,
        on_the_road=_amounts(window, cells, 0 * given),
        accounts=replace(accounts, owed=0 * accounts.owed, wanted=accounts.wanted - accounts.owed),
    )
    return Rounded(replace(window, problem=whole, opening=opening), staying, float((lost * is_rough[buffer]).sum()))


def coming_true(window: Window, plan: Plan, hedged: Ints) -> Plan:
    """The plan's loads and runs, with the stock and shortage that follow from the window's own demand.

    No site turns a customer away to keep its buffer. It keeps only what later loads need, and what the plan held back
    for another reason: safety stock, a more urgent order or a dearer one.
    """
    problem, periods, cells = window.problem, window.periods, distinct(plan.cell, window.network.cell)
    flow = change_of(problem, periods, cells, plan.shipments, plan.made) + window.inflow(cells)
    (stock, held), own = np.zeros((2, *flow.shape)), places(cells, plan.cell)
    stock[:, own], held[:, own] = plan.stock, plan.stock * (plan.backlog + plan.lost > 0)
    is_dearer_later = ever(np.diff(problem.shortage_cost.of_cells(periods, cells), axis=0) > 0)
    safety = np.maximum.accumulate(problem.safety_stock.of_cells(periods, cells)[::-1])[::-1]
    held = np.where(is_dearer_later | (places(hedged, cells) < 0), held, np.minimum(held, safety))
    if problem.priorities:
        claims = claims_of(problem, window.opening, periods)
        outranks = np.diff(claims.cell, append=-1) == 0
        urgent = summed(claims.demand * outranks, places(cells, claims.cell), len(cells))
        held = np.maximum(held, np.minimum(stock, _needed(flow - urgent)))
    return settle(problem, window.opening, cells, plan.shipments, plan.made, np.maximum(_needed(flow), held))


def _needed(flow: Floats) -> Floats:
    """[period, buffer]: the least stock at each close that the later net `flow` never takes below 0."""
    needed = np.zeros(flow.shape)
    for step in reversed(range(len(flow) - 1)):
        needed[step] = np.maximum(0, needed[step + 1] - flow[step + 1])
    return needed


def overridden(rates: Rates, periods: range, values: Floats, where: Flags, *index: Ints) -> Rates:
    """With these values [period, entry] on top. `index` names the entries, unless they are all of one axis."""
    step, entry = np.nonzero(where)
    layer = Layer(step + periods.start, tuple(axis[entry] for axis in index) or (entry,), values[where])
    return replace(rates, layers=(*rates.layers, layer)) if step.size else rates


def _amounts(window: Window, cells: Ints, quantity: Floats) -> Amounts:
    step, place = np.nonzero(quantity)
    return Amounts(window.problem.demand.shape, step + window.opening.period, cells[place], quantity[step, place])
