"""From flows that nearly keep the limits to a plan.

The charge for overdrawing a limit doubles until it holds, so the products that can give way most cheaply do
(negotiated congestion). The room that is then left is offered to all, at falling prices. Last, lanes under their
minimum load are closed, the emptiest first, so that their goods join other loads.
"""

from __future__ import annotations

import numpy as np

from rollplan.models.arrays import Floats, Ints
from rollplan.models.tuned.pricing.prices import Prices
from rollplan.models.tuned.pricing.simplex import Basis, sweep, users

_FIRST_CHARGE = 0.02
"""As a share of a limit's price."""
_GENTLE, _MOST = 10, 60
"""Sweeps. After the gentle ones every charge doubles, lest the excess go from limit to limit."""
_OFFERS = 0.9, 0.6, 0.0
_CLOSED_AT_ONCE = 3
"""One in so many of the loads that are too light."""
_OVER = 1e-7


def repair(prices: Prices, basis: Basis, price: Floats, per_shortage: float) -> bool:
    """Changes the basis, and tells whether its flow now keeps every limit at which no room can be bought."""
    arcs, rent, random = prices.flows.arcs, prices.flows.rent.copy(), np.random.default_rng(0)
    barred = 1e3 * (prices.usual + price + (prices.dearest + per_shortage) / prices.size)

    def replan(products: Ints, price: Floats, when_full: Floats) -> None:
        terms = prices.terms(price, 1, per_shortage)
        # A charge that bars a limit must not drown the tolerance in its rounding error.
        tolerance = max(terms.tolerance, 1e-14 * float(np.max(when_full * prices.size)))
        terms = terms._replace(rise=np.full(len(rent), np.inf), most=np.minimum(when_full, rent), tolerance=tolerance)
        sweep(arcs, basis, terms, random.permutation(products), True)

    def make_way(price: Floats, charge: Floats) -> bool:
        for number in range(_MOST):
            if not (over := np.isinf(rent) & (basis.excess > _OVER)).any():
                return True
            charge = np.minimum(np.where(over | (number >= _GENTLE), 2 * charge, charge), barred)
            replan(users(arcs, basis.flow, over), price, price + charge)
        return False

    if not make_way(price, _FIRST_CHARGE * (prices.usual + price)):
        return False
    for share in _OFFERS:
        replan(prices.products, share * price, barred)
    # Two arcs of one product can each have taken the last room in a limit.
    if not make_way(0 * price, barred):
        return False
    least, count = prices.flows.min_load, 0
    may_close = prices.flows.capacity == 0  # a firm load leaves less
    while (light := np.flatnonzero(may_close & (basis.excess > _OVER) & (basis.excess < least - _OVER))).size:
        count = max(len(light) // _CLOSED_AT_ONCE + 1, count // 2)
        rent[light[np.argsort(basis.excess[light] / least[light], kind="stable")[:count]]] = np.inf
        if not make_way(price, barred):
            return False
    return True
