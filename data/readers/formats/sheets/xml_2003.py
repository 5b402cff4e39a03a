"""SpreadsheetML, the XML of Excel 2003, which ERP systems write under the name .xls."""

from __future__ import annotations

from xml.etree.ElementTree import Element

from rollplan.data.readers.formats.grid import DATE, EPOCH, UNCALCULATED
from rollplan.data.readers.formats.sheets.elements import attributes, elements, local_name
from rollplan.data.readers.formats.sheets.sheet import EPOCH_1904, Sheet, formatted, number_text

NAMESPACE = b"urn:schemas-microsoft-com:office:spreadsheet"


class Xml2003:
    def __init__(self, data: bytes) -> None:
        self.epoch = EPOCH
        self._sheets: dict[str, Sheet] = {}
        self._formats: dict[str, str] = {}
        self._column_styles: list[tuple[range, str]] = []
        sheet, row, column = Sheet(), 0, 0
        for tag, element in elements(data):
            if tag == "Row":
                rows = _run(element, row)
                self._add(sheet, element, rows[0])
                row = rows[-1]
                element.clear()
            elif tag == "Column":
                columns = _run(element, column)
                column = columns[-1]
                if style := attributes(element).get("StyleID"):
                    self._column_styles.append((columns, style))
            elif tag == "Style":
                self._add_style(element)
            elif tag == "Worksheet":
                if self._sheets.setdefault(attributes(element).get("Name", "1"), sheet) is not sheet:
                    raise ValueError("two sheets have one name")
                sheet, row, column, self._column_styles = Sheet(), 0, 0, []
            elif tag == "Date1904":
                self.epoch = EPOCH_1904
        self.sheets = list(self._sheets)

    def read(self, name: str, label: str) -> Sheet:
        return self._sheets[name]

    def _add_style(self, style: Element) -> None:
        stated = attributes(style)
        own = (attributes(part).get("Format", "") for part in style if local_name(part.tag) == "NumberFormat")
        code = next(own, self._formats.get(stated.get("Parent", ""), ""))
        self._formats[stated.get("ID", "")] = "0%" if code == "Percent" else code

    def _add(self, sheet: Sheet, cells: Element, row: int) -> None:
        column, row_style = 0, attributes(cells).get("StyleID")
        for cell in cells:
            stated = attributes(cell)
            column = _run(cell, column)[0]
            if text := _text(cell, stated.get("Formula")):
                of_column = (style for columns, style in self._column_styles if column in columns)
                style = stated.get("StyleID") or row_style or next(of_column, "Default")
                sheet.columns[column][row] = formatted(text, self._formats.get(style, ""))
            right, below = int(stated.get("MergeAcross", 0)), int(stated.get("MergeDown", 0))
            if right > 0 or below > 0:
                sheet.merges.append((column, row, column + right, row + below))
                column += right


def _run(element: Element, last: int) -> range:
    """The rows or columns that an element stands for. With no index, it follows the last."""
    stated = attributes(element)
    first = int(stated.get("Index", last + 1))
    if first <= last:
        raise ValueError("rows or cells are out of order")
    return range(first, first + int(stated.get("Span", 0)) + 1)


def _text(cell: Element, formula: str | None) -> str:
    data = next((inner for inner in cell if local_name(inner.tag) == "Data"), Element("Data"))
    kind, text = attributes(data).get("Type"), "".join(data.itertext())
    if not text.strip():
        return UNCALCULATED + formula if formula and kind != "String" else ""
    if kind == "Number":
        try:
            return number_text(text.strip())
        except ValueError:
            return text  # Such as 13,75, from a program that wrote it as it shows it.
    if kind == "DateTime":
        return DATE + text.strip().partition("T")[0]
    return ("FALSE" if text == "0" else "TRUE") if kind == "Boolean" else text
