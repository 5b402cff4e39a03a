"""Find the row of headings, and the shape that it gives the table: long, periods across, or a freight matrix."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

from rollplan.data.readers import limits
from rollplan.data.readers.cells.dates import spelled
from rollplan.data.readers.cells.names import name_key
from rollplan.data.readers.formats.grid import MERGED, Grid, shown
from rollplan.data.readers.layout.across import YEAR, names_among, periods_among
from rollplan.data.readers.layout.headings import Headings
from rollplan.data.readers.layout.years import is_year, under_years
from rollplan.data.tables.declaration import Table
from rollplan.data.tables.inputs import FIRM, PAST, QUALIFIERS

TOTAL = (
    r"(?:grand |sub-? ?|overall )?(?:totals?|totale|totaal|sum|summe|suma|somme|gesamt(?:summe|ergebnis)?|ergebnis|"
    r"zwischensumme|result|total g[ée]n[ée]ral|sous-total|razem|итого|всего|合计|总计|合計|합계)"
)
ROW_LABELS = "row labels"
"""The one column in which a compact pivot table has its sites and its products."""
_COUNTED = ("demand", "supply", "stock", "safety_stock", *PAST)
_ACROSS_PERIODS = {
    **dict.fromkeys(("demand", "supply", *FIRM, "safety_stock", *PAST), "quantity"),
    **dict.fromkeys(("sites", "resources"), "capacity"),
    "lanes": "unit_cost",
}
"""What the cells are, in the tables that may have periods across the columns."""
_WEIGHTY = {"product", "base_quantity"}
"""Qualifiers without which the rows would mean something else."""

KnownNames = Callable[[str], Mapping[str, str]]
"""A domain's names in the tables that have been laid out so far, by their keys."""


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
    axis_heading: str = ""
    """What stands above the periods that run across, such as "Week ending"."""
    only_site: str | None = None
    """The project's one site, for a table with no column for it."""

    def text(self, position: int) -> str:
        return shown(self.cells[position])

    def missing(self, table: Table) -> list[str]:
        needed = [column.name for column in table.columns if column.required and column.otherwise not in self.columns]
        if table.name == "lanes":
            needed.append("unit_cost")
        if table.name == "costs" and not {"shortage_cost", "service_level"} & self.columns.keys():
            needed.append("holding_cost")
        given = [*self.columns, self.axis, self.value, *["site"] * bool(self.only_site)]
        return [name for name in needed if name not in given + ["site", "product"] * (ROW_LABELS in given)]


def find_header(grid: Grid, headings: Headings, known: KnownNames, last_try: bool) -> Header:
    """The first of the rows that name the most columns."""
    table = headings.table
    rows = list(_candidates(grid))
    headers = [_read(index, cells, headings) for index, cells in rows]

    def merit(header: Header) -> tuple[int, ...]:
        """Years alone may be the upper of two rows. The count of cells tells a header from "Location: all"."""
        across = {bool(re.fullmatch(YEAR, header.text(at))) for at in header.across}
        filled = sum(map(bool, header.cells))
        return not header.missing(table), len(header.columns), bool(across), False in across, filled

    best = max(headers, key=merit)
    above = next((cells for index, cells in rows if index == best.index - 1), [])
    if best.across and len(above) > best.across[0]:
        best.axis_heading = shown(above[best.across[0]])
    if best.missing(table) and table.name in _COUNTED and last_try:
        for header in sorted(headers, key=lambda header: header is not best):
            title = " ".join(shown(cell) for index, cells in rows if index < header.index for cell in cells)
            if completed := _completed(header, headings, known, title):
                return completed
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
    yield from ((index, under_years(rows, index) or cells) for index, cells in enumerate(rows))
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
    # Of two columns of units, such as the base unit and the order unit, neither is known to be the quantity's.
    for column in {column for column, _ in header.rivals if headings.table[column] in QUALIFIERS} - _WEIGHTY:
        del header.columns[column]
        header.rivals = [rival for rival in header.rivals if rival[0] != column]
    value = _ACROSS_PERIODS.get(headings.table.name)
    labelled = header.columns or any(name_key(cell) in (ROW_LABELS, "zeilenbeschriftungen") for cell in cells)
    if value and labelled and not {"period", value} & header.columns.keys():
        header.across = periods_among(cells, _free(header, headings), headings.table.name in ("demand", "supply"))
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


def _completed(row: Header, headings: Headings, known: KnownNames, title: str) -> Header | None:
    """A table of quantities that lacks a column, which the names in the other tables may make up for."""
    table, header = headings.table, replace(row, columns=dict(row.columns))
    free = [at for at in _free(header, headings) if at not in header.across]
    keys = {name_key(header.cells[at]): at for at in free}
    labels = keys.get(ROW_LABELS, keys.get("zeilenbeschriftungen"))
    if labels is not None and not {"site", "product"} & header.columns.keys():
        header.columns[ROW_LABELS] = labels
    if "quantity" in header.missing(table) and "total" in keys and re.search(r"(?i)\bsum of\b", title):
        header.columns["quantity"] = keys["total"]
    for axis in ("product", "site"):
        if {"quantity", axis} <= set(header.missing(table)) and header.columns and not header.across:
            names = [at for at in _free(header, headings) if not is_year(header.text(at))]
            if across := names_among(header.cells, names, known(axis), TOTAL):
                header.across, header.axis, header.value = across, axis, "quantity"
    # Any other column might be that of the sites, under a heading that is not known.
    spare = [at for at in _free(header, headings) if at not in header.across and not is_year(header.text(at))]
    sums = all(re.fullmatch(TOTAL, name_key(header.cells[at])) for at in spare)
    if header.missing(table) == ["site"] and len(known("site")) == 1 and sums:
        header.only_site = next(iter(known("site").values()))
    return None if header.missing(table) or header.rivals else header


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
