"""The survey of an .xlsx or .xlsm workbook, transitional or strict."""

from __future__ import annotations

import html
import re
from string import ascii_uppercase

import polars as pl

from rollplan.data.readers.formats.grid import NUMBER, UNCALCULATED
from rollplan.data.readers.formats.sheets.elements import attributes, elements
from rollplan.data.readers.formats.sheets.open_xml import BUILT_IN_FORMATS, SURVEY, OpenXml
from rollplan.data.readers.formats.sheets.sheet import EPOCH_1904, Range

# Polars finds these several times as fast as an XML parser can call Python for each element.
_PREFIX = r"(?:[A-Za-z0-9_]+:)?"
_ROW_OR_CELL = rf"(?s)<{_PREFIX}row(?:\s[^>]*|/)?>|<{_PREFIX}c(?:\s[^>]*)?/>|<{_PREFIX}c[\s>].*?</{_PREFIX}c\s*>"
_MERGE = rf"<{_PREFIX}mergeCell\s[^>]*>"
_END = re.compile(rf"</{_PREFIX}worksheet\s*>|<{_PREFIX}worksheet[^>]*/>")
_TRUE = ("1", "true")


class Xlsx(OpenXml):
    def read_workbook(self, part: bytes) -> dict[str, str]:
        sheets = {}
        for tag, element in elements(part):
            if tag == "sheet":
                sheets[element.attrib["name"]] = attributes(element).get("id", "")
            elif tag == "workbookPr" and element.get("date1904") in _TRUE:
                self.epoch = EPOCH_1904
            elif tag == "calcPr":
                self.recalculates = element.get("fullCalcOnLoad") in _TRUE
        return sheets

    def read_formats(self, part: bytes) -> list[str]:
        codes, styles = dict(BUILT_IN_FORMATS), []
        for tag, element in elements(part):
            if tag == "numFmts":
                codes |= {int(code.attrib["numFmtId"]): code.get("formatCode", "") for code in element}
            elif tag == "cellXfs":
                styles = [int(style.get("numFmtId", 0)) for style in element]
        return [codes.get(style, "") for style in styles]

    def survey(self, part: bytes) -> tuple[pl.DataFrame, list[Range]]:
        text = part.decode("utf-16") if b"\0" in part[:4] else part.decode(errors="replace")
        if not _END.search(text[-10_000:]):
            raise ValueError("the sheet has no end")
        kind, value, formula = pl.col("kind").fill_null("n"), pl.col("value").fill_null(""), pl.col("formula")
        inline = pl.col("inline")
        cells = (
            _placed(_tags(text, _ROW_OR_CELL))
            .select(
                "row",
                "column",
                style=_attribute("s").cast(pl.Int64),
                kind=_attribute("t"),
                value=_content("v"),
                formula=_content("f"),
                inline=pl.col("xml").str.contains(r"[<:]is[\s>/]"),
            )
            .filter((value != "") | formula.is_not_null() | inline)
            .collect()
        )
        placeholders = self.recalculates and cells.select((value == "0").filter(formula.is_not_null()).all()).item()
        uncalculated = formula.is_not_null() & (((value == "") & (kind != "str") & ~inline) | placeholders)
        if cells.select(uncalculated.any()).item():
            written = {text: html.unescape(text) for text in cells["formula"].drop_nulls().unique()}
            formula = formula.replace(written)
        cells = cells.with_columns(
            text=pl.coalesce(
                pl.when(uncalculated).then(f"{UNCALCULATED}=" + formula),
                pl.when(kind == "e").then(value),
                pl.when(kind == "n", value.str.contains(r"^[0-9]{16,}$")).then(NUMBER + value),
            ),
            may_be_blank=kind.is_in(["s", "str", "inlineStr"]) | (value == ""),
        )
        return cells.select(*SURVEY), _merges(text.rpartition("sheetData")[2])


def _tags(xml: str, pattern: str) -> pl.LazyFrame:
    return pl.Series("xml", [xml]).str.extract_all(pattern).explode().drop_nulls().to_frame().lazy()


def _attribute(name: str) -> pl.Expr:
    start_tag = pl.col("xml").str.split_exact(">", 1).struct[0]
    return start_tag.str.extract(rf"""\s{name}\s*=\s*["']([^"']*)""")


def _content(tag: str) -> pl.Expr:
    return pl.col("xml").str.extract(rf"<{_PREFIX}{tag}(?:\s[^>]*|/)?>([^<]*)").str.strip_chars()


def _column(place: pl.Expr) -> pl.Expr:
    """AB12 is in column 28."""
    letters = place.str.strip_chars_end("0123456789").str.zfill(4)
    digits = (letters.str.slice(at, 1).str.to_integer(base=36) for at in range(4))
    number = pl.sum_horizontal((digit - 9).clip(0) * 26 ** (3 - at) for at, digit in enumerate(digits))
    return pl.when(place.is_not_null()).then(number)


def _row(place: pl.Expr) -> pl.Expr:
    return place.str.to_uppercase().str.strip_chars_start(ascii_uppercase).cast(pl.Int64)


def _placed(tags: pl.LazyFrame) -> pl.LazyFrame:
    """The cells with their rows and columns. A row or cell that does not state its place follows the one before."""
    tags = tags.with_columns(place=_attribute("r"), starts=pl.col("xml").str.contains(rf"^<{_PREFIX}row"))
    place, starts = pl.col("place"), pl.col("starts")
    rows, index = starts.cum_sum().cast(pl.Int64), pl.int_range(pl.len())
    row = rows + pl.when(starts).then(_row(place) - rows).forward_fill().fill_null(0)
    stated = pl.when(starts).then(0).otherwise(_column(pl.when(~starts).then(place)))
    column = index + (stated - index).forward_fill()
    return tags.with_columns(row=_row(place).fill_null(row), column=column).filter(~starts)


def _merges(xml: str) -> list[Range]:
    corners = _attribute("ref").str.replace_all("$", "", literal=True).str.split(":")
    first, last = corners.list.first(), corners.list.last()
    ranges = _tags(xml, _MERGE).select(left=_column(first), top=_row(first), right=_column(last), bottom=_row(last))
    return ranges.collect().rows()
