"""Routes and processes as one thing: it takes from buffers when it starts, and gives to buffers when it ends."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.sparse import csr_array

from rollplan.models.arrays import Floats, Ints


@dataclass(frozen=True)
class Lots:
    """A quantity is 0, or at least `minimum` (the MOQ) and a multiple. Arrays are [period, activity].

    Each is 0 where it says nothing more: a minimum of 10 in packs of 12, or a multiple of 1 in whole units.
    """

    minimum: Floats
    """Itself a quantity that is allowed."""
    multiple: Floats
    whole_units: bool

    @property
    def step(self) -> Floats:
        """Between two quantities that are allowed. 0 for any fraction."""
        return np.maximum(self.multiple, self.whole_units)

    def raised(self, quantity: Floats) -> Floats:
        """The least that is allowed and no less: 7 becomes 24 with a minimum of 20 in packs of 12, and 0 stays."""
        return np.where(quantity > 0, _up_to(np.maximum(quantity, self.minimum), self.step), 0)

    def lowered(self, quantity: Floats) -> Floats:
        """The most that is allowed and no more: 30 becomes 24 with a minimum of 20 in packs of 12, and 23 becomes 0."""
        whole = 0.0 - _up_to(-quantity, self.step)
        return np.where(whole >= self.minimum - 1e-9, whole, 0)


def lots_of(minimum: Floats, multiple: Floats, whole_units: bool) -> Lots:
    """From the figures as they were given. Whole units in multiples of 2.5 are multiples of 5."""
    if not minimum.any() and not multiple.any():
        return Lots(minimum, multiple, whole_units)
    if whole_units:
        sizes, place = np.unique(multiple, return_inverse=True)
        whole = np.array([Fraction(size).limit_denominator(10**6).numerator for size in sizes], np.float64)
        multiple = np.where(whole > 1, whole, 0)[place].reshape(multiple.shape)
    step = np.maximum(multiple, whole_units)
    minimum = _up_to(minimum, step)
    return Lots(np.where(minimum > step, minimum, 0), multiple, whole_units)


def _up_to(quantity: Floats, step: Floats) -> Floats:
    steps = np.divide(quantity, step, out=np.zeros(quantity.shape), where=step > 0)
    return np.where(step > 0, np.ceil(steps - 1e-9) * step + 0.0, quantity)


@dataclass(frozen=True)
class Activities:
    """The routes of a network, or its processes. Arrays are [period, activity], by the period of the start."""

    least: Floats
    """What is firm, raised to a lot."""
    most: Floats
    """0 where it is closed, and inf where it is open. Capacities come on top."""
    ends: Ints
    """When its goods are there. Both periods count from the window's first."""
    cost: Floats
    """Per unit. Inf where a route is closed."""
    lots: Lots
    takes: csr_array  # [activity, buffer], per unit
    gives: csr_array  # [activity, buffer], per unit
    last: Floats | None = None
    """The last plan's quantities, if the window has a price on change."""

    @property
    def called_for(self) -> Floats:
        """What may start though nobody needs its goods: because it is firm, or to spare a change."""
        return (
            self.least if self.last is None else np.maximum(self.least, self.lots.raised(self.last * (self.most > 0)))
        )
