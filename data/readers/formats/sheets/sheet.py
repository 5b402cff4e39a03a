"""The filled cells of a sheet, as marked text, and the grid that they make."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache

import polars as pl

from rollplan.data.readers import limits
from rollplan.data.readers.formats.grid import DATE, EPOCH, MERGED, NUMBER, Grid, check_size
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.project import ROW

EPOCH_1904 = date(1904, 1, 1)
Range = tuple[int, int, int, int]
"""Left, top, right and bottom, all inside."""


@dataclass
class Sheet:
    columns: defaultdict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    """The text of each filled cell, by column and then row. Both count from 1."""
    merges: list[Range] = field(default_factory=list)

    def grid(self, label: str, kind: str, epoch: date = EPOCH) -> Grid:
        rows: list[int] = sorted(set().union(*self.columns.values()))
        width = max((column for column, cells in self.columns.items() if cells), default=0)
        check_size(label, len(rows), width)
        check_span(label, len(rows), width)
        self._fill(label, rows, width)
        cells = [
            pl.Series(str(index), list(map(self.columns[index + 1].get, rows)), pl.String) for index in range(width)
        ]
        notes = [kind, *([f"{len(self.merges):,} merged ranges filled"] if self.merges else [])]
        return Grid(label, pl.DataFrame([*cells, pl.Series(ROW, rows, pl.Int64)]), notes, epoch=epoch)

    def _fill(self, label: str, rows: list[int], width: int) -> None:
        room = len(rows) * width
        for left, top, right, bottom in dict.fromkeys(self.merges):
            if (text := self.columns[left].get(top)) is None:
                continue
            inside = rows[bisect_left(rows, top) : bisect_right(rows, bottom)]
            across = range(left, min(right, width) + 1)
            if (room := room - len(inside) * len(across)) < 0:
                raise InputError(f"{label} row {top}: merged ranges overlap. Unmerge the cells.")
            for column in across:
                self.columns[column].update(dict.fromkeys(inside, MERGED + text.removeprefix(MERGED)))
            self.columns[left][top] = text


def check_span(label: str, rows: int, columns: int) -> None:
    if rows * columns > limits.SHEET_CELLS or columns > limits.SHEET_COLUMNS:
        raise InputError(
            f"{label} spans {rows:,} rows and {columns:,} columns, over the limit of {limits.SHEET_CELLS:,} cells or "
            f"{limits.SHEET_COLUMNS:,} columns. Delete what is beside and below the table, or save it as CSV."
        )


def cell_text(value: object) -> str:
    if isinstance(value, str):
        return value.replace("_x000D_", "")
    if isinstance(value, float) or type(value) is int:
        return NUMBER + repr(value).removesuffix(".0")
    if isinstance(value, date):
        return DATE + (value.date() if isinstance(value, datetime) else value).isoformat()
    return str(value).upper()


def number_text(digits: str) -> str:
    """A number as XML spells it. A long code keeps the digits that a float would lose."""
    return cell_text(int(digits) if digits.isdigit() else float(digits))


def formatted(text: str, number_format: str) -> str:
    """With the zeros of a code, or as a percentage, where the cell's format shows a number so."""
    if not text.startswith(NUMBER):
        return text
    digits = text.removeprefix(NUMBER)
    zeros, percent = _style(number_format)
    if percent:
        return f"{NUMBER}{Decimal(digits).scaleb(2):f}%"
    return NUMBER + digits.zfill(zeros) if digits.isdigit() else text


def changes_text(number_format: str) -> bool:
    zeros, percent = _style(number_format)
    return zeros > 1 or percent


@lru_cache(maxsize=256)
def _style(number_format: str) -> tuple[int, bool]:
    """To how many digits the format pads a code, and whether it shows a percentage."""
    bare = re.sub(r'"[^"]*"|\\.|\[[^]]*]|_.', "", number_format).partition(";")[0]
    return len(bare) if set(bare) == {"0"} else 0, "%" in bare
