"""Which file or sheet holds each table, and its cells."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from rollplan.data.readers.config import CONFIG, Config
from rollplan.data.readers.formats import encoding
from rollplan.data.readers.formats.delimited import read_delimited
from rollplan.data.readers.formats.files import Text, open_file
from rollplan.data.readers.formats.grid import Frame, Grid, grid_of, shown
from rollplan.data.readers.formats.notes import is_prose, names_notes
from rollplan.data.readers.formats.web_page import read_web_page
from rollplan.data.readers.formats.workbook import Workbook
from rollplan.data.readers.layout.headings import Headings, heading_words
from rollplan.data.readers.messages import listed, quoted, suggestion
from rollplan.data.tables.findings import Finding, InputError
from rollplan.data.tables.inputs import INPUT_TABLES, PAST

_WORKBOOKS = ("xlsx", "xlsm", "xls", "xlsb", "ods")
_PAGES = ("html", "htm", "mhtml", "mht")
_READ = (*_WORKBOOKS, *_PAGES, "xml", "csv", "tsv", "txt", "tab", "psv", "dat", "prn", "parquet", "pq", "gz")
_NOT_READ = ("numbers", "json", "jsonl", "zip", "7z", "bz2", "xz", "zst", "feather", "arrow")
_ORIGINALS = (*_NOT_READ, *_PAGES, "xlsb", "ods", "xml", "prn")
"""Often kept beside an export of the same table, which is then the one that is read."""
_DATA_FILE = re.compile(rf"(.+?)(?:\.({'|'.join(_READ + _NOT_READ)}))+", re.IGNORECASE)
_NO_DATA = re.compile(r"[.~].*|(requirements|rollplan\.toml)\.txt", re.IGNORECASE)
_TABLES = {
    re.sub("[_ ]", "", name): table.name for table in INPUT_TABLES.values() for name in (table.name, *table.also)
}


def _is_original(name: str) -> bool:
    return name.rpartition(".")[2].lower() in _ORIGINALS


def _table_named(name: str) -> str | None:
    words = re.sub(r"(?<=\w)[-_ ]+(?=\w)", "", name.strip()).casefold()
    return _TABLES.get(words)


_EXPORTS = {
    r"\broutings?\b": " If it gives the hours that each process takes, name it process_resources.",
    r"\bwork ?cent(er|re)s?\b": " If it gives their capacity, name it resources.",
    r"\b(purchase|work|production|manufacturing) orders\b|\bopen pos?\b": (
        " Name open orders supply if they are dated by their arrival, or firm_production if by their start."
    ),
    r"^(daily |weekly |monthly )?sales$": " Name it history if it is what was sold, or demand if it is still to come.",
    r"^forecast$": " If it is the forecast to plan for, name it demand.",
}
"""What an ERP system calls a table, where the name alone does not prove what it holds."""


class Sources:
    """Finds and opens a project's tables. A table that cannot be opened has a label and a finding, but no grid."""

    def __init__(self, config: Config, headings: Mapping[str, Headings]) -> None:
        self.labels: dict[str, str] = {}
        self.grids: dict[str, Grid] = {}
        self.findings: list[Finding] = []
        self.modified: dict[str, float] = {}
        self._config, self._headings = config, headings
        self._in_code_page: dict[str, Text] = {}

    def open(self, folder: Path, given: Mapping[str, Path | Frame]) -> None:
        for name in given.keys() - INPUT_TABLES.keys():
            raise InputError(f"There is no table {quoted(name)}.{suggestion(name, INPUT_TABLES)}")
        placed = {name: folder / source if isinstance(source, Path) else source for name, source in given.items()}
        files, workbooks = self._scan(folder, {source for source in placed.values() if isinstance(source, Path)})
        sheets = self._sheets(workbooks)
        for table in self._headings:
            self._drop_originals(files[table], sheets[table])
            rivals = [path.name for path in files[table]] + [f"{b.name} sheet {sheet}" for b, sheet in sheets[table]]
            with self._reporting(table):
                if table in placed:
                    for rival in rivals if table in self._config.sections["sources"] else ():
                        self._warn(f"{rival} is not used: [sources] takes {table} from a database.")
                    self._open(table, placed[table])
                elif len(rivals) > 1:
                    self.labels[table] = rivals[0]
                    raise InputError(
                        f"{' and '.join(rivals)} each hold the table {table}. Keep one in the folder, with every row."
                    )
                elif files[table]:
                    self._open(table, files[table][0])
                elif sheets[table]:
                    self.labels[table] = rivals[0]
                    book, sheet = sheets[table][0]
                    self.grids[table] = book.grid(sheet)
                    self.modified[table] = (folder / book.name).stat().st_mtime
        self._decode_code_pages()

    def _scan(self, folder: Path, taken: set[Path]) -> tuple[defaultdict[str, list[Path]], list[Path]]:
        """The files that are named for a table, and the other workbooks."""
        files: defaultdict[str, list[Path]] = defaultdict(list)
        workbooks = []
        of_scenarios = {folder / text for text in _texts(self._config.sections["scenarios"])}
        for path in sorted(folder.iterdir()):
            parts = _DATA_FILE.fullmatch(path.name)
            if _NO_DATA.fullmatch(path.name) or (path.is_dir() and not parts):
                continue
            if path.is_dir():
                self._warn(f"{path.name} is not used: it is a folder. Save its table as one file.")
            elif (table := self._table(parts[1] if parts else path.name)) and not (
                table in PAST and (path in taken or path in of_scenarios or _holds_other_tables(path))
            ):
                files[table].append(path)
            elif path in taken or path in of_scenarios:
                continue
            elif parts and parts[2].lower() in _WORKBOOKS:
                workbooks.append(path)
            elif parts:
                if self._may_be_table(path, parts[1], parts[2].lower()):
                    self._unused(path.name, parts[1])
            elif (
                path.suffix.lower() == ".toml"
                and path.name.lower() != CONFIG
                and (near := suggestion(path.name, [CONFIG]))
            ):
                self._warn(f"{path.name} is not used.{near}")
        return files, workbooks

    def _table(self, name: str) -> str | None:
        return table if (table := _table_named(name)) in self._headings else None

    def _may_be_table(self, path: Path, stem: str, extension: str) -> bool:
        if extension in _PAGES:
            return not names_notes(stem) and bool(suggestion(stem, self._headings))
        if extension != "txt":
            return True
        return not names_notes(stem) and not is_prose(
            path, lambda cell: any(h.knows(cell) for h in self._headings.values())
        )

    def _drop_originals(self, files: list[Path], sheets: list[tuple[Workbook, str]]) -> None:
        names = [path.name for path in files] + [book.name for book, _ in sheets]
        exports = [name for name in names if not _is_original(name)]
        if not (exports := exports or [name for name in names if name.rpartition(".")[2].lower() not in _NOT_READ]):
            return
        labels = [path.name for path in files] + [f"{book.name} sheet {sheet}" for book, sheet in sheets]
        for name, label in zip(names, labels, strict=True):
            if name not in exports:
                self._warn(f"{label} is not used: {exports[0]} holds the same table.")
        files[:] = [path for path in files if path.name in exports]
        sheets[:] = [(book, sheet) for book, sheet in sheets if book.name in exports]

    def _sheets(self, workbooks: list[Path]) -> defaultdict[str, list[tuple[Workbook, str]]]:
        found: defaultdict[str, list[tuple[Workbook, str]]] = defaultdict(list)
        for path in workbooks:
            with self._reporting(""):
                book = open_file(path)
                if not isinstance(book, Workbook) or not any(map(self._table, book.sheets)):
                    self._unused(path.name, path.stem)
                    continue
                for sheet in book.sheets:
                    if table := self._table(sheet):
                        found[table].append((book, sheet))
                    elif not names_notes(sheet):
                        self._unused(f"{book.name} sheet {sheet}", sheet)
        return found

    def _open(self, table: str, source: Path | Frame) -> None:
        if isinstance(source, Frame):
            self.labels[table] = source.label
            self.grids[table] = grid_of(source, "typed columns")
            return
        self.labels[table] = source.name
        if source.suffix.lower()[1:] in _NOT_READ:
            raise InputError(f"{source.name} is in a format that is not read. Save it as CSV, .xlsx or Parquet.")
        opened = open_file(source)
        self.modified[table] = source.stat().st_mtime
        if isinstance(opened, Workbook):
            self.grids[table] = self._own_sheet(table, opened)
            self.labels[table] = self.grids[table].label
        elif isinstance(opened, Grid):
            self.grids[table] = opened
        elif unicode := encoding.as_utf8(opened.data, opened.label):
            self._split(table, opened, *unicode)
        else:
            self._in_code_page[table] = opened

    def _split(self, table: str, text: Text, utf8: bytes, encoded: str) -> None:
        if text.is_page:
            self.grids[table] = read_web_page(utf8.decode(), text.label, encoded)
        else:
            self.grids[table] = read_delimited(utf8, text.label, encoded, self._headings[table].knows)

    def _own_sheet(self, table: str, book: Workbook) -> Grid:
        """Of a workbook that stands for one table: the sheet of that name, or the only one with its headings."""
        named = [sheet for sheet in book.sheets if _table_named(sheet) == table]
        grids = {sheet: book.grid(sheet) for sheet in named or book.sheets}
        filled = [sheet for sheet, grid in grids.items() if grid.cells.height]
        headed = [sheet for sheet in filled if self._has_headings(table, grids[sheet])]
        chosen = headed or filled or list(grids)[:1]
        if len(chosen) != 1:
            raise InputError(f"{book.name} has the sheets {listed(chosen)}. Name the one to be read {quoted(table)}.")
        for sheet in book.sheets if named else filled:
            if sheet != chosen[0] and not names_notes(sheet):
                self._warn(f"{book.name} sheet {sheet} is not used: a workbook named for a table gives only that one.")
        return grids[chosen[0]]

    def _has_headings(self, table: str, grid: Grid) -> bool:
        rows = grid.cells.select(grid.columns).head(20).rows()
        return any(sum(self._headings[table].knows(shown(cell)) for cell in row) > 1 for row in rows)

    def _decode_code_pages(self) -> None:
        """Files that nothing settles get one code page between them, so that their names match."""
        if not self._in_code_page:
            return
        samples = {table: encoding.sample(text.data) for table, text in self._in_code_page.items()}
        vocabulary = encoding.foreign_words(word for grid in self.grids.values() for word in _foreign_cells(grid))
        stated = self._config.settings.encoding
        pages = {table: stated or encoding.confirmed_code_page(lines, vocabulary) for table, lines in samples.items()}
        unsettled = [table for table, page in pages.items() if not page]
        guess = ""
        if unsettled:
            lines = b"\n".join(samples[table] for table in unsettled)
            guess = encoding.likely_code_page(lines)
            words = dict.fromkeys(
                word for word in re.split(r"[\n\t,;|]", lines.decode(guess, "replace")) if not word.isascii()
            )
            detail = (
                f"{listed(self.labels[table] for table in unsettled)}: not Unicode, and read as {guess}, which gives "
                f"{listed(map(quoted, words), 3)}. Save as UTF-8, or name the code page in the setting `encoding`."
            )
            self.findings.append(Finding("encoding", unsettled[0], detail, "warning"))
        for table, page in pages.items():
            text = self._in_code_page.pop(table)
            with self._reporting(table):
                self._split(table, text, encoding.decoded(text.data, page or guess, text.label).encode(), page or guess)

    def _unused(self, label: str, name: str) -> None:
        if _table_named(name) in PAST and not self._table(name):
            self._warn(f'{label} is not used: it is read only with hedge = true or forecast = "auto".')
            return
        known = (hint for words, hint in _EXPORTS.items() if re.search(words, heading_words(name)))
        self._warn(f"{label} is not used: no table has that name.{next(known, suggestion(name, self._headings))}")

    def _warn(self, detail: str) -> None:
        self.findings.append(Finding("unused_file", "", detail, "warning"))

    @contextmanager
    def _reporting(self, table: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.findings += [Finding("readable", table, problem) for problem in error.problems]


def _holds_other_tables(path: Path) -> bool:
    """forecasts.xlsx with a sheet Demand is the project's workbook, and no table of past forecasts."""
    if path.suffix.lower()[1:] not in _WORKBOOKS:
        return False
    try:
        book = open_file(path)
    except InputError:
        return False  # It is reported when its table is opened.
    return isinstance(book, Workbook) and bool(set(map(_table_named, book.sheets)) - {None, _table_named(path.stem)})


def _foreign_cells(grid: Grid) -> Iterator[str]:
    for column in grid.cells.select(pl.col(pl.String)):
        yield from map(shown, column.filter(column.str.len_bytes() > column.str.len_chars()).unique())


def _texts(value: object) -> Iterator[str]:
    """Every string in a TOML value."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _texts(inner)
