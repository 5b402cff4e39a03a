"""Solves the normal equations A D A' y = r by the shape of the network.

The rows of A come in three groups, which are eliminated in this order:

1. Leaves: the balances of sites that ship nothing. Each site and product is a chain in time: a tridiagonal block.
2. Hubs: the balances of the other sites. Each product is one small dense block.
3. Ties: the limits that products share. They make one dense block.

Every step is a batched NumPy operation, where a general sparse factorisation would take row after row.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import csc_array, csr_array

from rollplan.models.arrays import Floats, Ints


@dataclass(frozen=True)
class Shape:
    """Leaf rows are ordered [period, product, leaf], and hub rows [product, hub], where a hub is a site in a period."""

    periods: int
    products: int
    leaves: int
    hubs: int
    ties: int

    @property
    def leaf_rows(self) -> int:
        return self.periods * self.products * self.leaves

    @property
    def balances(self) -> int:
        return self.leaf_rows + self.products * self.hubs

    @property
    def entries(self) -> int:
        return (self.leaf_rows + self.products * (self.hubs + self.ties)) * self.hubs + self.ties**2

    @property
    def work(self) -> float:
        """Multiplications per factorisation, roughly."""
        per_product = self.hubs * (self.hubs + self.ties) ** 2
        return self.leaf_rows * self.hubs**2 + self.products * per_product + self.ties**3 / 3


class NormalEquations:
    """No column may touch two products, or two leaves."""

    def __init__(self, matrix: csc_array, shape: Shape) -> None:
        self.shape = shape
        self._squares = csc_array((matrix.data**2, matrix.indices, matrix.indptr), matrix.shape)
        self._column, first, second, self._coefficient = _pairs(matrix)
        periods, products, leaves, hubs, ties = shape.periods, shape.products, shape.leaves, shape.hubs, shape.ties
        cells, leaf_rows, balances = products * leaves, shape.leaf_rows, shape.balances

        # A leaf meets few ties, so that block is kept as one chain in time for each meeting.
        meets = np.flatnonzero((first < leaf_rows) & (second >= balances))
        step, cell = np.divmod(first[meets], max(cells, 1))
        key = ((cell // max(leaves, 1)) * ties + second[meets] - balances) * cells + cell
        meetings, meeting = np.unique(key, return_inverse=True)
        owner, self._cell = np.divmod(meetings, max(cells, 1))
        self._tie, self._owner = owner % max(ties, 1), owner
        self._blocks = [
            (periods, cells),  # each leaf with its next period
            (products, periods, leaves, hubs),
            (periods, len(meetings)),
            (products, hubs, hubs),
            (products, ties, hubs),
            (ties, ties),
        ]
        self._ends = np.cumsum([math.prod(block) for block in self._blocks])
        chain, leaf_hub, leaf_tie, hub_hub, hub_tie, tie_tie = np.r_[0, self._ends[:-1]]

        # Where a pair of rows goes in the blocks is a sum of one term for each row.
        leaf = np.arange(leaf_rows).reshape(products, periods, leaves).swapaxes(0, 1).ravel()
        product, hub = np.divmod(np.arange(products * hubs), max(hubs, 1))
        tie = np.arange(ties)
        with_hub = np.r_[leaf_hub + leaf * hubs, hub_hub + (product * hubs + hub) * hubs, tie]
        self._target = with_hub[first] + np.r_[leaf, hub, tie][second]
        chained = np.flatnonzero(second < leaf_rows)
        self._target[chained] = chain + first[chained]
        tied = np.flatnonzero(second >= balances)
        with_tie = np.r_[leaf, hub_tie + product * ties * hubs + hub, tie_tie + tie * ties]
        stride = np.where(first[tied] < balances, hubs, 1)
        self._target[tied] = with_tie[first[tied]] + (second[tied] - balances) * stride
        self._target[meets] = leaf_tie + step * len(meetings) + meeting

        leaf_of = leaf.reshape(periods, cells)[:, self._cell].T  # [meeting, period]
        self._by_tie = np.argsort(self._tie, kind="stable")
        per_owner = np.r_[0, np.cumsum(np.bincount(owner, minlength=products * ties))] * periods
        per_tie = np.r_[0, np.cumsum(np.bincount(self._tie, minlength=ties))] * periods
        self._per_product = csr_array(
            (np.zeros(leaf_of.size), leaf_of.ravel(), per_owner), (products * ties, leaf_rows)
        )
        self._leaf_tie = csr_array((np.zeros(leaf_of.size), leaf_of[self._by_tie].ravel(), per_tie), (ties, leaf_rows))

    def factorise(self, weight: Floats) -> None:
        """`weight` is the diagonal of D. Raises `LinAlgError` once rounding error has the upper hand."""
        shape = self.shape
        periods, products, leaves, hubs, ties = shape.periods, shape.products, shape.leaves, shape.hubs, shape.ties
        flat = np.bincount(self._target, weight[self._column] * self._coefficient, self._ends[-1]).astype(
            float, copy=False
        )
        link, leaf_hub, leaf_tie, hub_hub, hub_tie, tie_tie = (
            part.reshape(block) for part, block in zip(np.split(flat, self._ends[:-1]), self._blocks, strict=True)
        )
        diagonal = self._squares @ weight
        diagonal = np.where(diagonal > 0, diagonal * (1 + 1e-11), 1)

        pivot = diagonal[: shape.leaf_rows].reshape(periods, products * leaves)
        for step in range(periods):
            pivot[step] = np.sqrt(pivot[step] - link[step - 1] ** 2 if step else pivot[step])
            link[step] /= pivot[step]
        self._scale, self._link = 1 / pivot, link
        by_leaf = periods, products, leaves, 1
        _forward(leaf_hub.swapaxes(0, 1), self._scale.reshape(by_leaf), link.reshape(by_leaf))
        _forward(leaf_tie, self._scale[:, self._cell], link[:, self._cell])
        self._leaf_hub = leaf_hub.reshape(products, periods * leaves, hubs)
        self._per_product.data, self._leaf_tie.data = leaf_tie.T.ravel(), leaf_tie.T[self._by_tie].ravel()

        hub_hub = hub_hub + hub_hub.swapaxes(1, 2) - self._leaf_hub.swapaxes(1, 2) @ self._leaf_hub
        hub_hub[:, range(hubs), range(hubs)] += diagonal[shape.leaf_rows : shape.balances].reshape(products, hubs)
        self._hub_inverse = np.linalg.inv(np.linalg.cholesky(hub_hub))
        hub_tie -= (self._per_product @ leaf_hub.reshape(shape.leaf_rows, hubs)).reshape(hub_tie.shape)
        self._hub_tie = (self._hub_inverse @ hub_tie.swapaxes(1, 2)).reshape(products * hubs, ties)

        tie_tie = tie_tie + tie_tie.T + np.diag(diagonal[shape.balances :])
        tie_tie -= (self._leaf_tie @ self._leaf_tie.T).toarray() + self._hub_tie.T @ self._hub_tie
        self._tie_factor = cho_factor(tie_tie, check_finite=False)

    def solve(self, right: Floats) -> Floats:
        shape = self.shape
        periods, products, leaves = shape.periods, shape.products, shape.leaves
        leaf: Floats = right[: shape.leaf_rows].reshape(self._scale.shape).copy()
        _forward(leaf, self._scale, self._link)
        leaf = leaf.reshape(periods, products, leaves).swapaxes(0, 1).reshape(products, periods * leaves, 1)
        hub: Floats = right[shape.leaf_rows : shape.balances].reshape(products, shape.hubs, 1)
        hub = self._hub_inverse @ (hub - self._leaf_hub.swapaxes(1, 2) @ leaf)
        tie = right[shape.balances :] - self._leaf_tie @ leaf.ravel() - hub.ravel() @ self._hub_tie
        tie = cho_solve(self._tie_factor, tie, check_finite=False)
        hub = self._hub_inverse.swapaxes(1, 2) @ (hub - (self._hub_tie @ tie).reshape(hub.shape))
        leaf = leaf - self._leaf_hub @ hub - (self._leaf_tie.T @ tie).reshape(leaf.shape)
        leaf = leaf.reshape(products, periods, leaves).swapaxes(0, 1).reshape(self._scale.shape)
        _forward(leaf[::-1], self._scale[::-1], self._link[-2::-1])
        return np.concatenate([leaf.ravel(), hub.ravel(), tie])


def _forward(chains: Floats, scale: Floats, link: Floats) -> None:
    """Substitution through a bidiagonal factor, in place, along the first axis."""
    for step in range(len(chains)):
        if step:
            chains[step] -= link[step - 1] * chains[step - 1]
        chains[step] *= scale[step]


def _pairs(matrix: csc_array) -> tuple[Ints, Ints, Ints, Floats]:
    """For every two entries of a column: the column, the lower row, the higher row, and the entries' product."""
    counts, found = np.diff(matrix.indptr), []
    for earlier, later in combinations(range(max(2, counts.max())), 2):
        columns = np.flatnonzero(counts > later)
        start = matrix.indptr[columns]
        one, other = start + earlier, start + later
        found.append((columns, matrix.indices[one], matrix.indices[other], matrix.data[one] * matrix.data[other]))
    columns, rows, other_rows, product = map(np.concatenate, zip(*found, strict=True))
    return columns, np.minimum(rows, other_rows, dtype=np.int64), np.maximum(rows, other_rows, dtype=np.int64), product
