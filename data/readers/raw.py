"""A table on its way from cells to typed columns, with what has been found on that way."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

import polars as pl

from rollplan.data.readers.formats.grid import EPOCH, UNCALCULATED, as_text, shown
from rollplan.data.readers.messages import SHOWN, listed, quoted
from rollplan.data.tables.account import Account, Entry
from rollplan.data.tables.declaration import Table
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import ROW

ACROSS = "heading"
"""In a table with periods or sites across its columns: the heading above each value."""
OWED = "past due"
"""In `demand` and `supply`: marks the rows that have these words for a period."""
FAULTY = "faulty"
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
    period_heading: str = ""
    """What stands above the periods, also where they run across the columns."""
    units: dict[str, str] = field(default_factory=dict)
    """For a column of numbers, the words that may give its unit: its heading, and its cell in a row of units."""
    marks: dict[str, str] = field(default_factory=dict)
    """The decimal mark that each column of numbers was read with."""
    epoch: date = EPOCH
    unused: pl.DataFrame = field(default_factory=pl.DataFrame)
    """`ROW` and the columns that are not read, under their headings."""
    unreported: list[str] = field(default_factory=list)
    """Those of them that the user has neither heard of nor spoken of."""
    spoken_of: list[str] = field(default_factory=list)
    """Those of them that `ignore` or `[rows]` names."""
    chosen_by: list[str] = field(default_factory=list)
    """Those of them that `[rows]` names."""
    others: pl.DataFrame = field(default_factory=pl.DataFrame)
    """In `products` and `sites`: the columns that go on to the dimension, under their headings."""
    owners: pl.DataFrame = field(default_factory=pl.DataFrame)
    """For each row of those: `ROW`, and the `name` of its product or site as it is written there."""
    disagreements: dict[str, str] = field(default_factory=dict)
    """For each of those in which the rows of one key differ, a warning."""
    unchosen: tuple[pl.Series, pl.Series] | None = None
    """The rows that `[rows]` leaves out, and their cells of `quantity`."""
    total: tuple[int, pl.Series] | None = None
    """The row and the cell of a total of `quantity`."""
    strays: pl.Series = field(default_factory=lambda: pl.Series(dtype=pl.Int64))
    """Rows for products that nothing else names. Their faults stop no plan."""
    account: Account = field(default_factory=Account)
    findings: list[Finding] = field(default_factory=list)
    faulty: list[pl.Series] = field(default_factory=list)
    """Row numbers. They are dropped last, so that every fault of a row is reported."""

    def columns(self, *kinds: str) -> list[str]:
        return [column.name for column in self.table.columns if column.kind in kinds and column.name in self.frame]

    def error(self, check: str, detail: str) -> None:
        self.findings.append(Finding(check, self.table.name, detail))

    def warn(self, check: str, detail: str) -> None:
        self.findings.append(Finding(check, self.table.name, detail, "warning"))

    def leave_out(self, test: pl.Expr, reason: str) -> None:
        gone = self.frame.filter(test)
        if gone.height:
            units = float(gone["quantity"].fill_nan(0).sum()) if "quantity" in gone else 0.0
            self.account.left_out.append(Entry(reason, gone[ROW], units))
            self.frame = self.frame.filter(~test.fill_null(False))

    def skip(self, test: pl.Expr, kind: str) -> None:
        """Drops rows that are no data, and so hold no units."""
        self.skipped(self.frame.filter(test)[ROW].unique().sort(), kind)
        self.frame = self.frame.filter(~test.fill_null(False))

    def skipped(self, rows: pl.Series, kind: str) -> None:
        if len(rows):
            more = f" and {len(rows) - SHOWN:,} more" if len(rows) > SHOWN else ""
            self.notes.append(f"skipped row {listed(rows.head(SHOWN))}{more} ({kind})")
            self.account.left_out.append(Entry(kind, rows))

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
            self._report(check, column, rows, explain, "error")
        else:
            self.report(check, column, rows, explain)

    def report(self, check: str, column: str, rows: pl.DataFrame, explain: str | Callable[[str], str]) -> None:
        stray = pl.col(ROW).is_in(self.strays.implode())
        self._report(check, column, rows.filter(~stray), explain, "error")
        self._report(check, column, rows.filter(stray), explain, "warning")

    def _report(
        self,
        check: str,
        column: str,
        rows: pl.DataFrame,
        explain: str | Callable[[str], str],
        severity: Literal["error", "warning"],
    ) -> None:
        details = []
        for index, cell in enumerate(as_text(rows[column].head(SHOWN)).fill_null("")):
            reason = broken(cell) or (explain if isinstance(explain, str) else explain(cell))
            details.append(
                f"{self.place(rows[index], column)}: {quoted(shown(cell)) if shown(cell) else 'the cell'} {reason}"
            )
        if severity == "warning" and details:
            more = f", with {rows.height - 1:,} more like it" if rows.height > 1 else ""
            details = [f"{details[0]} No other table needs its product, so the row is left out{more}."]
        elif rows.height > SHOWN:
            details.append(f"{self.label}, {column}: and {rows.height - SHOWN:,} more like these.")
        self.findings += [Finding(check, self.table.name, detail, severity) for detail in details]

    def recode(self, column: str, old: pl.Series, new: pl.Series) -> None:
        """Give each distinct value its reading. Values that are not listed become blank."""
        recoded = pl.col(column).replace_strict(old, new, default=None, return_dtype=new.dtype)
        self.frame = self.frame.with_columns(recoded if len(old) else pl.lit(None, new.dtype).alias(column))


def unit_of(column: str) -> str:
    """The column that holds the unit which each cell of this one was written with, where any was."""
    return f"{column} unit"


def broken(cell: str) -> str | None:
    """Why a cell can be no value of any kind."""
    if UNCALCULATED in cell:
        return "is a formula that was saved without its result. Open the workbook in a spreadsheet and save it again."
    if SPREADSHEET_ERROR.fullmatch(shown(cell)):
        return "is a spreadsheet error. Mend the formula, or type the value."
    return None
