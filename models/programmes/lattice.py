"""Quantities as exact fractions, so that 0.1 + 0.2 fills a container of 0.3."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from rollplan.models.arrays import Floats


def exact(quantity: float) -> Fraction:
    """The simple fraction that a float stands for."""
    return Fraction(f"{quantity:.15g}").limit_denominator(10**9)


def common_step(quantities: Iterable[Fraction]) -> Fraction:
    """The greatest quantity that divides them all. 0 if they are all 0."""
    numerator, denominator = 0, 1
    for quantity in quantities:
        numerator, denominator = math.gcd(numerator, quantity.numerator), math.lcm(denominator, quantity.denominator)
    return Fraction(numerator, denominator)


def running_needs(demand: Floats, stock: float, backlog: float) -> list[Fraction]:
    """[period]: what must have come in by each close. It is below 0 while the opening stock lasts."""
    opening = exact(backlog) - exact(stock)
    return [opening + exact(math.fsum(demand[: step + 1])) for step in range(len(demand))]


def to_the_end(holding_cost: Floats) -> Floats:
    """[period, ...]: the cost of holding a unit from each period to the calendar's end."""
    return np.cumsum(holding_cost[::-1], axis=0)[::-1]
