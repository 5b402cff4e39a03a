"""`[rows.TABLE]`: keep only the rows that have certain values, such as the open orders."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from datetime import date

import polars as pl

from rollplan.data.readers.cells.names import name_key
from rollplan.data.readers.config import CONFIG
from rollplan.data.readers.formats.grid import as_text, shown
from rollplan.data.readers.layout.header import Header
from rollplan.data.readers.layout.headings import heading_key
from rollplan.data.readers.messages import listed, quoted, suggestion
from rollplan.data.readers.raw import RawTable
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import ROW

Choices = Mapping[str, list[str]]
"""For a heading, the values to keep."""


def read_choices(section: Mapping[str, object]) -> dict[str, Choices]:
    if problems := list(_problems(section)):
        raise InputError(*problems)
    return {
        table: {heading: [_text(value) for value in _values(wanted)] for heading, wanted in entries.items()}
        for table, entries in section.items()
        if isinstance(entries, dict)
    }


def _text(value: object) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _values(wanted: object) -> list[object]:
    return wanted if isinstance(wanted, list) else [wanted]


def _problems(section: Mapping[str, object]) -> Iterator[str]:
    for table, entries in section.items():
        if not isinstance(entries, dict):
            yield f"{CONFIG} [rows]: {quoted(table)} is for no table. Write it under a section such as [rows.demand]."
        elif table not in INPUT_TABLES:
            yield f"{CONFIG} [rows]: there is no table {quoted(table)}.{suggestion(table, INPUT_TABLES)}"
        else:
            for heading, wanted in entries.items():
                if wanted == [] or not all(isinstance(value, str | int | float | date) for value in _values(wanted)):
                    yield f'{CONFIG} [rows.{table}]: {quoted(heading)} needs a value such as "open", or a list of them.'


def chosen_rows(raw: RawTable, header: Header, rows: pl.DataFrame, choices: Choices) -> pl.DataFrame:
    """Values match as names do, whatever their case. "" is a blank."""
    section = f"[rows.{raw.table.name}] in {CONFIG}"
    headings = [header.text(at) for at in range(len(header.cells))]
    keep = pl.lit(True)
    for heading, wanted in choices.items():
        own = (at for at, text in enumerate(headings) if text and heading_key(text) == heading_key(heading))
        at = next(own, header.columns.get(heading))
        if at is None:
            named = f" Its headings are {listed(map(quoted, filter(None, headings)), 12)}."
            near = suggestion(heading, headings) or named
            raw.error("rows", f"{raw.label} has no column {quoted(heading)}, which {section} names.{near}")
            continue
        values = rows[str(at)].unique().sort()
        texts = [shown(cell) for cell in as_text(values)]
        keys = set(map(name_key, wanted))
        found = ["" if text == "NULL" and "null" not in keys else name_key(text) for text in texts]
        hits = values.filter(pl.Series([key in keys for key in found], dtype=pl.Boolean))
        keep &= pl.col(str(at)).is_in(hits.drop_nulls().implode()).fill_null("" in keys)
        raw.chosen_by.append(headings[at])
        if rows.height and hits.is_empty():
            raw.warn(
                "rows",
                f"{raw.label}, {quoted(headings[at])}: no row has {listed(map(quoted, wanted))}, so {section} keeps "
                f"none. The values are {listed(map(quoted, texts))}. Is it mistyped?",
            )
        left = [text for text, key in zip(texts, found, strict=True) if key not in keys]
        for value in wanted if len(hits) else ():
            if name_key(value) not in found and not re.search(r"\d", value) and (near := suggestion(value, left)):
                raw.warn(
                    "rows",
                    f"{raw.label}, {quoted(headings[at])}: no row has {quoted(value)}, which {section} names.{near}",
                )
    if not choices or not (others := rows.filter(~keep)).height:
        return rows
    at = header.columns.get("quantity")
    cells = [as_text(others[str(at)]) for at in (header.across if at is None else [at])]
    raw.unchosen = others[ROW], pl.concat(cells) if cells else pl.Series(dtype=pl.String)
    return rows.filter(keep)
