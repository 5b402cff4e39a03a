"""A linear program as arrays for HiGHS, and what a baseline reports."""

from __future__ import annotations

import time
from dataclasses import dataclass

import highspy
import numpy as np
from scipy.sparse import coo_array


@dataclass(frozen=True)
class Measured:
    seconds: float
    objective: float
    gap: float
    finished: bool = True


class LinearProgram:
    """A linear program with columns from 0 up."""

    def __init__(self) -> None:
        self.cost, self.lower, self.upper, self.entries = [], [], [], []

    def columns(self, cost):
        first = sum(map(len, self.cost))
        self.cost.append(np.ravel(cost))
        return first + np.arange(cost.size).reshape(cost.shape)

    def rows(self, upper, equal=False):
        first = sum(map(len, self.upper))
        self.upper.append(np.ravel(upper))
        self.lower.append(np.ravel(upper) if equal else np.full(upper.size, -np.inf))
        return first + np.arange(upper.size).reshape(upper.shape)

    def enter(self, rows, columns, value=1.0):
        self.entries.append([array.ravel() for array in np.broadcast_arrays(rows, columns, value)])

    def solve(self, started: float, time_limit: float) -> Measured:
        """By interior point. Crossover is off: it would only make the baseline slower."""
        cost, lower, upper = map(np.concatenate, (self.cost, self.lower, self.upper))
        rows, columns, values = map(np.concatenate, zip(*self.entries, strict=True))
        matrix = coo_array((values, (rows, columns)), (len(upper), len(cost))).tocsc()
        highs = highspy.Highs()
        options = {"output_flag": False, "solver": "ipm", "run_crossover": "off", "time_limit": float(time_limit)}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.passModel(
            *(len(cost), len(upper), matrix.nnz, 1, 1, 0.0, cost, np.zeros(len(cost)), np.full(len(cost), np.inf)),
            *(lower, upper, matrix.indptr, matrix.indices, matrix.data, np.zeros(len(cost), np.int32)),
        )
        highs.run()
        finished = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return Measured(time.perf_counter() - started, highs.getInfo().objective_function_value, 0.0, finished)
