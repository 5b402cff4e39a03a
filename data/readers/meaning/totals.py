"""The units that a table holds, before any are moved or left out, and the total that its file gives for them."""

from __future__ import annotations

import math

from rollplan.data.readers.cells.numbers import sum_of
from rollplan.data.readers.raw import RawTable
from rollplan.data.tables.account import Entry
from rollplan.data.tables.figures import number
from rollplan.data.tables.project import ROW


def count_units(raw: RawTable) -> None:
    """A total that is not the sum shows that rows were lost. A last row with no names that is the sum is a total."""
    counted = "quantity" in raw.frame
    column, mark = raw.table["quantity"] if counted else None, raw.marks.get("quantity")
    unchosen = 0.0
    if raw.unchosen:
        unchosen = (sum_of(raw.unchosen[1], column, mark) or 0.0) if column else 0.0
        raw.account.left_out.append(Entry(f"not chosen by [rows.{raw.table.name}]", raw.unchosen[0], unchosen))
    if not column:
        return
    units, last = float(raw.frame["quantity"].sum()) + unchosen, raw.frame.tail(1)

    def agree(one: float, other: float) -> bool:
        """Each row may have been rounded for display, by up to a half."""
        return math.isclose(one, other, rel_tol=1e-9, abs_tol=0.5 * math.sqrt(raw.account.rows - 1))

    if raw.total:
        stated = sum_of(raw.total[1], column, mark)
        if stated is not None and not agree(stated, units) and not any(map(len, raw.faulty)):
            sums = f"the total is {number(stated)}, but the rows above add up to {number(units)}"
            raw.warn("total", f"{raw.label} row {raw.total[0]}: {sums}. Are rows missing?")
    elif raw.frame.height > 1 and (stated := last["quantity"][0]) is not None and agree(stated, units - stated):
        dated = "period" in last and last["period"][0] is not None
        if not (dated or any(last.select(raw.columns("name")).row(0))):
            raw.skipped(last[ROW], "total")
            raw.frame, units = raw.frame.head(-1), units - stated
    raw.account.units = units
