"""Text with separators. Polars reads what is well formed; Python's more lenient reader takes the rest."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice

import polars as pl

from rollplan.data.readers import limits
from rollplan.data.readers.formats.grid import FIELDS, Grid, check_size
from rollplan.data.readers.formats.listing import Heading, find_heading, read_listing
from rollplan.data.readers.messages import AGAIN
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.project import ROW

# In order of preference: a comma may also be a decimal mark, and a space may be part of a name.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_DECLARED = re.compile(rb'"?sep=([^\n"\x80-\xff])"?[,;\t ]*\n', re.IGNORECASE)
_WRAPPED = re.compile(rb'"(?=[^\n]*[,;\t|])(?:[^"\n]|"")*"$', re.MULTILINE)
_QUOTED = re.compile(r'(^| )"[^"\n]*"(  |$)|^"[^"\n]*" ', re.MULTILINE)
_QUOTED_BETWEEN_BARS = re.compile(r'(^|\|)"[^\n]*"(\||$)', re.MULTILINE)
_HEAD_BYTES = 1_000_000
_BATCH_ROWS = 50_000


def read_delimited(data: bytes, label: str, encoding: str, is_heading: Callable[[str], bool]) -> Grid:
    """`data` is UTF-8. A row's number is that of the line on which it starts."""
    if data.endswith(b"\0\0\0\0"):
        raise InputError(f"{label} was cut short: it ends in zero bytes. Export it again.")
    data = data.removesuffix(b"\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not data or data.isspace():
        raise InputError(f"{label} is empty, as after a failed export. {AGAIN}")
    unfinished = not data.endswith(b"\n")
    lines = data.count(b"\n") + unfinished
    if declared := _DECLARED.match(data):
        data = data[declared.end() - 1 :]
    if _WRAPPED.match(data) and all(map(_WRAPPED.fullmatch, filter(None, data.split(b"\n")))):
        # A spreadsheet that did not know the separator has saved each line as one cell.
        data = b"\n".join(line[1:-1].replace(b'""', b'"') for line in data.split(b"\n"))
    head = data[:_HEAD_BYTES].decode(errors="ignore")
    separator = declared[1].decode() if declared else _separator(head, is_heading)
    heading = None if declared else find_heading(head, is_heading)
    if heading and _outranks(heading, head, separator, is_heading):
        return read_listing(data, label, heading, is_heading, encoding)
    widths = [len(row) for row in _first_rows(head, separator)] or [1]
    width = max(1, *widths)
    check_size(label, lines, width)

    cells = None
    if separator != " " and not (b'"' in data and f'{separator} "'.encode() in data):
        cells = _read_well_formed(data, separator, width, widths[0], lines)
    if cells is None:
        cells = _read_leniently(data, separator, label, lines)
    notes = [encoding, f"separated by {SEPARATORS.get(separator, repr(separator))}"]
    grid = Grid(label, cells, notes, separator=separator, unfinished=unfinished)
    if cells.height < lines:
        _refuse_swallowed_rows(grid, separator)
    return grid


def _first_rows(head: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        rows.extend(
            islice(csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True), limits.HEADER_ROWS)
        )
    except csv.Error:
        return rows  # An endless cell. The full read says where.
    return rows


def _separator(head: str, is_heading: Callable[[str], bool]) -> str:
    """The one that brings out the most headings, and then the most rows of one length."""

    def merit(separator: str) -> tuple[int, int]:
        rows = [row for row in _first_rows(head, separator) if len(row) > 1]
        even = max(Counter(map(len, rows)).values(), default=0)
        if separator == " ":
            # Only a row of nothing but headings speaks for spaces, or any title would.
            return max((len(row) for row in rows if all(is_heading(cell) for cell in row if cell)), default=0) - 1, -1
        headings = max((sum(map(is_heading, row[:50])) for row in rows), default=0)
        return headings, even

    merits = {separator: merit(separator) for separator in SEPARATORS}
    best = max(merits, key=lambda separator: merits[separator])
    one_column = any(map(is_heading, head.split("\n", limits.HEADER_ROWS)[: limits.HEADER_ROWS]))
    if best == " " and one_column and not any(even > 0 for _, even in merits.values()):
        return "\t"  # A heading of two words, such as "Item Number".
    return best


def _outranks(heading: Heading, head: str, separator: str, is_heading: Callable[[str], bool]) -> bool:
    """Whether the text is a listing, and the separator no more than a part of its values, as in 3,000."""
    if separator == " ":
        return heading.known > 0 and not _QUOTED.search(head)
    if separator == "|" and "|" in heading.text:
        return not _QUOTED_BETWEEN_BARS.search(head)
    known = max((sum(map(is_heading, row[:50])) for row in _first_rows(head, separator)), default=0)
    if known >= max(1, heading.known) or (separator in heading.text and heading.known < 2):
        return False
    below = [line for line in head.split("\n", limits.HEADER_ROWS)[heading.index + 1 : limits.HEADER_ROWS] if line]
    gap = re.compile(rf"[^\s{separator}][ \xa0]{{2,}}[^\s{separator}]|\|")
    return 2 * sum(separator in line and not gap.search(line) for line in below) < max(1, len(below))


def _read_well_formed(data: bytes, separator: str, width: int, first_width: int, lines: int) -> pl.DataFrame | None:
    names = [str(index) for index in range(width)]
    # Polars takes the number of columns from the first line.
    lead = b"" if first_width == width else separator.join(names).encode() + b"\n"
    try:
        cells = pl.read_csv(
            lead + data, has_header=bool(lead), separator=separator, schema=dict.fromkeys(names, pl.String)
        )
    except pl.exceptions.PolarsError:
        return None
    inside = pl.sum_horizontal(pl.col(names).str.count_matches("\n", literal=True)).cast(pl.Int64)
    extra_lines = inside if cells.height < lines else pl.lit(0, pl.Int64)
    earlier = inside.cum_sum() - inside if cells.height < lines else 0
    cells = cells.with_columns((pl.int_range(1, pl.len() + 1) + earlier).alias(ROW))
    if cells.select((pl.col(ROW) + extra_lines).last()).item() != lines:
        return None
    quotes = b'"' in data
    if not cells[names[-1]].has_nulls() or (not quotes and data.count(separator.encode()) == (width - 1) * lines):
        return cells

    # Polars fills a short row with blanks, so its fields are counted in the text.
    per_line = pl.read_lines(data).to_series().str.count_matches(separator, literal=True).cast(pl.Int64)
    before = pl.lit(pl.concat([pl.Series([0]), per_line.cum_sum()]))
    found = before.gather(pl.col(ROW) + extra_lines) - before.gather(pl.col(ROW) - 1)
    quoted = pl.sum_horizontal(pl.col(names).str.count_matches(separator, literal=True)) if quotes else 0
    return cells.with_columns((found - quoted + 1).alias(FIELDS))


def _read_leniently(data: bytes, separator: str, label: str, lines: int) -> pl.DataFrame:
    rows = _rows(data, separator, label, lines)
    batches = []
    while batch := list(islice(rows, _BATCH_ROWS)):
        width = max(len(cells) for _, cells in batch)
        check_size(label, lines, width)
        columns = {
            str(index): pl.Series(
                [cells[index] or None if index < len(cells) else None for _, cells in batch], dtype=pl.String
            )
            for index in range(width)
        }
        counts = {ROW: [row for row, _ in batch], FIELDS: [len(cells) for _, cells in batch]}
        batches.append(pl.DataFrame(columns | counts))
    return pl.concat(batches, how="diagonal", rechunk=True)


def _rows(data: bytes, separator: str, label: str, lines: int) -> Iterator[tuple[int, list[str]]]:
    # One more line end, which only a quote that is still open would take in.
    text = io.TextIOWrapper(io.BytesIO(data.removesuffix(b"\n") + b"\n\n"), encoding="utf-8", newline="\n")
    reader = csv.reader(map(str.strip, text) if separator == " " else text, delimiter=separator, skipinitialspace=True)
    row = 1
    try:
        while row <= lines:
            cells = next(reader)
            if reader.line_num > lines:
                raise csv.Error
            if reader.line_num > row:
                _check_quotes(cells, separator)
            yield row, cells
            row = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{label} row {row}: a quote opens here and is not closed. Close it, or export a cut file again."
        ) from None


def _check_quotes(cells: list[str], separator: str) -> None:
    """A stray quote takes in the lines up to the next quoted cell, and so ends just after a separator."""
    if any("\n" in cell and re.search(rf'\n.*{re.escape(separator)}[^\n]*"$', cell) for cell in cells):
        raise csv.Error


def _refuse_swallowed_rows(grid: Grid, separator: str) -> None:
    """Between two stray quotes, whole rows pass for one cell of several lines."""
    per_row = len(grid.columns) - 1
    for name in grid.columns if per_row > 1 else ():
        breaks, separators = (pl.col(name).str.count_matches(text, literal=True) for text in ("\n", separator))
        swallowed = grid.cells.filter(breaks > 0, separators == breaks * per_row)
        if swallowed.height:
            raise InputError(
                f"{grid.label} row {swallowed[ROW][0]}: a quote opens here and takes in the rows below. "
                "Remove it, and the quote that closes it."
            )
