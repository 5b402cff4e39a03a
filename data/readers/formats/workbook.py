"""Excel workbooks, cell by cell: faster readers round numbers, blank out errors and drop the zeros of codes."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any

import polars as pl

from rollplan.data.readers import limits
from rollplan.data.readers.formats.grid import DATE, EPOCH, MERGED, NUMBER, UNCALCULATED, Grid, check_size
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.project import ROW

ZIP = b"PK\x03\x04"
COMPOUND = b"\xd0\xcf\x11\xe0"
"""How an Excel 97 workbook starts, and also a newer one with a password."""

Columns = defaultdict[int, dict[int, str]]
"""The text of each filled cell, by column and then row. Both count from 1."""
Range = tuple[int, int, int, int]
"""Left, top, right and bottom, all inside."""

_MERGE = re.compile(rb'<(?:\w+:)?mergeCell [^>]*?ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(
    rb"<(?:\w+:)?c( [^>]*)>\s*<(?:\w+:)?f(?:>| [^>]*>)([^<]*)(?:</[\w:]+>)?\s*(?:<(?:\w+:)?v>([^<]*))?"
)


class Workbook:
    def __init__(self, data: bytes, name: str) -> None:
        self.name = name
        with self._reading():
            self._book = _Excel97(data) if data.startswith(COMPOUND) else _Excel(data, name)
        self.sheets = self._book.sheets

    def grid(self, sheet: str) -> Grid:
        label = f"{self.name} sheet {sheet}"
        with self._reading():
            columns, merges = self._book.read(sheet)
        rows = pl.Series(ROW, sorted(set().union(*columns.values())), pl.Int64)
        width = max(columns, default=0)
        check_size(label, len(rows), width)
        for merge in merges:
            _fill(columns, rows, merge, width)
        numbers = rows.to_list()
        cells = [pl.Series(str(index), list(map(columns[index + 1].get, numbers)), pl.String) for index in range(width)]
        notes = ["workbook", *([f"{len(merges):,} merged ranges filled"] if merges else [])]
        return Grid(label, pl.DataFrame([*cells, rows]), notes, epoch=self._book.epoch)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # They are about styles and extensions that would be lost on saving.
                yield
        except (InputError, MemoryError):
            raise
        except Exception as error:  # A damaged workbook fails in the libraries with any type of exception.
            raise InputError(
                f"{self.name} cannot be opened as a workbook: it was cut short, is damaged or has a password. "
                "Save it again as .xlsx with no password."
            ) from error


def _fill(columns: Columns, rows: pl.Series, merge: Range, width: int) -> None:
    left, top, right, bottom = merge
    if (text := columns[left].get(top)) is None:
        return
    inside = rows[rows.search_sorted(top) : rows.search_sorted(bottom, "right")]
    for column in range(left, min(right, width) + 1):
        columns[column].update(dict.fromkeys(inside, MERGED + text))
    columns[left][top] = text


class _Excel:
    def __init__(self, data: bytes, name: str) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in self._archive.infolist()) > limits.WORKBOOK_BYTES:
            raise InputError(
                f"{name} unpacks to more than the limit of {limits.WORKBOOK_BYTES / limits.GIGABYTE:g} GB. "
                "Save its large tables as CSV or Parquet."
            )
        import openpyxl

        self._book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        self.sheets: list[str] = [sheet.title for sheet in self._book.worksheets]
        self.epoch: date = self._book.epoch.date()

    def read(self, name: str) -> tuple[Columns, list[Range]]:
        from openpyxl.utils import range_boundaries

        sheet = self._book[name]
        sheet.reset_dimensions()  # Many exporters state a wrong size, and rows beyond it would be lost.
        columns: Columns = defaultdict(dict)
        for cells in sheet.iter_rows():
            for cell in cells:
                if cell.value is not None and cell.value != "":
                    columns[cell.column][cell.row] = _text(cell.value, cell.number_format)
        # In its streaming mode openpyxl gives neither merged ranges nor formulas beside their results.
        xml = self._archive.read(sheet._worksheet_path)
        for place, formula in self._uncalculated(xml):
            column, row, _, _ = range_boundaries(place)
            columns[column][row] = f"{UNCALCULATED}={formula}"
        merges = _MERGE.findall(xml) if b"mergeCell" in xml else []
        return columns, [range_boundaries(merge.decode()) for merge in merges]

    def _uncalculated(self, xml: bytes) -> Iterator[tuple[str, str]]:
        """Programs that write formulas leave out the results, or store 0 for all and ask Excel to calculate."""
        formulas = _FORMULA.findall(xml) if b"f>" in xml else []
        placeholders = all(result == b"0" for _, _, result in formulas) and any(
            re.search(rb'fullCalcOnLoad="(1|true)"', self._archive.read(part))
            for part in self._archive.namelist()
            if part.endswith("workbook.xml")
        )
        for attributes, formula, result in formulas:
            place = re.search(rb' r="(\w+)"', attributes)
            if place and (placeholders or not (result or b't="str"' in attributes)):
                yield place[1].decode(), formula.decode()


class _Excel97:
    def __init__(self, data: bytes) -> None:
        import xlrd

        self._book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
        self.sheets: list[str] = self._book.sheet_names()
        self.epoch = date(1904, 1, 1) if self._book.datemode else EPOCH

    def read(self, name: str) -> tuple[Columns, list[Range]]:
        sheet = self._book.sheet_by_name(name)
        columns: Columns = defaultdict(dict)
        for row, cells in enumerate(sheet.get_rows(), 1):
            for column, cell in enumerate(cells, 1):
                if cell.value != "":
                    style = self._book.format_map.get(self._book.xf_list[cell.xf_index].format_key)
                    columns[column][row] = _text(self._value(cell), style.format_str if style else None)
        return columns, [(left + 1, top + 1, right, bottom) for top, bottom, left, right in sheet.merged_cells]

    def _value(self, cell: Any) -> object:
        import xlrd

        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, self._book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value


def _text(value: object, number_format: str | None) -> str:
    if isinstance(value, str):
        return value.replace("_x000D_", "")
    if isinstance(value, date):
        return DATE + (value.date() if isinstance(value, datetime) else value).isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).upper()
    digits = repr(value).removesuffix(".0")
    zeros, percent = _style(number_format or "")
    if percent:
        return f"{NUMBER}{Decimal(digits).scaleb(2):f}%"
    return NUMBER + (digits.zfill(zeros) if digits.isdigit() else digits)


@lru_cache(maxsize=256)
def _style(number_format: str) -> tuple[int, bool]:
    """To how many digits the format pads a code, and whether it shows a percentage."""
    bare = re.sub(r'"[^"]*"|\\.|\[[^]]*]|_.', "", number_format).partition(";")[0]
    return len(bare) if set(bare) == {"0"} else 0, "%" in bare
