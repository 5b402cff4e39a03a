"""A first plan close to the last one, for a network whose trucks and setups are too many to settle exactly.

Two searches from nothing end some percent apart there, with hardly a load in common, and no way leads from the cheaper
one back to the last plan. So the search begins with a price on change, and that for least cost goes on from its plan.
"""

from __future__ import annotations

from dataclasses import replace

from rollplan.models.change import ChangePrice, LastPlan
from rollplan.models.costs import price
from rollplan.models.plan import Plan
from rollplan.models.search import Search
from rollplan.models.standstill import as_it_stands
from rollplan.models.steady.choice import weights
from rollplan.models.steady.engine import Engine
from rollplan.models.steady.ties import columns, is_large
from rollplan.models.window import Window

_MANY = 5000
"""Columns, from which HiGHS is unlikely to prove a plan with switches."""
_SHARE = 0.55
"""Of the time."""
_PRICE = 20
"""Of changing every unit, as a multiple of what `steady` allows."""


def nearby(window: Window, last: LastPlan, search: Search, engine: Engine) -> Plan | None:
    """None where it is not worth the time, or if half of the units had to change."""
    problem, weight = window.problem, weights(window, last)
    is_lumpy = problem.has_switches and problem.rules.engine == "tuned" and columns(window) >= _MANY
    if not problem.rules.steady or last.is_repeated or not is_lumpy or is_large(window):
        return None
    old = as_it_stands(window, window.network, last)
    units = float(
        weight[old.shipments.period - window.periods.start] @ old.shipments.quantity + (weight @ old.made).sum()
    )
    costs = price(problem, old)
    if not units:
        return None
    each = _PRICE * problem.rules.steady * float((costs["transport"] + costs["production"]).sum()) / units * weight
    priced = replace(window, change=ChangePrice(each, each))
    found = engine.attempt(priced, replace(search.sharing(_SHARE), keep=None, known=None, stays_near=True))
    return found.plan if found and weight @ last.changed(found.plan) < units / 2 else None
