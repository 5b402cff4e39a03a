"""Type the number columns of a project. Each has one decimal mark, settled by evidence and never row by row."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import polars as pl

from rollplan.data.readers import limits
from rollplan.data.readers.cells.numbers import COMMA, OTHER, POINT, Readings, convincing, plain_numbers, read_numbers
from rollplan.data.readers.formats.grid import DATE, MERGED, as_text, shown
from rollplan.data.readers.messages import quoted
from rollplan.data.readers.raw import RawTable, unit_of
from rollplan.data.tables.declaration import Column, how_to_write
from rollplan.data.tables.figures import counted, number
from rollplan.data.tables.project import ROW

_CALLED = {POINT: "decimal point", COMMA: "decimal comma"}
_USUAL = {",": POINT, ";": COMMA}
"""Spreadsheets separate with semicolons where the comma is the decimal mark."""
_REMEDY = 'Name the decimal mark in rollplan.toml: decimal = "." or decimal = ",".'


@dataclass(frozen=True)
class _Evidence:
    raw: RawTable
    column: str
    mark: str


def type_amounts(tables: Sequence[RawTable], stated: str | None) -> None:
    evidence: list[_Evidence] = []
    pending: list[tuple[RawTable, str, Readings]] = []
    for raw in tables:
        for column in raw.columns("number", "whole"):
            if plain := plain_numbers(raw.frame[column]):
                _keep(raw, column, plain[0])
                mark = POINT if plain[1] else None
            else:
                raw.frame = raw.frame.with_columns(as_text(raw.frame[column]))
                readings = read_numbers(raw.frame[column], raw.table[column])
                pending.append((raw, column, readings))
                mark = _own_mark(readings)
            if mark:
                raw.marks[column] = mark
                evidence.append(_Evidence(raw, column, mark))
                _note(raw, _CALLED[mark])
    for raw, column, readings in pending:
        _convert(raw, column, readings, _settle(raw, column, readings, evidence, stated))


def _own_mark(readings: Readings) -> str | None:
    points, commas = len(readings.only(POINT)), len(readings.only(COMMA))
    return None if not points + commas else POINT if points >= commas else COMMA


def _settle(
    raw: RawTable, column: str, readings: Readings, evidence: list[_Evidence], stated: str | None
) -> str | None:
    """The decimal mark, or None if nothing settles it."""
    own, ambiguous = _own_mark(readings), readings.ambiguous
    if ambiguous.is_empty() or (own and convincing(len(readings.only(own)), ambiguous.height)):
        return own or POINT
    written = POINT if POINT in ambiguous["cell"][0] else COMMA
    if raw.table[column].maximum is not None and not own:
        return written  # Degrees, which are never in the thousands.
    if stated:
        _note(raw, f"{_CALLED[stated]} by the setting")
        return stated

    hint = _hint(readings, written)
    others = [item for item in evidence if (item.raw.table.name, item.column) != (raw.table.name, column)]
    alike = {item.mark for item in others if item.raw.separator == raw.separator}
    if own:
        return None if own == written and (alike == {OTHER[own]} or hint == OTHER[own]) else own
    usual = POINT if raw.typed else _USUAL.get(raw.separator or "")
    circles = {
        "its other columns": {item.mark for item in others if item.raw is raw},
        "the files like it": alike,
        "the other files": {item.mark for item in others} | ({usual} if usual and others else set()),
        "its format": {usual} if usual and usual in (hint, written) else set(),
        "its whole numbers": {hint} if hint and raw.separator == " " else set(),
    }
    source, marks = next(((source, marks) for source, marks in circles.items() if marks), ("", set()))
    if len(marks) != 1 or (hint and hint not in marks):
        return None
    mark = marks.pop()
    _note(raw, f"{_CALLED[mark]} in {column}, going by {source}")
    if source == "its whole numbers" or (mark == written and hint is None and column in ("quantity", "capacity")):
        raw.warn("decimal", f"{_both_ways(raw, column, ambiguous)} It is read with a {_CALLED[mark]}. {_REMEDY}")
    return mark


def _hint(readings: Readings, written: str) -> str | None:
    """The decimal mark that a column's whole numbers suggest: beside 995, 1.090 is over a thousand."""
    whole = readings.cells.filter(
        pl.col(POINT) == pl.col(COMMA), pl.col(POINT) > 0, ~pl.col("cell").str.contains(r"\d\D+\d")
    )
    if whole.is_empty():
        return None
    ambiguous = readings.ambiguous
    typical, largest = whole.select(median=pl.col(POINT).median(), most=pl.col(POINT).max()).row(0)
    nearer_thousands = typical > ambiguous.select(pl.col(written).abs().median()).item() * math.sqrt(1_000)
    if largest >= 1_000:
        return None if nearer_thousands else written  # The column does not group its thousands, or not always.
    # Whoever writes 12 with no decimals does not write 1.090 for 1.09.
    padded = ambiguous["cell"].str.contains(r"[.,]\d\d0").any()
    return OTHER[written] if padded or nearer_thousands else None


