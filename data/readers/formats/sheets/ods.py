"""OpenDocument spreadsheets.

Calamine gives neither their errors, merged ranges nor the zeros of codes, and the walk that finds those passes every
value too.
"""

from __future__ import annotations

import re
from datetime import date
from xml.etree.ElementTree import Element

from rollplan.data.readers import limits
from rollplan.data.readers.formats.grid import DATE, EPOCH, NUMBER, UNCALCULATED
from rollplan.data.readers.formats.sheets.elements import elements
from rollplan.data.readers.formats.sheets.sheet import Sheet, check_span, formatted, number_text

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_ERROR = re.compile(r"#[^#]+|Err:\d+")


class Ods:
    def __init__(self, content: bytes, name: str) -> None:
        self.epoch = EPOCH
        self._sheets: dict[str, Sheet] = {}
        self._name, self._cells = name, 0
        sheet, row = Sheet(), 1
        for tag, element in elements(content):
            if tag == "table-row":
                rows = range(row, row + int(element.get(f"{_TABLE}number-rows-repeated", 1)))
                self._add(sheet, element, rows)
                row = rows.stop
                element.clear()
            elif tag == "table":
                # One with no name is a chart's data, or the cache of a link.
                if title := element.get(f"{_TABLE}name"):
                    self._sheets[title] = sheet
                sheet, row = Sheet(), 1
                element.clear()
            elif tag == "null-date":
                self.epoch = date.fromisoformat(element.get(f"{_TABLE}date-value", str(EPOCH))[:10])
        self.sheets = list(self._sheets)

    def read(self, name: str, label: str) -> Sheet:
        return self._sheets[name]

    def _add(self, sheet: Sheet, cells: Element, rows: range) -> None:
        """One element stands for a run of equal cells or rows, which may be a million long."""
        left = 1
        for cell in cells:
            columns = range(left, left + int(cell.get(f"{_TABLE}number-columns-repeated", 1)))
            left = columns.stop
            if not (text := _text(cell)):
                continue
            self._cells += len(rows) * len(columns)
            if self._cells > limits.SHEET_CELLS or columns[-1] > limits.SHEET_COLUMNS:
                width = max([columns[-1], *sheet.columns])
                check_span(self._name, max(rows[-1], self._cells // width + 1), width)
            across, down = cell.get(f"{_TABLE}number-columns-spanned", 1), cell.get(f"{_TABLE}number-rows-spanned", 1)
            right, below = int(across) - 1, int(down) - 1
            for column in columns:
                sheet.columns[column].update(dict.fromkeys(rows, text))
                if right or below:
                    sheet.merges += [(column, row, column + right, row + below) for row in rows]


def _text(cell: Element) -> str:
    kind, formula = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_TABLE}formula")
    paragraphs = cell.findall(f"{_TEXT}p")
    shown = "\n".join(map(_words, paragraphs))
    if shown in ("TRUE", "FALSE") or (_ERROR.fullmatch(shown) and (formula or kind != "float")):
        return shown
    if formula and not paragraphs and not any(name.endswith("value") for name in cell.attrib):
        return f"{UNCALCULATED}={formula.partition('=')[2]}"
    if kind in ("float", "currency", "percentage") and (value := cell.get(f"{_OFFICE}value")):
        text = number_text(value)
        if kind == "percentage":
            return formatted(text, "0%")
        return NUMBER + shown if shown.isdigit() and NUMBER + shown.lstrip("0") == text else text
    if kind == "date" and (day := cell.get(f"{_OFFICE}date-value")):
        return DATE + day.partition("T")[0]
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value", shown).upper()
    return cell.get(f"{_OFFICE}time-value") or cell.get(f"{_OFFICE}string-value") or shown


def _words(element: Element) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), 100)
    own = {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}.get(element.tag) if not element.text else element.text
    return (own or "") + "".join(_words(inner) + (inner.tail or "") for inner in element)
