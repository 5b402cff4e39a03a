"""The eight inputs of Ji, Chen and Yan's Table 8, and a problem with one of them moved.

An origin is a site that some lane leaves, so a hub is one. Every other site is a destination.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

import numpy as np

from rollplan.models.arrays import Amounts, Flags, Floats, Layer, Rates
from rollplan.models.plan import State
from rollplan.models.policies import policy_named
from rollplan.models.problem import Problem

_AT_ONCE = 1_000_000
_UNLIMITED = 1e15
"""Exports write 1E+30 for a capacity with no limit."""


@dataclass(frozen=True)
class Move:
    input: str
    change: Fraction
    problem: Problem
    before: float
    """The sum of the figures that move, as far as the solve sees them. 0 if there are none."""
    after: float


def moves(problem: Problem, opening: State, step: Fraction) -> Iterator[Move]:
    """Each input up and then down."""
    seen = policy_named(problem.rules.policy).window(problem, opening).periods
    # The two-stage policy solves one period, but looks at the next one's demand.
    later = range(seen.start + 1, seen.stop + (problem.rules.policy == "two-stage"))
    origins = np.isin(np.arange(len(problem.sites)), problem.lanes.origin)
    inputs: dict[str, Callable[[Fraction], tuple[Problem, float, float]]] = {
        "shipping cost": lambda factor: _shipping(problem, seen, float(factor)),
        "holding at origins": lambda factor: _holding(problem, seen, origins, float(factor)),
        "holding at destinations": lambda factor: _holding(problem, seen, ~origins, float(factor)),
        "supply": lambda factor: _goods(problem, "supply", seen, factor),
        "demand": lambda factor: _goods(problem, "demand", seen[:1], factor),
        "next demand": lambda factor: _goods(problem, "demand", later, factor),
        "origin capacity": lambda factor: _storage(problem, seen, origins, factor),
        "destination capacity": lambda factor: _storage(problem, seen, ~origins, factor),
    }
    for name, moved in inputs.items():
        for change in step, -step:
            yield Move(name, change, *moved(1 + change))


def rounded_half_up(whole: Floats, factor: Fraction) -> Floats:
    """In integers, since floats put some exact halves, such as 50 × 1.15, just below the half."""
    quotient, rest = np.divmod(whole.astype(np.int64), factor.denominator)
    rounded = (2 * rest * factor.numerator + factor.denominator) // (2 * factor.denominator)
    return np.asarray(quotient * factor.numerator + rounded, dtype=np.float64)


def _shipping(problem: Problem, seen: range, factor: float) -> tuple[Problem, float, float]:
    """The whole freight bill moves, discounts included."""
    lanes = problem.lanes

    def dearer(rates: Rates) -> Rates:
        return replace(rates, layers=tuple(replace(layer, value=layer.value * factor) for layer in rates.layers))

    moved = replace(
        lanes,
        unit_cost=dearer(lanes.unit_cost),
        fixed_cost=dearer(lanes.fixed_cost),
        container_cost=dearer(lanes.container_cost),
        discounts=replace(lanes.discounts, discount=lanes.discounts.discount * factor),
    )
    total = sum(_total(rates, seen) for rates in (lanes.unit_cost, lanes.fixed_cost, lanes.container_cost))
    return replace(problem, lanes=moved), total, total * factor


def _holding(problem: Problem, seen: range, sites: Flags, factor: float) -> tuple[Problem, float, float]:
    moved = _at_sites(problem.holding_cost, sites, lambda cost: cost * factor)
    total = _total(problem.holding_cost, seen, sites)
    return replace(problem, holding_cost=moved), total, total * factor


def _storage(problem: Problem, seen: range, sites: Flags, factor: Fraction) -> tuple[Problem, float, float]:
    capacities = problem.storage.over(seen)[:, sites]
    # Where a unit takes a twentieth of a pallet, whole pallets are no natural step.
    rounds = problem.rules.whole_units and _whole(problem.space) and _whole(capacities[capacities < _UNLIMITED])

    def move(capacity: Floats) -> Floats:
        limited = capacity < _UNLIMITED
        moved = capacity.copy()
        moved[limited] = _moved(capacity[limited], factor, rounds)
        return moved

    storage = _at_sites(problem.storage, sites, move)
    return replace(problem, storage=storage), _total(problem.storage, seen, sites), _total(storage, seen, sites)


def _goods(
    problem: Problem, table: Literal["supply", "demand"], periods: range, factor: Fraction
) -> tuple[Problem, float, float]:
    amounts = problem.supply if table == "supply" else problem.demand
    # Rows with one key are summed first, so that the rounding does not depend on how an export splits them.
    first = np.flatnonzero(np.diff(amounts.period, prepend=-1) | np.diff(amounts.cell, prepend=-1))
    period, quantity = amounts.period[first], np.add.reduceat(amounts.quantity, first)
    moving = (period >= periods.start) & (period < periods.stop)
    before = quantity[moving]
    quantity[moving] = _moved(before, factor, problem.rules.whole_units and _whole(before))
    moved = Amounts(amounts.shape, period, amounts.cell[first], quantity)
    changed = replace(problem, supply=moved) if table == "supply" else replace(problem, demand=moved)
    return changed, float(before.sum()), float(quantity[moving].sum())


def _moved(figures: Floats, factor: Fraction, rounds: bool) -> Floats:
    return rounded_half_up(figures, factor) if rounds else figures * factor.numerator / factor.denominator


def _whole(figures: Floats) -> bool:
    return bool(np.all(figures == np.floor(figures)))


def _at_sites(rates: Rates, sites: Flags, move: Callable[[Floats], Floats]) -> Rates:
    """The first axis is the site. A layer for all sites is followed by its moved copy for the chosen ones."""
    chosen, layers = np.flatnonzero(sites), []
    for layer in rates.layers:
        site, *others = layer.index
        if site is not None:
            layers.append(replace(layer, value=np.where(sites[site], move(layer.value), layer.value)))
            continue
        row = np.repeat(np.arange(len(layer.value)), len(chosen))
        index = np.tile(chosen, len(layer.value)), *(None if axis is None else axis[row] for axis in others)
        layers += [layer, Layer(None if layer.period is None else layer.period[row], index, move(layer.value)[row])]
    return replace(rates, layers=tuple(layers))


def _total(rates: Rates, periods: range, sites: Flags | None = None) -> float:
    """Over all keys, some at a time."""
    chosen = np.arange(rates.shape[0]) if sites is None else np.flatnonzero(sites)
    width, total = math.prod(rates.shape[1:]), 0.0
    for some in np.array_split(chosen, 1 + len(chosen) * width // _AT_ONCE):
        index = np.repeat(some, width), np.tile(np.arange(width), len(some))
        for period in periods:
            values = rates.of(range(period, period + 1), *index[: len(rates.shape)])
            total += float(np.sum(values, where=values < _UNLIMITED))
    return total