def _both_ways(raw: RawTable, column: str, ambiguous: pl.DataFrame) -> str:
    rows = raw.holding(column, ambiguous["cell"])
    cell = ambiguous.filter(cell=rows[column][0])
    small, large = sorted((cell[POINT][0], cell[COMMA][0]), key=abs)
    return f"{raw.place(rows, column)}: {quoted(shown(rows[column][0]))} could be {number(small)} or {large:.0f}."


def _convert(raw: RawTable, column: str, readings: Readings, mark: str | None) -> None:
    if mark is None:
        raw.error("decimal", f"{_both_ways(raw, column, readings.ambiguous)} {_REMEDY}")
        raw.faulty.append(raw.holding(column, readings.ambiguous["cell"])[ROW])
        mark = POINT
    elif readings.ambiguous.height:
        raw.marks[column] = mark
    cells = readings.cells
    unread = cells.filter(pl.col(POINT).is_null(), pl.col(COMMA).is_null(), ~pl.col("blank"))["cell"]
    raw.reject("number", column, unread, partial(_no_number, raw.table[column]))
    mixed = f"does not fit the {_CALLED[mark]} that this column is read with. Write all its numbers one way."
    raw.reject("decimal", column, readings.only(OTHER[mark]), mixed)
    if column == "quantity":
        merged = cells["cell"].filter(cells["cell"].str.starts_with(MERGED))
        raw.reject("number", column, merged, "is merged over several cells. Give each its own quantity.")
    if column == "capacity":
        _check_dashes(raw, cells)
    if cells["unit"].count():
        units = raw.frame[column].replace_strict(cells["cell"], cells["unit"], default=None, return_dtype=pl.String)
        raw.frame = raw.frame.with_columns(units.alias(unit_of(column)))
    values = raw.frame[column].replace_strict(cells["cell"], cells[mark], default=None, return_dtype=pl.Float64)
    _keep(raw, column, values if cells.height else raw.frame[column].cast(pl.Float64))


def _no_number(column: Column, cell: str) -> str:
    if DATE in cell:
        return "is a date, not a number. The spreadsheet may have changed what was typed: type the number again."
    if column.name == "service_level":
        return "is no fill rate. Write one such as 0.98 or 98%."
    if shown(cell).endswith("%"):
        return "is a percentage, but this column is an amount. Write the amount per unit."
    return f"is not a number. {how_to_write(column)}"


def _check_dashes(raw: RawTable, cells: pl.DataFrame) -> None:
    """The accounting format pads the dash that it shows for 0. A person may type a bare one for "no limit"."""
    rows = raw.holding("capacity", cells["cell"].filter(cells["cell"].is_in(["-", "–", "—"])))
    if rows.height and not raw.table["capacity"].required:
        dash = f"{raw.place(rows, 'capacity')}: a dash is read as 0, on {counted(rows.height, 'row')}."
        raw.warn("number", f"{dash} Write 0 to confirm that. If there is no limit, leave the cell blank.")


def _keep(raw: RawTable, column: str, values: pl.Series) -> None:
    vast = ~(values.abs() <= limits.NUMBER)
    reason = f"is not a number within ±{number(limits.NUMBER)}. {how_to_write(raw.table[column])}"
    raw.reject("number", column, raw.frame[column].filter(vast).unique(), reason)
    raw.frame = raw.frame.with_columns(
        (values.set(vast.fill_null(False), None) if vast.any() else values).alias(column)
    )


def _note(raw: RawTable, note: str) -> None:
    if note not in raw.notes:
        raw.notes.append(note)
