"""Mehrotra's predictor and corrector, on a set of columns that shrinks as it goes."""

from __future__ import annotations

import copy
from dataclasses import replace

import numpy as np
from scipy.sparse import block_array, csc_array, eye_array

from rollplan.models.arrays import Floats
from rollplan.models.tuned.interior.normal import NormalEquations, Shape

_NEGLIGIBLE = 5e-3
"""A column's share of the goods that pass through its leaf or hub, below which it may be shed."""
_TO_BOUNDARY = 0.98


class CentralPath:
    """Minimises cost @ x with matrix @ x = right and 0 <= x <= upper. The rows are those of `shape`.

    `x` and its dual `z` run over `columns`, those not yet shed. The room `s` under an upper bound and its dual `w` run
    over `capped`, which indexes `columns`. No array is changed in place, so a shallow copy is a snapshot.
    """

    def __init__(
        self, matrix: csc_array, right: Floats, cost: Floats, upper: Floats, shape: Shape, dearest: float
    ) -> None:
        """`dearest` is the highest true cost. A penalty above it must not make the gap look small."""
        self._dearest = dearest
        self.matrix, self.right, self.cost, self.shape = matrix, right, cost, shape
        self.columns, self.capped = np.arange(len(cost)), np.flatnonzero(np.isfinite(upper))
        self.gap = self.infeasibility = np.inf
        self._arrange()

        # Each row's goods are shared evenly among its columns, and the prices are those that fit the costs best.
        size = np.abs(right)
        balances = size[: shape.balances]
        size = size + (np.median(balances[balances > 0]) if balances.any() else 1.0)
        self.x = (size / np.maximum(1, np.bincount(self._first, minlength=len(size))))[self._first]
        self.x[self.capped] = np.minimum(self.x[self.capped], upper[self.capped] / 2)
        self.s = upper[self.capped] - self.x[self.capped]
        self._equations.factorise(self.x)
        self.y = self._equations.solve(matrix @ (self.x * cost))
        reduced = cost - matrix.T @ self.y
        spread = np.abs(reduced).mean() + 1e-3 * np.abs(cost).mean() + 1e-9
        self.z, self.w = np.maximum(reduced, 0) + spread, np.maximum(-reduced[self.capped], 0) + spread

    @property
    def true_cost(self) -> Floats:
        return np.minimum(np.abs(self.cost), self._dearest)

    def step(self) -> None:
        x, z, s, w, capped, matrix = self.x, self.z, self.s, self.w, self.capped, self.matrix
        transposed = matrix.T
        primal_error = self.right - matrix @ x
        reduced = self.cost - transposed @ self.y
        weight = x / z
        weight[capped] = 1 / (z[capped] / x[capped] + w / s)
        self._equations.factorise(weight)

        def direction(pull: Floats) -> tuple[Floats, Floats]:
            dy = self._equations.solve(primal_error + matrix @ (weight * pull))
            dx = transposed @ dy
            dx -= pull
            dx *= weight
            return dx, dy

        # Each variable's move is kept as a share of its value: rx for x, and so on.
        dx, dy = direction(reduced)
        rx, rs = dx / x, -dx[capped] / s
        rz, rw = -1 - rx, -1 - rs
        primal, dual = _longest(rx, rs), _longest(rz, rw)
        xz, sw, curve, capped_curve = x * z, s * w, rx * rz, rs * rw
        total = xz.sum() + sw.sum()
        predicted = total * (1 - dual) + (primal - dual) * (xz @ rx + sw @ rs)
        predicted += primal * dual * (xz @ curve + sw @ capped_curve)
        aim = max(predicted / total, 0) ** 3 * total / (len(x) + len(s))

        centre, capped_centre = aim / xz - curve, aim / sw - capped_curve
        reduced -= centre * z
        reduced[capped] += capped_centre * w
        dx, dy = direction(reduced)
        rx, rs = dx / x, -dx[capped] / s
        rz, rw = centre - 1 - rx, capped_centre - 1 - rs
        primal, dual = _TO_BOUNDARY * _longest(rx, rs), _TO_BOUNDARY * _longest(rz, rw)
        self.x, self.s = x + primal * dx, s * (1 + primal * rs)
        self.y, self.z, self.w = self.y + dual * dy, z * (1 + dual * rz), w * (1 + dual * rw)
        self.gap = float(self.x @ self.z + self.s @ self.w) / (float(self.true_cost @ self.x) + 1e-9)
        self.infeasibility = (1 - primal) * float(np.abs(primal_error).sum() / (np.abs(self.right).sum() + 1e-9))

    def shed(self) -> CentralPath | None:
        """The path without the columns that matter at neither end, if there are enough of them to save time."""
        rows = len(self.right)
        through = np.bincount(self._first, self.x, rows)
        usual = np.bincount(self._last, self.x, rows) / np.maximum(1, np.bincount(self._last, minlength=rows))
        kept = (self.x > _NEGLIGIBLE * through[self._first]) | (self.x > 0.999 * usual[self._last])
        if kept.mean() > 0.6:
            return None
        path, columns, still_capped = copy.copy(self), np.flatnonzero(kept), kept[self.capped]
        path.capped = (np.cumsum(kept) - 1)[self.capped[still_capped]]
        path.s, path.w = self.s[still_capped], self.w[still_capped]
        path.columns, path.cost = self.columns[columns], self.cost[columns]
        path.x, path.z = self.x[columns], self.z[columns]
        path.matrix, path.infeasibility = self.matrix[:, columns], np.inf
        path._arrange()
        return path

    def add_ties(self, rows: csc_array, right: Floats) -> None:
        """More rows, rows @ x <= right, over the first of the columns that the path began with."""
        count = len(right)
        rows = rows[:, self.columns[self.columns < rows.shape[1]]]
        rows.resize(count, len(self.x))
        slack = 0.1 * (abs(rows) @ self.x) + 1e-6
        dual = (self.x @ self.z) / len(self.x) / slack
        self.matrix = block_array([[self.matrix, None], [rows, eye_array(count)]], format="csc")
        self.columns = np.append(self.columns, np.full(count, np.iinfo(np.int64).max))
        self.right, self.cost = np.append(self.right, right), np.append(self.cost, np.zeros(count))
        self.x, self.z, self.y = np.append(self.x, slack), np.append(self.z, dual), np.append(self.y, -dual)
        self.shape, self.infeasibility = replace(self.shape, ties=self.shape.ties + count), np.inf
        self._arrange()

    def _arrange(self) -> None:
        matrix = self.matrix
        matrix.sort_indices()
        self._equations = NormalEquations(matrix, self.shape)
        self._first = matrix.indices[matrix.indptr[:-1]].astype(np.intp)
        self._last = matrix.indices[matrix.indptr[1:] - 1].astype(np.intp)


def _longest(shares: Floats, capped_shares: Floats) -> float:
    """The longest step, up to 1, that keeps every variable above 0."""
    return float(-1 / min(-1.0, shares.min(), capped_shares.min(initial=0)))
