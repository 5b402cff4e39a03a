"""The method of multipliers (an augmented Lagrangian), with one product planned at a time.

Each product meets prices that rise with what the others already take of each limit. After a sweep over all products,
the prices move up where a limit is overdrawn and down where it has room. Flows are whole throughout, so a plan needs
no rounding, only a repair of the limits that are still overdrawn. Any prices give a bound (Lagrangian relaxation).
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.tuned.pricing.flows import Flows
from rollplan.models.tuned.pricing.simplex import Basis, Terms
from rollplan.models.tuned.pricing.sweeps import sweep_on_two_cores

_GRAIN = 0.002
"""The share of a limit over which its price is taken as constant."""
_FASTER, _SLOWER, _FASTEST = 1.3, 0.6, 1e4
"""On the steps of a price that keeps its direction, on those of any other, and on both together."""


class Prices:
    """Arrays are [limit]."""

    def __init__(self, flows: Flows) -> None:
        self.flows, self.basis = flows, flows.empty()
        arcs, limits = flows.arcs, len(flows.capacity)
        self.price = np.zeros(limits)
        self.per_shortage = 0.0
        """The price of a unit short, on top of its cost."""
        self.ceiling = math.inf
        """The most that the room for a unit of goods may cost, in multiples of `per_shortage`."""
        self.dearest = float(np.abs(arcs.cost).max(initial=0)) or 1.0
        self.products = np.arange(len(arcs.first_arc) - 1)
        count = np.bincount(arcs.limit, minlength=limits)
        self.size = np.where(count > 0, np.bincount(arcs.limit, np.abs(arcs.takes), limits) / np.maximum(count, 1), 1)
        """What a unit of goods takes, on average."""
        self.usual = np.ones(limits)
        """The price that would double the cost of such a unit."""
        self._room, self._speed, self._direction = np.ones(limits), np.ones(limits), np.zeros(limits)
        self._random = np.random.default_rng(0)

    def start(self) -> bool:
        """Plans each product as if no limit bound. False if one has no plan even so."""
        flows, basis = self.flows, self.basis
        found = self.replan()
        goods = float(np.abs(flows.supply).sum()) or 1.0
        self.usual = (float(np.abs(flows.arcs.cost) @ basis.flow) / goods or self.dearest) / self.size
        # A limit of 0, or of a few units, must not make its price leap.
        least = 10 * self.size * (flows.unit or goods / len(flows.supply))
        self._room = np.maximum(np.maximum(flows.capacity, 0.1 * (basis.excess + flows.capacity)), least)
        return not math.isnan(found) and not basis.unplaced.any()

    def replan(self) -> float:
        """Plans each product at the prices as they stand. Gives what `sweep` does."""
        terms = self.terms(self.price, 1, self.per_shortage)
        return sweep_on_two_cores(self.flows.arcs, self.basis, terms, self.products, True)

    def settle(self, sweeps: int, stiffness: float, is_over: Callable[[], bool]) -> Floats:
        """Moves the prices, and gives their mean over the later sweeps, in which the ups and downs of each cancel.

        At a `stiffness` of 1, a limit that is overdrawn by a tenth gets a tenth of its usual price dearer.
        """
        flows, excess = self.flows, self.basis.excess
        most, seen = np.append(flows.rent[:-1], 0), [self.price]
        if self.ceiling < math.inf:
            most = np.minimum(most, self.ceiling * self.per_shortage / self.size)
        for _ in range(sweeps):
            if is_over():
                break
            rise = (most > 0) * stiffness * self._speed * (self.usual + 0.3 * self.price) / self._room
            terms = self.terms(self.price, 1, self.per_shortage)
            terms = terms._replace(rise=rise, most=most, grain=_GRAIN * self._room / self._speed)
            sweep_on_two_cores(flows.arcs, self.basis, terms, self._random.permutation(self.products), True)
            price = np.clip(self.price + rise * excess, 0, most)
            direction = np.sign(price - self.price) * (np.abs(excess) > self.size * flows.unit)
            self._speed = np.clip(
                self._speed * np.where(direction * self._direction > 0, _FASTER, _SLOWER), 1, _FASTEST
            )
            self.price, self._direction = price, direction
            seen.append(price)
        mean: Floats = np.mean(seen[len(seen) // 2 :], axis=0)
        return mean

    def raise_shortage_price(self, factor: float) -> None:
        """The prices that are above any usual cost come from shortage, and rise with it."""
        self.per_shortage *= factor
        self.price = self.price + (factor - 1) * np.maximum(0, self.price - self.usual) * np.isinf(self.flows.rent)

    def bound(self, basis: Basis, price: Floats, per_cost: float, per_shortage: float) -> float:
        """On `per_cost` × cost + `per_shortage` × shortage, for every plan."""
        flows = self.flows
        price = flows.allowed(price, per_cost)
        least = sweep_on_two_cores(flows.arcs, basis, self.terms(price, per_cost, per_shortage), self.products, False)
        bound = least + flows.constant_at(price, per_cost, per_shortage)
        return -math.inf if math.isnan(bound) else bound

    def terms(self, price: Floats, per_cost: float, per_shortage: float) -> Terms:
        """With prices that do not rise."""
        none = np.zeros(len(price))
        scale = per_cost * self.dearest + per_shortage + float(np.max(price * self.size))
        return Terms(price, none, none, none, float(per_cost), float(per_shortage), 1e-12 * scale)
