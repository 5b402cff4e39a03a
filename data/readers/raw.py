"""A table on its way from cells to typed columns, with what has been found on that way."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from rollplan.data.readers.formats.grid import UNCALCULATED, as_text, shown
from rollplan.data.readers.messages import SHOWN, quoted
from rollplan.data.tables.declaration import Table
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import ROW

ACROSS = "heading"
"""In a table with periods or sites across its columns: the heading above each value."""
SPREADSHEET_ERROR = re.compile(
    r"#(N/A|N/D|N/B|NV|Н/Д|DIV/0!|[¡¿]?[^\W\d_][\w/]*[!?]|GETTING_DATA|##+)|Err:\d{3}", re.IGNORECASE
)


@dataclass
class RawTable:
    table: Table
    label: str
    frame: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema={ROW: pl.Int64}))
    """The declared columns that the file has, and `ROW`. Each is replaced by its typed form in turn."""
    notes: list[str] = field(default_factory=list)
    separator: str | None = None
    """None unless it is a text file."""
    typed: bool = False
    """From Parquet or a database."""
    headings: dict[str, str] = field(default_factory=dict)
    """The user's heading of each column that has one of its own."""
    total_row: int | None = None
    """A row that is kept until the others can be summed and compared with it."""
    findings: list[Finding] = field(default_factory=list)
    faulty: list[pl.Series] = field(default_factory=list)
    """Row numbers. They are dropped last, so that every fault of a row is reported."""

    def columns(self, *kinds: str) -> list[str]:
        return [column.name for column in self.table.columns if column.kind in kinds and column.name in self.frame]

    def error(self, check: str, detail: str) -> None:
        self.findings.append(Finding(check, self.table.name, detail))

    def warn(self, check: str, detail: str) -> None:
        self.findings.append(Finding(check, self.table.name, detail, "warning"))

    def place(self, rows: pl.DataFrame, column: str) -> str:
        """Where the first of these rows has the column, as in `demand.csv row 5, Qty (quantity)`."""
        heading = self.headings.get(column) or (shown(rows[ACROSS][0]) if ACROSS in rows else column)
        return f"{self.label} row {rows[ROW][0]}, " + (column if heading == column else f"{quoted(heading)} ({column})")

    def holding(self, column: str, values: pl.Series) -> pl.DataFrame:
        return self.frame.filter(pl.col(column).is_in(values.implode()))

    def reject(self, check: str, column: str, values: pl.Series, explain: str | Callable[[str], str]) -> None:
        """Report and drop the rows that hold these values. `explain` goes on from the quoted cell."""
        if values.is_empty():
            return
        rows = self.holding(column, values)
        self.faulty.append(rows[ROW])
        if column not in self.headings and self.table[column].kind == "period":
            rows = rows.unique(column, keep="first", maintain_order=True)  # The fault is in a heading.
        for index, cell in enumerate(as_text(rows[column].head(SHOWN))):
            reason = broken(cell) or (explain if isinstance(explain, str) else explain(cell))
            self.error(check, f"{self.place(rows[index], column)}: {quoted(shown(cell))} {reason}")
        if rows.height > SHOWN:
            self.error(check, f"{self.label}, {column}: and {rows.height - SHOWN:,} more like these.")

    def recode(self, column: str, old: pl.Series, new: pl.Series) -> None:
        """Give each distinct value its reading. Values that are not listed become blank."""
        recoded = pl.col(column).replace_strict(old, new, default=None, return_dtype=new.dtype)
        self.frame = self.frame.with_columns(recoded if len(old) else pl.lit(None, new.dtype).alias(column))


def broken(cell: str) -> str | None:
    """Why a cell can be no value of any kind."""
    if UNCALCULATED in cell:
        return "is a formula that was saved without its result. Open the workbook in a spreadsheet and save it again."
    if SPREADSHEET_ERROR.fullmatch(shown(cell)):
        return "is a spreadsheet error. Mend the formula, or type the value."
    return None
