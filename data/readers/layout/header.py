"""Find the row of headings, and the shape that it gives the table: long, periods across, or a freight matrix."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Set
from dataclasses import dataclass, field
from itertools import pairwise

from rollplan.data.readers import limits
from rollplan.data.readers.cells.dates import spelled
from rollplan.data.readers.cells.names import name_key
from rollplan.data.readers.formats.grid import MERGED, Grid, shown
from rollplan.data.readers.layout.headings import Headings
from rollplan.data.tables.declaration import Table

TOTAL = (
    r"(?:grand |sub-? ?|overall )?(?:totals?|totale|totaal|sum|summe|suma|somme|gesamt(?:summe|ergebnis)?|ergebnis|"
    r"zwischensumme|total g[ée]n[ée]ral|sous-total|razem|итого|всего|合计|总计|合計|합계)"
)
YEAR = r"20\d\d"
_ACROSS_PERIODS = {
    **dict.fromkeys(("demand", "supply", "firm_shipments", "safety_stock"), "quantity"),
    **dict.fromkeys(("sites", "resources"), "capacity"),
    "lanes": "unit_cost",
}
"""What the cells are, in the tables that may have periods across the columns."""

KnownNames = Callable[[str], Set[str]]
"""The keys of a domain's names in the tables that have been laid out so far."""


@dataclass
class Header:
    index: int
    """Among the grid's rows, or -1 where the headings are not cells."""
    cells: list[str]
    columns: dict[str, int] = field(default_factory=dict)
    """The position of each declared column."""
    rivals: list[tuple[str, int]] = field(default_factory=list)
    """Other positions with as good a claim to a column."""
    across: list[int] = field(default_factory=list)
    """The positions whose headings are values of the column `axis`, above values of the column `value`."""
    axis: str = ""
    value: str = ""
    assumed: bool = False
    """A matrix that does not say which way it runs."""

    def text(self, position: int) -> str:
        return shown(self.cells[position])

    def missing(self, table: Table) -> list[str]:
        needed = [column.name for column in table.columns if column.required]
        if table.name == "lanes":
            needed.append("unit_cost")
        if table.name == "costs" and "shortage_cost" not in self.columns:
            needed.append("holding_cost")
        return [name for name in needed if name not in (*self.columns, self.axis, self.value)]


def find_header(grid: Grid, headings: Headings, known: KnownNames) -> Header:
    """The first of the rows that name the most columns."""
    table = headings.table
    rows = list(_candidates(grid))
    headers = [_read(index, cells, headings) for index, cells in rows]
    # The count of cells tells a header from a line such as "Location: all" above it.
    best = max(headers, key=lambda h: (not h.missing(table), len(h.columns), bool(h.across), sum(map(bool, h.cells))))
    if best.missing(table) and table.name == "lanes":
        first_column = min(next((i for i, cell in enumerate(cells) if cell), len(cells)) for _, cells in rows)
        widest = 0
        for header in headers:
            matrix, width = _as_matrix(header, first_column, headings, known), len(set(header.cells) - {""})
            # Below a row as wide as itself, a row of sites is data under headings that are not known.
            if matrix and (width > widest or not matrix.assumed):
                return matrix
            widest = max(widest, width)
    return best


def _candidates(grid: Grid) -> Iterator[tuple[int, list[str]]]:
    if grid.headings is not None:
        yield -1, grid.headings
        return
    top = grid.cells.select(grid.columns).head(limits.HEADER_ROWS)
    rows = [[cell.removeprefix(MERGED) if shown(cell) else "" for cell in row] for row in top.rows()]
    yield from enumerate(rows)
    # Headings on two rows, with "Site" above a blank and "Forecast" above the months.
    for index, (upper, lower) in enumerate(pairwise(rows), 1):
        if upper[0] and not lower[0] and any(lower):
            blanks = next(position for position, cell in enumerate(lower) if cell)
            if not any(spelled(cell) for cell in upper[blanks:] if cell):
                yield index, upper[:blanks] + lower[blanks:]


def _read(index: int, cells: list[str], headings: Headings) -> Header:
    header = Header(index, cells)
    claims = [
        (found, position) for position, cell in enumerate(cells) if cell and (found := headings.find(shown(cell)))
    ]
    ranks: dict[str, int] = {}
    for (column, rank), position in sorted(claims, key=lambda claim: -claim[0][1]):
        if ranks.setdefault(column, rank) == rank and header.columns.setdefault(column, position) != position:
            header.rivals.append((column, position))
    value = _ACROSS_PERIODS.get(headings.table.name)
    if value and header.columns and not {"period", value} & header.columns.keys():
        header.across = [position for position in _free(header, headings) if spelled(cells[position])]
        years = [position for position in header.across if re.fullmatch(YEAR, header.text(position))]
        if any(
            not header.text(position).isdigit() for position in header.across
        ):  # The sum of a year, among its months.
            header.across = [position for position in header.across if position not in years]
        # Where periods are optional, a lone heading such as "m3" is more likely something else.
        if len(header.across) > (0 if headings.table["period"].required else 1):
            header.axis, header.value = "period", value
        else:
            header.across = []
    return header


def _free(header: Header, headings: Headings) -> list[int]:
    return [
        position
        for position, cell in enumerate(header.cells)
        if cell and position not in header.columns.values() and not headings.ignores(shown(cell))
    ]


def _as_matrix(row: Header, first_column: int, headings: Headings, known: KnownNames) -> Header | None:
    """Sites down one column and across the headings. Its corner or the other tables must show that they are sites."""
    columns = dict(row.columns)
    ends: list[str] = [end for end in ("origin", "destination") if end in columns]
    if len(ends) > 1 or any(headings.table[name].kind in ("number", "whole") for name in columns):
        return None
    corner = columns[ends[0]] if ends else min(set(range(first_column, len(row.cells) + 1)) - set(columns.values()))
    across = [position for position in _free(row, headings) if position > corner]
    sums = [at for at in across if re.fullmatch(TOTAL, name_key(row.cells[at]))]
    across = [at for at in across if at not in sums or name_key(row.cells[at]) in known("site")]
    # A title or a group heading may be merged over the columns.
    if not across or row.text(corner) == row.text(across[0]) or (across[1:] and len(set(map(row.text, across))) == 1):
        return None
    words = (headings.find(word) for word in re.findall(r"[^\W\d_]+", row.text(corner)))
    ends = ends or [found[0] for found in words if found and found[0] in ("origin", "destination")]
    if len(set(ends)) < 2 and 2 * sum(name_key(row.cells[at]) in known("site") for at in across) < len(across):
        return None
    down = ends[0] if ends else "origin"
    axis = "destination" if down == "origin" else "origin"
    return Header(row.index, row.cells, columns | {down: corner}, [], across, axis, "unit_cost", assumed=not ends)
