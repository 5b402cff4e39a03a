"""A workbook of any format: its sheets, and the grid of each."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Protocol
from zipfile import BadZipFile, ZipFile

from rollplan.data.readers import limits
from rollplan.data.readers.formats.grid import Grid
from rollplan.data.readers.formats.sheets.ods import Ods
from rollplan.data.readers.formats.sheets.open_xml import Package
from rollplan.data.readers.formats.sheets.sheet import Sheet
from rollplan.data.readers.formats.sheets.xls import Xls
from rollplan.data.readers.formats.sheets.xlsb import Xlsb
from rollplan.data.readers.formats.sheets.xlsx import Xlsx
from rollplan.data.readers.formats.sheets.xml_2003 import Xml2003
from rollplan.data.tables.findings import InputError

ZIP = b"PK\x03\x04"
COMPOUND = b"\xd0\xcf\x11\xe0"
"""How an Excel 97 workbook starts, and also a newer one with a password."""


class _Format(Protocol):
    sheets: list[str]
    epoch: date

    def read(self, name: str, label: str) -> Sheet: ...


class Workbook:
    def __init__(self, data: bytes, name: str) -> None:
        self.name = name
        with self._reading():
            self._book = _opened(data, name)
            if not self._book.sheets:
                raise ValueError("it has no sheet")
        self.sheets = self._book.sheets

    def grid(self, sheet: str) -> Grid:
        label = f"{self.name} sheet {sheet}"
        with self._reading():
            return self._book.read(sheet, label).grid(label, "workbook", self._book.epoch)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (InputError, MemoryError):
            raise
        except BaseException as error:
            # A damaged workbook fails with any type of exception. A panic in Rust has no class that can be imported.
            if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
                raise
            raise InputError(
                f"{self.name} cannot be opened as a workbook: it was cut short, is damaged or has a password. "
                "Save it again as .xlsx with no password."
            ) from error


def _opened(data: bytes, name: str) -> _Format:
    if data.startswith(COMPOUND):
        return Xls(data)
    if not data.startswith(ZIP):
        check_bytes(name, len(data))
        return Xml2003(data)
    archive = ZipFile(io.BytesIO(data))
    check_bytes(name, sum(part.file_size for part in archive.infolist()))
    if damaged := archive.testzip():
        raise BadZipFile(damaged)
    if "content.xml" in archive.namelist():
        return Ods(archive.read("content.xml"), name)
    package = Package(archive)
    return Xlsb(data, package) if package.workbook.endswith(".bin") else Xlsx(data, package)


def check_bytes(name: str, unpacked: int) -> None:
    if unpacked > limits.WORKBOOK_BYTES:
        raise InputError(
            f"{name} unpacks to more than the limit of {limits.WORKBOOK_BYTES / limits.GIGABYTE:g} GB. "
            "Save its large tables as CSV or Parquet."
        )
