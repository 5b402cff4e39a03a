"""The linear relaxation, solved on few columns and proven on all of them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rollplan.models.arrays import Floats, Ints
from rollplan.models.tuned.program import Program, Start
from rollplan.models.tuned.solver import highs
from rollplan.models.tuned.solver.goal import Goal, OutOfTimeError

_DUAL, _PRIMAL = 1, 4
"""New columns leave a basis primal feasible, and new limits leave it dual feasible."""
_MANY = 50_000
"""Working columns, from which a first solve is quicker by interior point."""
_WORTH_ADDING = 1e-7
"""A reduced cost, in line with HiGHS's own tolerance."""


class Relaxation:
    """Columns outside the working set rest at a bound until their reduced cost calls them in.

    After `solve` has returned True: `values`, `objective`, `duals` [row] and `reduced` [column] are optimal for the
    whole program, so the objective is a bound on every plan.
    """

    def __init__(self, program: Program, goal: Goal) -> None:
        self.program, self.goal = program, goal
        at_upper = (program.start == Start.UPPER.value) & np.isfinite(program.upper)
        self._rest = np.where(at_upper, program.upper, program.lower)
        self._shift = program.matrix @ self._rest
        # +1 or -1 for the way in which a resting column can move, and 0 for a working or fixed one.
        self._way = np.where(at_upper, -1, 1).astype(np.int8) * (program.lower < program.upper)
        is_basic = program.start == Start.BASIC.value
        self.columns = np.flatnonzero(is_basic | (program.start == Start.BETWEEN.value) & (self._way != 0))
        if not self.columns.size:
            self.columns = np.arange(1)
        self._way[self.columns] = 0
        part, rest = program.part(np.arange(len(program.balance)), self.columns), self._rest[self.columns]
        self.highs = highs.load(
            replace(
                part,
                lower=part.lower - rest,
                upper=part.upper - rest,
                row_lower=part.row_lower - self._shift,
                row_upper=part.row_upper - self._shift,
            )
        )
        if program.slack_rows is not None:
            highs.set_basis(self.highs, is_basic[self.columns], program.slack_rows, np.isfinite(program.row_upper))
            highs.configure(self.highs, simplex_strategy=_PRIMAL)
        elif len(self.columns) > max(_MANY, 3 * len(program.role)) or _may_be_congested(program):
            highs.configure(self.highs, solver="ipm")
        self.values, self.reduced, self.duals = self._rest, program.cost, np.zeros(len(program.balance))
        self.objective = -np.inf

    def solve(self, price: bool = True) -> bool:
        """Whether there is a solution. Without `price`, it is only the best on the working columns."""
        while True:
            if not self._run():
                if not self._add_towards_feasibility():
                    return False
                continue
            solution = self.highs.getSolution()
            self.duals = np.array(solution.row_dual)
            if not price or not self._add_cheaper():
                break
        self.values = self._rest.copy()
        self.values[self.columns] += np.array(solution.col_value)
        self.objective = self.program.value(self.values)
        return True

    def with_basis(self) -> Program:
        """The program, set to start where this solve has ended."""
        program = self.program
        start = np.where(self.values > program.lower + 1e-6, Start.UPPER, Start.LOWER).astype(np.int8)
        basic = np.asarray(self.highs.getBasicVariables()[1])
        working = self.columns[start[self.columns] == Start.LOWER.value]
        start[working], start[self.columns[basic[basic >= 0]]] = Start.BETWEEN, Start.BASIC
        return replace(program, start=start, slack_rows=np.isin(np.arange(len(program.role)), -1 - basic))

    def limit_rows(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        shift = self._shift[rows]
        self.highs.changeRowsBounds(len(rows), rows.astype(np.int32), lower - shift, upper - shift)

    def limit_columns(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        """A later "no solution" then proves nothing of the program itself."""
        places, rest = self._places(columns), self._rest[columns]
        self.highs.changeColsBounds(len(places), places, lower - rest, upper - rest)

    def reprice(self, columns: Ints, cost: Floats) -> None:
        """Steers the next solves, whose `objective` is still at the program's costs and then bounds nothing."""
        self.highs.changeColsCost(len(columns), self._places(columns), cost)

    def _places(self, columns: Ints) -> NDArray[np.int32]:
        """Among the working columns, which they join if they have not yet."""
        self._add(columns[self._way[columns] != 0], None)
        order = np.argsort(self.columns)
        return order[np.searchsorted(self.columns, columns, sorter=order)].astype(np.int32)

    def restore_rows(self) -> None:
        rows = np.flatnonzero(~self.program.balance)
        self.limit_rows(rows, self.program.row_lower[rows], self.program.row_upper[rows])

    def _run(self) -> bool:
        status = highs.run(self.highs, self.goal.seconds_left)
        highs.configure(self.highs, solver="simplex")
        if status not in (highs.Status.kOptimal, highs.Status.kTimeLimit, *highs.INFEASIBLE):
            self.highs.clearSolver()  # numerical trouble: start afresh, by the other method
            highs.configure(self.highs, solver="ipm")
            status = highs.run(self.highs, self.goal.seconds_left)
            highs.configure(self.highs, solver="simplex")
        if status == highs.Status.kTimeLimit:
            raise OutOfTimeError
        if status in highs.INFEASIBLE:
            return False
        if status != highs.Status.kOptimal and not self._is_feasible_both_ways():
            raise RuntimeError(f"HiGHS could not solve the relaxation: {self.highs.modelStatusToString(status)}")
        return True

    def _is_feasible_both_ways(self) -> bool:
        """HiGHS withholds "optimal" where its two objectives differ by the rounding of very large terms."""
        info = self.highs.getInfo()
        return bool(info.basis_validity and max(info.max_primal_infeasibility, info.max_dual_infeasibility) < 1e-5)

    def _add_cheaper(self) -> bool:
        self.reduced = self.program.cost - self.program.matrix.T @ self.duals
        gain = -self.reduced * self._way
        wanted = np.flatnonzero(gain > _WORTH_ADDING)
        highs.configure(self.highs, simplex_strategy=_PRIMAL if wanted.size else _DUAL)
        return self._add(wanted, gain[wanted])

    def _add_towards_feasibility(self) -> bool:
        """Adds the columns that could undo the proof of infeasibility, or all if there is no such proof."""
        resting = np.flatnonzero(self._way)
        if not resting.size:
            return False
        # Asked for a proof that it does not have, HiGHS solves again, past any time limit.
        if self.highs.getDualRayExist()[1]:
            ray = self.highs.getDualRay()[2]
            helps = (self.program.matrix.T @ np.array(ray) * self._way)[resting] > 1e-9
            if helps.any():
                wanted = resting[helps]
                return self._add(wanted, -(self.reduced * self._way)[wanted])
            if self._disproves(np.array(ray)):
                return False
        return self._add(resting, None)

    def _disproves(self, ray: Floats) -> bool:
        """Farkas's lemma, on all columns: the rows weighted by the ray ask for more than the bounds can give."""
        program = self.program
        ray = np.where(np.abs(ray) > 1e-9, ray, 0)
        pull = program.matrix.T @ ray
        rows, columns = np.flatnonzero(ray), np.flatnonzero(np.abs(pull) > 1e-9)
        asked = ray[rows] @ np.where(ray > 0, program.row_lower, program.row_upper)[rows]
        return bool(asked > pull[columns] @ np.where(pull > 0, program.upper, program.lower)[columns] + 1e-6)

    def _add(self, columns: Ints, merit: Floats | None) -> bool:
        """Adds the columns of most merit, about as many as there are rows, or all if there is no order among them."""
        most = max(1000, len(self.program.balance))
        if merit is not None and len(columns) > most:
            columns = np.sort(columns[np.argpartition(-merit, most)[:most]])
        if not columns.size:
            return False
        program, rest, matrix = self.program, self._rest[columns], self.program.matrix[:, columns]
        bounds = program.lower[columns] - rest, program.upper[columns] - rest
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        self.highs.addCols(len(columns), program.cost[columns], *bounds, *entries)
        self.columns = np.concatenate([self.columns, columns])
        self._way[columns] = 0
        return True


def relaxed_bound(program: Program, goal: Goal) -> float:
    model = highs.load(program, solver="ipm", run_crossover="choose")
    if highs.run(model, goal.seconds_left) != highs.Status.kOptimal:
        return -np.inf
    objective = program.value(np.array(model.getSolution().col_value))
    return objective - 1e-7 * abs(objective)  # the method stops just short of the optimum


def _may_be_congested(program: Program) -> bool:
    """Where products compete for lanes, the simplex from nothing is up to twice as fast, or five times as slow."""
    if program.has_estimate or not program.is_large_and_linear:
        return False
    matrix = program.matrix
    first = matrix.indptr[:-1][np.diff(matrix.indptr) > 2]
    site, other_site = (program.cell[matrix.indices[first + entry], 1] for entry in (0, 1))
    return bool(((site != other_site) & (other_site >= 0)).any())
