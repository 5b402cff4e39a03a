"""What .xlsx and .xlsb share. Calamine reads the values, and a survey of each sheet adds what it leaves out.

It gives an error or a formula with no result as a blank, and knows no number formats. It also takes memory for every
cell between the first and the last, and ends the process if there is not enough.
"""

from __future__ import annotations

import io
import posixpath
from abc import ABC, abstractmethod
from zipfile import ZipFile

import polars as pl
from python_calamine import CalamineWorkbook, SheetTypeEnum

from rollplan.data.readers.formats.grid import EPOCH
from rollplan.data.readers.formats.sheets.elements import elements
from rollplan.data.readers.formats.sheets.sheet import Range, Sheet, cell_text, changes_text, check_span, formatted

SURVEY = {"column": pl.Int64, "row": pl.Int64, "style": pl.Int64, "text": pl.String, "may_be_blank": pl.Boolean}
"""One row for each cell that holds something. `text` is given where it replaces calamine's value."""
BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"}


class Package:
    """The parts of a zip archive, which name each other through relationships."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        self.workbook = self.related("")["officeDocument"]

    def read(self, part: str) -> bytes:
        return self._archive.read(self._names[part.lower()]) if part.lower() in self._names else b""

    def related(self, part: str) -> dict[str, str]:
        """The parts that this one names, by the id of the relationship and by its kind."""
        folder, name = posixpath.split(part)
        targets = {}
        for tag, element in elements(self.read(posixpath.join(folder, "_rels", f"{name}.rels"))):
            if tag == "Relationship":
                target = posixpath.normpath(posixpath.join(folder, element.attrib["Target"])).lstrip("/")
                targets[element.attrib["Id"]] = targets[posixpath.basename(element.attrib["Type"])] = target
        return targets


class OpenXml(ABC):
    def __init__(self, data: bytes, package: Package) -> None:
        self.epoch = EPOCH
        self.recalculates = False
        """Programs that write formulas may store 0 for every result, and ask the spreadsheet to calculate."""
        self._package, self._parts = package, package.related(package.workbook)
        self._relationships = self.read_workbook(package.read(package.workbook))
        styles = package.read(self._parts.get("styles", ""))
        formats = enumerate(self.read_formats(styles) if styles else ())
        self._formats = {style: code for style, code in formats if changes_text(code)}
        self._values = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.sheets = [sheet.name for sheet in self._values.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]

    @abstractmethod
    def read_workbook(self, part: bytes) -> dict[str, str]:
        """Sets `epoch` and `recalculates`, and gives the id of each sheet's relationship by the sheet's name."""

    @abstractmethod
    def read_formats(self, part: bytes) -> list[str]:
        """The number format of each style."""

    @abstractmethod
    def survey(self, part: bytes) -> tuple[pl.DataFrame, list[Range]]:
        """The cells as in `SURVEY`, and the merged ranges."""

    def read(self, name: str, label: str) -> Sheet:
        cells, merges = self.survey(self._package.read(self._parts[self._relationships[name]]))
        if cells.height:
            check_span(label, *cells.select(pl.col("row", "column").max() - pl.col("row", "column").min() + 1).row(0))
        sheet = Sheet(merges=merges)
        values = self._values.get_sheet_by_name(name)
        top, left = values.start or (0, 0)
        for column, down in enumerate(zip(*values.to_python(), strict=True), left + 1):
            sheet.columns[column] = {row: cell_text(value) for row, value in enumerate(down, top + 1) if value != ""}
        for column, row, text in cells.drop_nulls("text").select("column", "row", "text").iter_rows():
            sheet.columns[column][row] = text
        for column, rows in cells.filter(~pl.col("may_be_blank")).group_by("column").agg("row").iter_rows():
            if lost := set(rows) - sheet.columns[column].keys():
                raise ValueError(f"row {min(lost)}, column {column} has a value that calamine did not give")
        styled = cells.filter(pl.col("style").is_in(list(self._formats)))
        for column, row, style in styled.select("column", "row", "style").iter_rows():
            if text := sheet.columns[column].get(row):
                sheet.columns[column][row] = formatted(text, self._formats[style])
        return sheet
