"""The tables of a web page, one below the other as a spreadsheet opens them. Nothing that it links to is fetched."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Decimal
from html.parser import HTMLParser

from rollplan.data.readers.formats.grid import PADDING, Grid
from rollplan.data.readers.formats.sheets.sheet import Sheet, check_span, formatted, number_text
from rollplan.data.tables.findings import InputError

_UNSEEN = {"script", "style", "title", "xml", "comment", "template", "select"}
_BLOCKS = {"br", "p", "div", "li", "caption", "hr", "h1", "h2", "h3", "h4", "h5", "h6"}
_SPACES = re.compile(r"[ \t\r\n\f\xa0]+")
_ONE_NUMBER = re.compile(r"[^\w#]*\d[\d.,' \u202f]*\W*")
_DEEPEST = 100
_WIDEST_SPAN = 1_000
"""Browsers stop here too."""


@dataclass(slots=True)
class _Cell:
    words: list[str] = field(default_factory=list)
    across: int = 1
    down: int = 1
    value: str | None = None
    """The number behind the text, where a spreadsheet saved the page."""
    tables: tuple[_Table, ...] = ()


@dataclass
class _Table:
    rows: list[list[_Cell]] = field(default_factory=list)
    cell: _Cell | None = None
    in_row: bool = False
    group: int = 0
    """The first row of the head, body or foot that is open."""


def read_web_page(text: str, label: str, encoding: str) -> Grid:
    page = _Page()
    try:
        page.feed(text)
        page.close()
    except AssertionError:  # How the parser refuses a declaration that it does not know.
        raise InputError(f"{label} is damaged: it is not whole HTML. Export it again.") from None
    if page.depth > _DEEPEST:
        raise InputError(f"{label} has tables inside tables, more than {_DEEPEST} deep. Export it as .xlsx or CSV.")
    if page.open or page.unseen:
        raise InputError(f"{label} was cut short: it ends inside a {page.unseen or 'table'}. Export it again.")
    if not page.has_table:
        raise InputError(f"{label} holds HTML or XML with no table in it. Export it again, as .xlsx or CSV.")
    sheet, row = Sheet(), 0
    for table in _without_repeated_titles(page.tables):
        row = _place(table, sheet, row, label)
    grid = sheet.grid(label, "web page")
    grid.notes.insert(1, encoding)
    return grid


class _Page(HTMLParser):
    """End tags of rows and cells may be left out. A paragraph outside the tables is held as a table of one cell."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self.open: list[_Table] = []
        self.has_table, self.depth = False, 0
        self._paragraph = _Cell()
        self.unseen: str | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if self.unseen or tag in _UNSEEN:
            self.unseen = self.unseen or tag
        elif tag == "table":
            self._end_paragraph()
            self.open.append(_Table())
            self.depth = max(self.depth, len(self.open))
        elif tag in _BLOCKS:
            self._break()
        elif self.open and tag in ("tr", "td", "th"):
            table = self.open[-1]
            if tag == "tr" or not table.in_row:
                table.rows.append([])
            table.in_row, table.cell = True, None
            if tag != "tr":
                table.cell = _new_cell(dict(attrs)) if attrs else _Cell()
                table.rows[-1].append(table.cell)
        elif self.open and tag in ("thead", "tbody", "tfoot"):
            _end_group(self.open[-1])

    def handle_endtag(self, tag: str) -> None:
        if self.unseen:
            self.unseen = None if tag == self.unseen else self.unseen
        elif tag in _BLOCKS:
            self._break()
        elif self.open and tag in ("tr", "td", "th"):
            self.open[-1].cell = None
            self.open[-1].in_row &= tag != "tr"
        elif self.open and tag == "table":
            self._end_table()
        elif tag in ("body", "html"):
            while self.open:
                self._end_table()

    def handle_data(self, data: str) -> None:
        if not self.unseen:
            ((self.open[-1].cell if self.open else None) or self._paragraph).words.append(data)

    def _break(self) -> None:
        if self.open and self.open[-1].cell:
            self.handle_data(" ")
        else:
            self._end_paragraph()

    def _end_paragraph(self) -> None:
        if _text(self._paragraph):
            self.tables.append(_Table([[self._paragraph]]))
        self._paragraph = _Cell()

    def _end_table(self) -> None:
        table = self.open.pop()
        _end_group(table)
        self.has_table |= any(table.rows)
        if not self.open or not (outer := self.open[-1].cell):
            self.tables.append(table)
        elif len(table.rows) == 1 and len(table.rows[0]) == 1:
            # Report writers wrap a value in a table of its own, to place it.
            outer.words += [" ", *table.rows[0][0].words, " "]
            outer.tables += table.rows[0][0].tables
        else:
            outer.tables += (table,)


