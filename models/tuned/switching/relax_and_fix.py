"""Relax and fix: rolls a short window over a long calendar, and fixes its first periods in whole numbers each time.

Beyond the window the relaxation's solution stands, so a window still builds the stock that a later peak needs. It may
hand over more than that solution did. To hand over less costs half as much as a shortage.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, hstack

from rollplan.models.arrays import Flags, Floats, Ints
from rollplan.models.tuned.program import Program
from rollplan.models.tuned.solver.goal import Goal
from rollplan.models.tuned.solver.relaxation import Relaxation
from rollplan.models.tuned.switching.lot_for_lot import LotForLot
from rollplan.models.tuned.switching.timeline import Timeline, is_long

_STEP = 6
"""Periods that each window fixes, at least. It reaches as many again and a lead time further, on each side.

What was fixed in the periods behind may still rise, so that a full line or a minimum load can call for goods earlier.
"""
_FEW = 4000
"""Columns, which are quick to solve as one window."""


def relax_and_fix(relaxation: Relaxation, whole: Flags, leisure: Goal, may_roll: bool = True) -> Floats | None:
    """From a solved relaxation to values with these columns whole. None at a dead end. Raises `OutOfTimeError`."""
    program = relaxation.program
    if not whole.any():
        return relaxation.values
    timeline, worth = Timeline(program), float(np.abs(program.cost).max()) or 1.0
    program = replace(program, cost=program.cost + _lateness(program, timeline))
    if may_roll and is_rolled(program):
        values = _roll(program, relaxation.values.copy(), timeline, whole, worth, relaxation.goal, leisure)
        if values is not None:
            return values
    relaxation = Relaxation(replace(relaxation.with_basis(), cost=program.cost), relaxation.goal)
    return LotForLot(relaxation, worth, leisure).settle(whole, timeline.period) if relaxation.solve() else None


def is_rolled(program: Program) -> bool:
    return len(program.cost) > _FEW and is_long(program)


def _lateness(program: Program, timeline: Timeline) -> Floats:
    """Breaks ties towards moving goods late, since each load that leaves needlessly early is rounded up."""
    least = np.abs(program.cost[program.cost != 0]).min(initial=1.0)
    return np.where(program.service == 0, 0.5 * least * (1 - timeline.period / timeline.periods), 0)


def _roll(
    program: Program, values: Floats, timeline: Timeline, whole: Flags, worth: float, goal: Goal, leisure: Goal
) -> Floats | None:
    period, step, pattern = timeline.period, max(_STEP, timeline.lead_time), abs(program.matrix)
    for first in range(0, timeline.periods, step):
        start, stop = first - step - timeline.lead_time, first + 2 * step + timeline.lead_time
        is_last = stop >= timeline.periods
        is_later = (period >= stop) & (not is_last)
        columns = np.flatnonzero((period >= start) & ~is_later)
        least = np.where(whole & (period < first), values, program.lower)[columns]
        values[columns] = 0
        part, rows = program.around(values, columns, least, program.upper[columns])
        beyond = np.flatnonzero((pattern @ is_later)[rows])
        window = Relaxation(_elastic(part, beyond, worth), goal)
        if not window.solve():
            return None
        padding = 0, 2 * len(beyond)
        due = np.pad(whole[columns] & ((period[columns] < first + step) | is_last), padding)
        found = LotForLot(window, worth, leisure).settle(due, np.pad(period[columns], padding))
        if found is None:
            return None
        values[columns] = found[: len(columns)]
        if is_last:
            break
    return values


def _elastic(program: Program, rows: Ints, worth: float) -> Program:
    """With two more columns for each of these rows: for goods to spare, which is free, and for goods that it lacks."""
    count = 2 * len(rows)
    entries = np.repeat([1.0, -1.0], len(rows)), (np.tile(rows, 2), np.arange(count))
    return replace(
        program,
        cost=np.r_[program.cost, np.zeros(len(rows)), np.full(len(rows), worth / 2)],
        service=np.pad(program.service, (0, count)),
        lower=np.pad(program.lower, (0, count)),
        upper=np.pad(program.upper, (0, count), constant_values=np.inf),
        kind=np.pad(program.kind, (0, count)),
        known=None,
        ceiling=None,
        start=np.zeros(len(program.cost) + count, np.int8),
        matrix=hstack([program.matrix, csc_array(entries, (len(program.role), count))], format="csc"),
    )
