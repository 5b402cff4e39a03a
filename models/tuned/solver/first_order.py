"""An approximate relaxation by the primal-dual hybrid gradient method (PDHG), with Halpern steps and restarts.

A step is two passes over the matrix and needs no factorisation, so a tight relaxation that takes the simplex method a
minute comes within 0.1% in seconds. The answer only guides: no plan and no bound is taken from it unchecked.
The method is that of Applegate and others (2021), and Lu and Yang (2024).
"""

from __future__ import annotations

import copy
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array

from rollplan.models.arrays import Floats
from rollplan.models.tuned.compiling import compiled
from rollplan.models.tuned.program import Program
from rollplan.models.tuned.solver.goal import Goal

Singles = NDArray[np.float32]
"""Half the memory to read in each pass, and precise enough for a guide."""
_FIRST_STEPS, _MOST_STEPS = 20, 500
"""Between two restarts."""
_REST = 12


class _Matrix(NamedTuple):
    first: NDArray[np.uint32]
    place: NDArray[np.uint32]
    entry: Singles


class _Range(NamedTuple):
    lower: Singles
    upper: Singles


class FirstOrder:
    def __init__(self, program: Program) -> None:
        self.program = program
        matrix, self._row_scale, self._scale = _equilibrated(program)
        self._matrix = _matrix(matrix)
        self._rows = _Range(*(_singles(side * self._row_scale) for side in (program.row_lower, program.row_upper)))
        self._values, self._duals = _singles(program.lower / self._scale), np.zeros(len(program.role), np.float32)
        sides = np.where(np.isfinite(self._rows.upper), self._rows.upper, np.nan_to_num(self._rows.lower, neginf=0))
        self._weight = (_norm(program.cost * self._scale) or 1) / (_norm(sides) or 1)
        """How much larger the steps of the duals are than those of the values."""

    @property
    def values(self) -> Floats:
        return self._values * self._scale

    @property
    def duals(self) -> Floats:
        return self._duals * self._row_scale

    def copy(self) -> FirstOrder:
        return copy.copy(self)

    def converge(self, goal: Goal, steps: int, accuracy: float) -> None:
        """Goes on until the cost has moved by less than `accuracy` of itself, twice in a row."""
        program, count, costs = self.program, _FIRST_STEPS, [math.inf, math.inf]
        while steps > 0 and goal.seconds_left:
            values, duals = self._values, self._duals
            cost = program.value(self.step(program.cost, program.lower, count))
            if (moved := _norm(self._values - values)) and (priced := _norm(self._duals - duals)):
                self._weight = math.sqrt(self._weight * priced / moved)
            if count == _MOST_STEPS and all(abs(cost - last) <= accuracy * abs(cost) for last in costs[-2:]):
                return
            steps, count, costs = steps - count, min(2 * count, _MOST_STEPS), [*costs, cost]

    def step(self, cost: Floats, lower: Floats, count: int) -> Floats:
        """From where the last steps ended, towards the optimum at these costs and lower bounds."""
        bounds = _Range(_singles(lower / self._scale), _singles(self.program.upper / self._scale))
        sizes = np.float32(0.99 / self._weight), np.float32(0.99 * self._weight)
        problem = self._matrix, _singles(cost * self._scale), bounds, self._rows
        self._values, self._duals = _steps(*problem, self._values, self._duals, *sizes, count)
        return self.values


def load() -> None:
    """Compiles the steps, or reads them from Numba's cache."""
    one, size = np.zeros(1, np.float32), np.float32(1)
    matrix, within = _matrix(csr_array(np.ones((1, 1)))), _Range(one, one)
    _steps(matrix, one, within, within, one, one, size, size, 1)


def _equilibrated(program: Program) -> tuple[csr_array, Floats, Floats]:
    """The matrix with a norm of at most 1, and the scales of its rows and columns (Ruiz; Pock and Chambolle)."""
    needs = np.abs(program.row_upper[program.balance & (program.row_upper < 0)])
    columns = np.where(program.switches | (program.upper == 1), 1.0, needs.mean() if needs.size else 1.0)
    matrix = csr_array(program.matrix @ diags_array(columns))
    rows = _inverse(abs(matrix).max(axis=1).toarray())
    matrix = diags_array(rows) @ matrix
    for is_last in [False] * 5 + [True]:
        size = abs(matrix)
        by_row, by_column = (
            np.sqrt(_inverse(size.sum(axis=axis) if is_last else size.max(axis=axis).toarray())) for axis in (1, 0)
        )
        matrix, rows, columns = (
            diags_array(by_row) @ matrix @ diags_array(by_column),
            rows * by_row,
            columns * by_column,
        )
    return csr_array(matrix), rows, columns


def _inverse(sizes: Floats) -> Floats:
    return 1 / np.where(sizes > 0, sizes, 1)


def _norm(vector: Floats | Singles) -> float:
    return math.sqrt(np.square(vector, dtype=np.float64).sum())


def _singles(vector: Floats) -> Singles:
    return vector.astype(np.float32)


def _matrix(matrix: csr_array) -> _Matrix:
    return _Matrix(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), _singles(matrix.data))


@compiled
def _steps(
    matrix: _Matrix,
    cost: Singles,
    bounds: _Range,
    rows: _Range,
    first_values: Singles,
    first_duals: Singles,
    size: np.float32,
    dual_size: np.float32,
    count: int,
) -> tuple[Singles, Singles]:
    """Each step is reflected, and then drawn back towards the start by an ever smaller share.

    Most implied rows are far from binding. A row with no price rests until the next look at all of them.
    """
    values, duals, reflected = first_values.copy(), first_duals.copy(), first_values.copy()
    next_values, next_duals, reduced = first_values.copy(), first_duals.copy(), cost.copy()
    every_row, awake, binding = np.arange(len(duals)), np.arange(len(duals)), 0
    for step in range(-1, count):
        back, looks = np.float32(1 / max(1, step + 2)), step % _REST == 0 or step < 0
        for column in range(len(values) * (step >= 0)):
            value = min(max(values[column] - size * reduced[column], bounds.lower[column]), bounds.upper[column])
            far = value + value - values[column]
            next_values[column], reflected[column], reduced[column] = value, far, cost[column]
            values[column] = far + back * (first_values[column] - far)
        due, binding = every_row if looks else awake[:binding], 0
        for row in due:
            if step >= 0:
                activity = -duals[row] / dual_size
                for at in range(matrix.first[row], matrix.first[row + 1]):
                    activity += matrix.entry[at] * reflected[matrix.place[at]]
                dual = dual_size * (min(max(activity, rows.lower[row]), rows.upper[row]) - activity)
                far = dual + dual - duals[row]
                next_duals[row], duals[row] = dual, far + back * (first_duals[row] - far)
                if looks and dual == 0 and first_duals[row] == 0 and rows.lower[row] < rows.upper[row]:
                    duals[row] = 0
                    continue
            awake[binding], binding, dual = row, binding + 1, duals[row]
            for at in range(matrix.first[row], matrix.first[row + 1]):
                reduced[matrix.place[at]] -= matrix.entry[at] * dual
    return next_values, next_duals