def _new_cell(stated: dict[str, str | None]) -> _Cell:
    across, down = (re.match(r"\s*(\d{1,9})", stated.get(name) or "") for name in ("colspan", "rowspan"))
    return _Cell(
        across=min(int(across[1]) or 1, _WIDEST_SPAN) if across else 1,
        down=int(down[1]) if down else 1,
        value=stated.get("x:num") or stated.get("sdval"),
    )


def _end_group(table: _Table) -> None:
    """A cell reaches no further down than its group of rows, and a span of 0 means that far."""
    for index, cells in enumerate(table.rows[table.group :], table.group):
        for cell in cells:
            if cell.down != 1:
                cell.down = min(cell.down or len(table.rows), len(table.rows) - index)
    table.group, table.in_row, table.cell = len(table.rows), False, None


def _unnested(table: _Table) -> Iterator[_Table]:
    """A table that frames others is cut where they stand."""
    rows = []
    for cells in table.rows:
        inner = [nested for cell in cells for nested in cell.tables]
        if not inner or any(map(_text, cells)):
            rows.append(cells)
        if inner:
            yield _Table(rows)
            rows = []
            for nested in inner:
                yield from _unnested(nested)
    yield _Table(rows)


def _without_repeated_titles(framed: list[_Table]) -> Iterator[_Table]:
    """Nor the text at the foot. Other text between two tables stays, as it may say that they are different things."""
    tables = [part for table in framed for part in _unnested(table) if part.rows]
    wide = [index for index, table in enumerate(tables) if any(len(cells) > 1 for cells in table.rows)]
    if not wide:
        yield from tables
        return
    titles = set(map(_pattern, tables[: wide[0]]))
    yield from tables[: wide[0]]
    for table in tables[wide[0] : wide[-1] + 1]:
        if any(len(cells) > 1 for cells in table.rows) or _pattern(table) not in titles:
            yield table


def _pattern(table: _Table) -> str:
    """Its words, whatever the number of the page."""
    return re.sub(r"\d+", "0", " ".join(_text(cell) for cells in table.rows for cell in cells))


def _place(table: _Table, sheet: Sheet, row: int, label: str) -> int:
    """Puts the table below this row, and gives its last."""
    taken_until: dict[int, int] = {}
    for cells in table.rows:
        row += 1
        column = 1
        for cell in cells:
            while taken_until.get(column, 0) >= row:
                column += 1
            if text := _text(cell):
                sheet.columns[column][row] = text
            if cell.across > 1 or cell.down > 1:
                check_span(label, row, column + cell.across - 1)
                bottom = row + cell.down - 1
                sheet.merges.append((column, row, column + cell.across - 1, bottom))
                taken_until.update(dict.fromkeys(range(column, column + cell.across), bottom))
            column += cell.across
    return row


def _text(cell: _Cell) -> str:
    text = _SPACES.sub(" ", "".join(cell.words)).strip(PADDING)
    return _unrounded(text, cell.value) if cell.value and _ONE_NUMBER.fullmatch(text) else text


def _unrounded(text: str, value: str) -> str:
    """The number behind the text, if the text is that number rounded. A date and a code with zeros stay as shown."""
    if re.match(r"0\d", text):
        return text
    percent = text.endswith("%")
    try:
        exact = abs(Decimal(value)).scaleb(2 * percent)
        for places in (*range(16), -3, -6):
            if exact.scaleb(places).quantize(1, ROUND_HALF_UP) == Decimal(re.sub(r"\D", "", text)):
                return formatted(number_text(value), "0%" if percent else "")
    except (ArithmeticError, ValueError):
        return text
    return text
