"""The tiers of the buffers that meet demand.

One more unit at a net stock of N saves its `weight` × the chance that the error exceeds N, and costs its holding. The
two balance at the newsvendor's critical fractile, which is the edge of a tier, so that optimum is found exactly.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rollplan.models.arrays import Flags, Floats
from rollplan.models.errors import Errors, Spread
from rollplan.models.window import Window

_TOWARDS = np.array([0.12, 0.26, 0.45, 0.7, 1])
"""Of the way from even odds to the critical chance of a shortage, on a log scale. Scarce goods or room stop here."""
_BEYOND = np.array([1 / 2, 1 / 4, 1 / 12])
"""Of the critical chance. Goods that must lie somewhere anyway fill these."""
_SHORT = np.array([0.68, 0.84, 0.96])
_LEAST_CHANCE = 1e-4
_PRESSURE = 10
"""What a unit below a service level costs, as a multiple of all that it costs to get it there and keep it."""
_STEEPEST = 20
"""Of the first unit of such a buffer, against its last."""
_CARE = 5
"""How much more a depot makes of a service level than its holding cost implies, lest the depot be why it is missed."""
_TIE = 1e-4
"""On each unit beyond a service level's buffer, as a share of its holding cost or else of its other costs."""


@dataclass(frozen=True)
class Shelves:
    """Arrays are [period, series], or [tier, period, series]."""

    edges: Floats
    """The net stock at which each tier starts, and the last one ends. One of them is 0."""
    saving: Floats
    """For each unit more in a tier: off the holding cost above 0, and off the shortage cost below it."""
    unhedged: Floats
    surcharge: Floats
    """On the shortage cost."""
    reluctance: Floats
    """On the holding cost, and off it again within the tiers. On a tie, goods stay upstream or are not made."""
    weight: Floats
    chance: Floats
    """Of a shortage, at the stock that is aimed for. With `weight`, it is what the depots go by."""
    holding: Floats


def shelves_of(window: Window, errors: Errors, staying: Floats, is_whole: Flags, is_decided: Flags) -> Shelves:
    """`staying` is stock that the engines do not see. No tier can change a buffer where it `is_decided`."""
    problem, periods, rules = window.problem, window.periods, window.problem.rules
    spread, outlasts = errors.spread.rows(errors.steps(periods)), goes_on(window, errors)
    holding, price, level = (
        rates.of_cells(periods, errors.cell)
        for rates in (problem.holding_cost, problem.shortage_cost, errors.service_level)
    )
    is_last = (np.arange(len(periods)) == len(periods) - 1)[:, None]
    spent = errors.value * (is_last & (not outlasts))  # on a unit that has no later use
    # A lost sale leaves its unit unbought.
    spared = (errors.value - spent) * (rules.on_shortage == "lost" and rules.service == "economic")
    weight = holding + np.maximum(0, price - spared)
    is_priced, is_active = weight > holding, (spread.deviation > 0) & ~is_decided
    critical = np.clip((holding + spent) / np.where(is_priced, weight, 1), _LEAST_CHANCE, 1)

    def stock_at(chance: Floats) -> Floats:
        return spread.bias + spread.deviation * errors.shapes.exceeded(spread.shape, chance) - staying

    chances = [0.5 * (2 * critical) ** step for step in _TOWARDS] + [critical * share for share in _BEYOND]
    if rules.on_shortage != "fail" and not problem.ranks_shortage:
        chances += [np.full(critical.shape, chance) for chance in _SHORT]
    edges = np.array([stock_at(chance) for chance in chances]) * is_priced
    optimum, target = edges[len(_TOWARDS) - 1], np.zeros(critical.shape)
    if (level > 0).any():
        target = np.maximum(0, _for_service(errors, spread, level, rules.on_shortage != "lost") - staying) * (level > 0)
        target = np.where(is_whole, np.ceil(target - 1e-9), target)
        edges = np.r_[edges, [target * share for share in (0.5, 0.8, 1)]]
    edges = np.r_[np.where(is_whole, edges.round(), edges), [np.where(is_whole, _other_side(optimum), 0), 0 * optimum]]
    edges = np.sort(
        edges.clip(0 if rules.on_shortage == "fail" or problem.ranks_shortage else None) * is_active, axis=0
    )

    loss, width = errors.shortage(spread, edges + staying), np.diff(edges, axis=0)
    chance = (-np.diff(loss, axis=0) / np.where(width > 1e-9, width, np.inf)).clip(0, 1)
    is_stock = edges[:-1] >= 0
    saving = weight * np.where(is_stock, chance, 1 - chance)

    is_owed = is_stock & (edges[1:] <= target) & (width > 1e-9)
    last = np.where(is_owed, chance, 1).min(axis=0).clip(_LEAST_CHANCE)
    effort = holding + errors.value + errors.charges / np.maximum(spread.deviation, 1e-9 + is_whole)
    pressure = _PRESSURE * np.where(effort > 0, effort, 1) * (level > 0)
    more = pressure * np.clip(chance / last, 1, _STEEPEST) * is_owed
    surcharge = np.maximum(more.max(axis=0), pressure * len(periods)) * 2
    if outlasts:  # the next window would have to buy the buffer that this one leaves empty
        more += errors.value * is_last * (is_stock & (saving + more > holding))
        surcharge += errors.value * is_last * (rules.on_shortage == "backlog")

    mean = spread.bias + spread.deviation * errors.shapes.mean[spread.shape]
    at_zero = weight * errors.shortage(spread, staying) + holding * (staying + np.maximum(0, -mean))
    unhedged = np.maximum(at_zero * (is_active & is_priced), (saving * width * is_stock).sum(axis=0))
    unhedged += (more * width).sum(axis=0)
    reluctance = _TIE * np.where(holding > 0, holding, pressure / _PRESSURE) * ((level > 0) & is_active)
    is_bound = (level > 0) & ~(is_priced & (critical < last))
    return Shelves(
        edges,
        saving + more + reluctance * is_stock,
        unhedged,
        surcharge,
        reluctance,
        np.where(is_bound, _CARE * np.maximum(holding, pressure / 1e4) / last, weight),
        np.where(is_bound, last, critical),
        holding,
    )


def goes_on(window: Window, errors: Errors) -> bool:
    """Whether the window's last period will be planned again, or has others after it."""
    problem = window.problem
    return not window.closes_empty and (
        errors.goes_on or min(window.stop, problem.committed.stop) < len(problem.periods)
    )


def _other_side(stock: Floats) -> Floats:
    """The whole number next to it that is not the nearest. Either may be the best."""
    return np.where(stock.round() > stock, np.floor(stock), np.ceil(stock))


def _for_service(errors: Errors, spread: Spread, level: Floats, carries_backlog: bool) -> Floats:
    """The least net stock of 0 or more whose expected fill rate is the `level`, by bisection."""
    low = np.zeros(level.shape)
    high = np.maximum(0, spread.bias + spread.deviation * errors.shapes.error[spread.shape, -1])
    for _ in range(24):
        middle = (low + high) / 2
        is_enough = errors.missed(spread, middle, spread.usual, carries_backlog) <= (1 - level) * spread.usual
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    return np.where(low > 0, high, 0)
