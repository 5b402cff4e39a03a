"""A sweep over many products, shared between two threads. The result is the same on any number of cores."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from rollplan.models.arrays import Ints
from rollplan.models.tuned.pricing.simplex import Arcs, Basis, Terms, sweep

_WORTH_A_THREAD = 200_000
"""Arcs."""
_BATCHES = 8
"""Within a batch, neither thread sees what the other takes of the limits. So each counts its own changes twice, or else
both would give way where one would do, and prices under a deep shortage would swing ever wider."""


def sweep_on_two_cores(arcs: Arcs, basis: Basis, terms: Terms, products: Ints, commit: bool) -> float:
    """As `sweep`."""
    if len(arcs.cost) < _WORTH_A_THREAD:
        return sweep(arcs, basis, terms, products, commit)
    total, terms = 0.0, terms._replace(rise=2 * terms.rise)
    with ThreadPoolExecutor(1) as pool:
        for batch in np.array_split(products, _BATCHES if terms.rise.any() else 1):
            one, other = (basis._replace(excess=basis.excess / 2) for _ in range(2))
            theirs = pool.submit(sweep, arcs, other, terms, batch[1::2].copy(), commit)
            total += sweep(arcs, one, terms, batch[::2].copy(), commit) + theirs.result()
            basis.excess[:] = one.excess + other.excess
    return total
