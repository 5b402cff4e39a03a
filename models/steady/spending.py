"""Spends the allowance of `steady` on changing less.

Change gets a price (a Lagrange multiplier), which is raised for as long as the plan stays within the budget. A price
leaves each product a network flow, so every method of the engines can take it. A small window is then solved with the
budget as a constraint, which also finds the plans that lie between two prices.
"""

from __future__ import annotations

import math
import time
from dataclasses import replace

from rollplan.models.search import Search
from rollplan.models.steady.choice import Choice
from rollplan.models.steady.engine import Engine
from rollplan.models.steady.holding import held
from rollplan.models.steady.ties import columns
from rollplan.models.tuned.pricing.reach import takes_sweeps
from rollplan.models.window import Window

_PRICES = 6
_FIRST, _STEP = 6, 6
"""The first price, as a multiple of one that is sure to keep the budget, and the factor from one to the next."""
_LEAST_GAIN = 0.03
"""Of the change. The search ends when a higher price gains less: twice in a row, while none has been too high."""
_ACCURACY = 0.03
"""The gap of a priced solve, as a share of `steady` and of what it pays for change."""
_EFFORT, _AMPLE = 6, 20.0
"""All of them may take so many times as long as the solve for least cost, or so many seconds."""
_EXACT, _EXACT_WITH_SWITCHES = 4000, 400
"""Columns, up to which the budget becomes a constraint."""
_OUTWEIGHS = 200
"""There, the price of a weighted unit in multiples of the allowance. Cost then only breaks ties."""


def spend(choice: Choice, search: Search, engine: Engine, seconds: float) -> None:
    """`seconds` are those of the solve for least cost."""
    window = choice.window
    search = replace(search, deadline=min(search.deadline, time.monotonic() + max(_AMPLE, _EFFORT * seconds)))
    is_small = columns(window) <= (_EXACT_WITH_SWITCHES if window.problem.has_switches else _EXACT)
    if _takes_sweeps(window):
        _by_floors(choice, search, engine)
    elif not is_small:
        _by_prices(choice, search, engine, 1 if search.stays_near else _PRICES)
    elif window.problem.has_switches:  # for a good start
        _by_prices(choice, search.sharing(0.5), engine, 1)
    if is_small and choice.change and search.seconds_left:
        exact = choice.priced(_OUTWEIGHS * choice.slack, window.problem.rules.gap, choice.budget)
        found = engine.attempt(exact, replace(search, known=choice.plan))
        choice.offer(found.plan if found else None)


def _by_prices(choice: Choice, search: Search, engine: Engine, turns: int) -> None:
    if not choice.change:
        return
    low, high = choice.slack / choice.change, math.inf
    price, idle = _FIRST * low, 0
    for turn in range(turns):
        if not choice.change or not search.seconds_left:
            return
        before, share = choice.change, search.sharing(min(1, 1.5 / (turns - turn)))
        gap = _ACCURACY * max(choice.window.problem.rules.steady, min(1, low * before / (choice.cost or 1)))
        found = engine.attempt(choice.priced(price, gap), replace(share, known=choice.plan))
        if not choice.offer(found.plan if found else None):
            low, high = min(low, price / _STEP), price
        else:
            low, idle = price, (idle + 1) * (choice.change > (1 - _LEAST_GAIN) * before)
        if idle > math.isinf(high):
            return
        price = low * _STEP if math.isinf(high) else math.sqrt(low * high)


def _by_floors(choice: Choice, search: Search, engine: Engine) -> None:
    """MRP sweeps take no price on change. They plan on top of the last plan's first periods, as many as will do."""
    window, last = choice.window, choice.last
    shared = last.during(window.periods)
    low, high = 0, len(shared)
    count = high
    for turn in range(_PRICES):
        if not choice.change or count <= low or not search.seconds_left:
            return
        share = search.sharing(min(1, 1.5 / (_PRICES - turn)))
        found = engine.attempt(held(window, last, shared[:count], is_closed=False), share)
        low, high = (count, high) if choice.offer(found.plan if found else None) else (low, count - 1)
        count = (low + high + 1) // 2


def _takes_sweeps(window: Window) -> bool:
    return takes_sweeps(window.problem, len(window.periods), len(window.network.cell), len(window.network.leg))
