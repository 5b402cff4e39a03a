"""Excel 97 workbooks. Calamine would blank their errors and lose their number formats, so xlrd reads them."""

from __future__ import annotations

import io
from typing import Any

import xlrd

from rollplan.data.readers.formats.grid import EPOCH
from rollplan.data.readers.formats.sheets.sheet import EPOCH_1904, Sheet, cell_text, formatted


class Xls:
    def __init__(self, data: bytes) -> None:
        self._book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
        self.sheets: list[str] = self._book.sheet_names()
        self.epoch = EPOCH_1904 if self._book.datemode else EPOCH

    def read(self, name: str, label: str) -> Sheet:
        source = self._book.sheet_by_name(name)
        sheet = Sheet(merges=[(left + 1, top + 1, right, bottom) for top, bottom, left, right in source.merged_cells])
        for row, cells in enumerate(source.get_rows(), 1):
            for column, cell in enumerate(cells, 1):
                if cell.value != "":
                    style = self._book.format_map.get(self._book.xf_list[cell.xf_index].format_key)
                    code = style.format_str if style else None
                    sheet.columns[column][row] = formatted(cell_text(self._value(cell)), code or "")
        return sheet

    def _value(self, cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, self._book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
