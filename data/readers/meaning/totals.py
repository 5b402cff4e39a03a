"""The totals that a file gives, and the units that its other rows hold before any are moved or left out."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import polars as pl

from rollplan.data.readers.cells.names import name_key, names_in
from rollplan.data.readers.cells.numbers import sum_of
from rollplan.data.readers.layout.header import TOTAL
from rollplan.data.readers.raw import RawTable
from rollplan.data.tables.account import Entry
from rollplan.data.tables.figures import number
from rollplan.data.tables.project import ROW

_MARKED = rf"(?i)^\s*\*+\s*$|^\W*{TOTAL}\b|\b{TOTAL}\W*$"


def drop_sums(tables: Sequence[RawTable]) -> None:
    """A report may leave no key blank on a subtotal, and write "Total" or "Result" for a name or for a batch."""
    for raw in tables:
        if not (raw.table.counts_goods and "quantity" in raw.frame):
            continue
        key = raw.columns("name", "period")
        for column in raw.columns("name"):
            names = raw.frame[column].unique().drop_nulls()
            words = names.filter(names.str.contains(_MARKED)).to_list()
            domain = raw.table[column].domain or column
            known = names_in([other for other in tables if other is not raw], domain) if words else {}
            strangers = [word for word in words if name_key(word) not in known]
            if known and strangers and len(names) > len(words):
                # "Colgate Total" may be a product, so only a bare word needs no proof.
                bare = pl.col(column).is_in([word for word in strangers if re.fullmatch(TOTAL, name_key(word))])
                others = [name for name in key if name != column]
                for within in [[*others, "priority"]] * ("priority" in raw.frame) + [others]:
                    _skip_sums(raw, pl.col(column).is_in(strangers), within, column, bare)
        for cells in raw.unused:
            marks = cells.unique() if cells.dtype == pl.String else pl.Series(dtype=pl.String)
            if len(marks := marks.filter(marks.str.contains(_MARKED))):
                # A customer may be called Total Wine, and a star under a heading may flag an order.
                plain = marks.str.contains(rf"(?i)^\W*{TOTAL}\W*$").all() or cells.name.startswith("column ")
                marked = pl.col(ROW).is_in(raw.unused.filter(cells.is_in(marks.implode()))[ROW].implode())
                # A subtotal may be of one priority, or of all.
                for within in [[*key, "priority"]] * ("priority" in raw.frame) + [key]:
                    _skip_sums(raw, marked, within, ROW, pl.lit(False), 1 if plain else 2)


def _skip_sums(raw: RawTable, marked: pl.Expr, key: list[str], together: str, certain: pl.Expr, least: int = 1) -> None:
    """Skips the marked rows that are the sum of the others of their key, if all that go `together` are."""
    rest = pl.col("quantity").filter(~marked)
    sums = (rest.len() >= least) & pl.col("quantity").is_close(rest.sum(), abs_tol=0.5)
    raw.frame = raw.frame.with_columns(sums=marked & (sums.over(key) | (pl.col("quantity") == 0)))
    raw.skip(certain | (pl.col("sums").all() & (pl.col("quantity") != 0).any()).over(together), "total")
    raw.frame = raw.frame.drop("sums")


def count_units(raw: RawTable) -> None:
    """A total that is not the sum shows that rows were lost. A last row with no names that is the sum is a total."""
    counted = raw.table.counts_goods and "quantity" in raw.frame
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
