"""Passes a program to HiGHS."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csc_array, csr_array

from rollplan.models.arrays import Flags, Floats
from rollplan.models.presolve import NO_AGGREGATOR
from rollplan.models.tuned.program import Program

Status = highspy.HighsModelStatus
# No cost can fall without end, so HiGHS's "unbounded or infeasible" means infeasible.
INFEASIBLE = Status.kInfeasible, Status.kUnboundedOrInfeasible


def empty(**options: Any) -> Any:
    """A `highspy.Highs`, whose type stubs lack some of its methods."""
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    configure(highs, output_flag=False, large_matrix_value=1e20, **NO_AGGREGATOR, **options)
    return highs


def load(program: Program, whole: Flags | None = None, **options: Any) -> Any:
    highs, matrix = empty(**options), program.matrix
    rows, columns = matrix.shape
    status = highs.passModel(
        *(columns, rows, matrix.nnz, int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)),
        *(program.offset, program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
        *(matrix.indptr, matrix.indices, matrix.data),
        np.zeros(columns, np.int32) if whole is None else whole.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused the model: a cost or quantity is too large for it")
    return highs


def add_rows(highs: Any, lower: Floats, upper: Floats, entries: csr_array) -> None:
    highs.addRows(len(lower), lower, upper, entries.nnz, entries.indptr[:-1], entries.indices, entries.data)


def add_columns(highs: Any, cost: Floats, upper: Floats, entries: csc_array) -> None:
    """From 0 up."""
    bounds = np.zeros(len(cost)), upper
    highs.addCols(len(cost), cost, *bounds, entries.nnz, entries.indptr[:-1], entries.indices, entries.data)


def configure(highs: highspy.Highs, **options: Any) -> None:
    for name, value in options.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise RuntimeError(f"HiGHS refused the option {name} = {value}")


def run(highs: highspy.Highs, seconds: float) -> highspy.HighsModelStatus:
    # HiGHS counts its limit over all the runs of one instance.
    configure(highs, time_limit=highs.getRunTime() + seconds)
    highs.run()
    return highs.getModelStatus()


def stop_when(highs: Any, is_over: Callable[[], bool] | None) -> None:
    """HiGHS asks often during a linear program, but only between two of them while it branches."""
    if is_over:
        for callback in highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt:
            callback.subscribe(lambda event: event.interrupt(is_over()))


def start_from(highs: highspy.Highs, values: Floats) -> None:
    highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)


def has_values(highs: highspy.Highs) -> bool:
    """A solve that found nothing still returns numbers."""
    feasible = highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    return feasible or highs.getModelStatus() == Status.kOptimal


def set_basis(highs: highspy.Highs, columns: Flags, rows: Flags, is_upper_limit: Flags) -> None:
    """The other columns are at their lower bounds, and the other rows at their limits."""
    basis, status = highspy.HighsBasis(), highspy.HighsBasisStatus
    statuses = np.array([status.kLower, status.kUpper, status.kBasic], dtype=object)
    basis.col_status = statuses[2 * columns].tolist()
    basis.row_status = statuses[np.where(rows, 2, is_upper_limit)].tolist()
    highs.setBasis(basis)
