"""The survey of a binary workbook. The records and their fields are those of Microsoft's specification [MS-XLSB]."""

from __future__ import annotations

from collections.abc import Iterator
from struct import unpack_from

import polars as pl

from rollplan.data.readers.formats.grid import UNCALCULATED
from rollplan.data.readers.formats.sheets.open_xml import BUILT_IN_FORMATS, SURVEY, OpenXml
from rollplan.data.readers.formats.sheets.sheet import EPOCH_1904, Range

_ROW, _FORMULA_NUMBER, _FORMAT, _STYLE, _END_OF_CELLS, _MERGE = 0, 9, 44, 47, 146, 176
_PROPERTIES, _SHEET, _CALCULATION, _CELL_STYLES = 153, 156, 157, 617
_RICH_TEXT = 62
_CELLS = {*range(2, 12), _RICH_TEXT}
_SHORT_CELLS = range(13, 19)
_STRINGS, _FORMULAS, _ERRORS = (6, 7, 8), range(8, 12), (3, 11)
_ERROR_TEXTS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


class Xlsb(OpenXml):
    def read_workbook(self, part: bytes) -> dict[str, str]:
        sheets = {}
        for kind, record in _records(part):
            if kind == _SHEET:
                relationship, end = _string(record, 8)
                sheets[_string(record, end)[0]] = relationship
            elif kind == _PROPERTIES and record and record[0] & 1:
                self.epoch = EPOCH_1904
            elif kind == _CALCULATION and len(record) > 24:
                self.recalculates = bool(record[24] & 1)
        return sheets

    def read_formats(self, part: bytes) -> list[str]:
        codes = dict(BUILT_IN_FORMATS)
        styles: list[int] = []
        for kind, record in _records(part):
            if kind == _FORMAT:
                codes[unpack_from("<H", record)[0]] = _string(record, 2)[0]
            elif kind == _CELL_STYLES:
                styles.clear()  # Those before it are the named styles.
            elif kind == _STYLE:
                styles.append(unpack_from("<H", record, 2)[0])
        return [codes.get(style, "") for style in styles]

    def survey(self, part: bytes) -> tuple[pl.DataFrame, list[Range]]:
        cells, merges = [], []
        row, placeholders, whole = 0, self.recalculates, False
        for kind, record in _records(part):
            if kind == _ROW:
                row = unpack_from("<I", record)[0] + 1
            elif kind in _CELLS:
                column, style = unpack_from("<II", record)
                text = _ERROR_TEXTS.get(record[8], "#ERROR!") if kind in _ERRORS else None
                if kind == _RICH_TEXT:
                    text = _string(record, 9)[0] or None
                elif kind in _FORMULAS:
                    placeholders &= kind == _FORMULA_NUMBER and not any(record[8:16])
                blank = kind in _STRINGS or kind == _RICH_TEXT
                cells.append((column + 1, row, style & 0xFFFFFF, text, blank, kind in _FORMULAS))
            elif kind in _SHORT_CELLS:
                raise ValueError("calamine skips cells that do not state their column")
            elif kind == _MERGE:
                top, bottom, left, right = unpack_from("<4I", record)
                merges.append((left + 1, top + 1, right + 1, bottom + 1))
            elif kind == _END_OF_CELLS:
                whole = True
        if not whole:
            raise ValueError("the sheet has no end")
        frame = pl.DataFrame(cells, {**SURVEY, "formula": pl.Boolean}, orient="row")
        marked = pl.when(pl.col("formula") & placeholders).then(pl.lit(f"{UNCALCULATED}=…")).otherwise("text")
        return frame.with_columns(text=marked).select(*SURVEY), merges


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(part):
        kind, at = _seven_bit_number(part, at)
        size, at = _seven_bit_number(part, at)
        yield kind, part[at : at + size]
        at += size


def _seven_bit_number(part: bytes, at: int) -> tuple[int, int]:
    """The number, and where it ends. The top bit of a byte says that another follows."""
    number = 0
    for shift in (0, 7, 14, 21):
        number |= (part[at] & 0x7F) << shift
        at += 1
        if part[at - 1] < 0x80:
            break
    return number, at


def _string(record: bytes, at: int) -> tuple[str, int]:
    """The text, and where it ends."""
    end = at + 4 + 2 * max(0, unpack_from("<i", record, at)[0])
    return record[at + 4 : end].decode("utf-16-le", "replace"), end
