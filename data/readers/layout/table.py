"""From a grid to one column per declared column, whatever the shape of the file."""

from __future__ import annotations

import re

import polars as pl

from rollplan.data.inputs import ROW
from rollplan.data.readers.cells.dates import spelled
from rollplan.data.readers.cells.names import name_key
from rollplan.data.readers.formats.grid import MARKS, PADDING, Grid, as_text, shown
from rollplan.data.readers.layout.header import TOTAL, Header, KnownNames, find_header
from rollplan.data.readers.layout.headings import Headings, heading_key
from rollplan.data.readers.layout.rows import data_rows
from rollplan.data.readers.messages import SHOWN, listed, quoted
from rollplan.data.readers.raw import ACROSS, RawTable

_YEAR = ("year", "yr", "fiscalyear", "calendaryear", "jahr", "année", "año", "anno", "jaar")
_SUMMARY = re.compile(rf".*\b({TOTAL}|[QH][1-4]|FY ?\d*|YTD|average)\b.*", re.IGNORECASE)
_NO_LANE = ["", "-", "–", "—", "x", "X"]


def lay_out(grid: Grid, headings: Headings, known: KnownNames) -> RawTable:
    """If the headings are at fault, the table has findings and no rows."""
    raw = RawTable(headings.table, grid.label, notes=list(grid.notes), separator=grid.separator)
    raw.typed = grid.headings is not None
    if not grid.columns:
        return raw
    header = find_header(grid, headings, known)
    _check_headings(raw, grid, header, headings)
    if raw.findings:
        return raw
    if header.index >= 0:
        raw.notes.append(f"headings on row {grid.cells[ROW][header.index]}")
        _check_rows_above(raw, grid, header)
    rows = data_rows(raw, grid, header, known)
    raw.headings = {name: header.text(at) or name for name, at in header.columns.items()}
    raw.notes += [f"{quoted(text)} is {name}" for name, text in raw.headings.items() if text != name]
    rows, year = _with_year(raw, header, rows)
    _report_unused(raw, header, headings, rows, year)
    named = [pl.col(str(at)).alias(name) for name, at in header.columns.items()]
    raw.frame = _unpivoted(raw, header, rows, named) if header.across else rows.select(*named, ROW)
    return raw


def _check_headings(raw: RawTable, grid: Grid, header: Header, headings: Headings) -> None:
    section = f"[columns.{raw.table.name}] in rollplan.toml"
    where = raw.label if header.index < 0 else f"{raw.label} row {grid.cells[ROW][header.index]}"
    texts = [header.text(at) for at, cell in enumerate(header.cells) if cell]
    spare = [text for text in texts if not headings.knows(text)]
    missing = list(dict.fromkeys(header.missing(raw.table) + [n for n in headings.promised if n not in header.columns]))
    if missing:
        near = [(text, column) for text in spare[:100] if (column := headings.nearest(text, missing))]
        hints = "".join(f" Is {quoted(text)} meant as {column}?" for text, column in near[:SHOWN])
        if "period" in missing and any(spelled(f"{text} 2000") for text in spare):
            hints += " Periods across the columns need their year, as in Jan 2026."
        wanted = (
            " or ".join(map(quoted, headings.promised[n])) + f" for {n}" if n in headings.promised else n
            for n in missing
        )
        raw.error(
            "columns",
            f"{where} has no column {', '.join(wanted)}. Its headings are {listed(map(quoted, texts), 12) or 'blank'}."
            f'{hints} Rename or add the column, or write {missing[0]} = "its heading" under {section}.',
        )
    for column, position in header.rivals:
        first, second = header.text(header.columns[column]), header.text(position)
        choose = (
            f", or write {column} = {quoted(first)} under {section}"
            if heading_key(first) != heading_key(second)
            else ""
        )
        raw.error(
            "columns", f"{where}: both {quoted(first)} and {quoted(second)} could be {column}. Remove one{choose}."
        )
    seen: set[object] = set()
    for position in header.across:
        cell = header.cells[position]
        meaning = spelled(cell) if header.axis == "period" else name_key(cell)
        if meaning in seen:
            raw.error("columns", f"{where}: two columns are headed {quoted(shown(cell))}. Keep one.")
            break
        seen.add(meaning)


def _check_rows_above(raw: RawTable, grid: Grid, header: Header) -> None:
    """Sorting a sheet can move its headings into the data, and the rows above would pass for a title."""
    if not header.index or header.across:
        return
    above = grid.cells.row(header.index - 1, named=True)
    cells = {name: shown(above[str(at)]) for name, at in header.columns.items()}
    numbers = [text for name, text in cells.items() if raw.table[name].kind == "number" and text]
    named = all(text for name, text in cells.items() if raw.table[name].required)
    if (
        named
        and numbers
        and all(re.fullmatch(r"\d[\d.,]*", text) and not re.search(r"\.\d\d?\.", text) for text in numbers)
    ):
        # Above two columns it may as well be "Version, 3".
        report = raw.error if len(cells) > 2 else raw.warn
        report(
            "readable",
            f"{raw.label} row {above[ROW]} looks like data, but is above the headings. Move them to the top.",
        )


def _with_year(raw: RawTable, header: Header, rows: pl.DataFrame) -> tuple[pl.DataFrame, int | None]:
    """Months or weeks with their year in a column of its own, and that column. Without it, years would be summed."""
    year = next((at for at in range(len(header.cells)) if heading_key(header.text(at)) in _YEAR), None)
    if year is None or year in header.columns.values() or "period" not in header.columns:
        return rows, None
    column = str(header.columns["period"])
    years, parts = (as_text(rows[name]).str.strip_chars(PADDING + MARKS) for name in (str(year), column))
    if parts.str.contains(r"\d{4}|\d\D+\d|\p{L}{3}[-/]\d\d$").any():
        return rows, None
    heading = heading_key(raw.headings["period"])
    if heading in ("week", "month"):
        joined = years + ("-W" if heading == "week" else "-") + parts.str.replace(r"^\D+(\d)", "$1")
    else:
        joined = (years + parts.str.replace(r"^\D+(\d)", "$1").str.zfill(2)).zip_with(
            parts.str.contains(r"\d"), years + "-" + parts
        )
    raw.notes.append(f"{quoted(header.text(year))} gives the year")
    lone = parts + " of no year"
    return rows.with_columns(joined.fill_null(lone.zip_with(parts != "", parts)).alias(column)), year


def _report_unused(raw: RawTable, header: Header, headings: Headings, rows: pl.DataFrame, year: int | None) -> None:
    used = {*header.columns.values(), *header.across, year}
    absent = [name for name in raw.table.names if name not in (*header.columns, header.axis, header.value)]
    plain = []
    for position in range(len(header.cells)):
        text = header.text(position)
        if position in used or headings.ignores(text):
            continue
        if not text:
            filled = rows.filter(pl.col(str(position)).cast(pl.String).str.strip_chars(PADDING) != "")
            if filled.height:
                raw.warn(
                    "unused_column",
                    f"{raw.label} row {filled[ROW][0]}: column {position + 1} has no heading, and is not used.",
                )
        elif header.across and _SUMMARY.fullmatch(text):
            raw.notes.append(f"skipped column {quoted(text)} (total)")
        elif header.axis == "period" and header.across[0] < position < header.across[-1]:
            raw.error(
                "columns",
                f"{raw.label}: the heading {quoted(text)} stands among periods but is not one. "
                f"Mend it, or list it in ignore under [columns.{raw.table.name}].",
            )
        elif near := headings.nearest(text, absent):
            raw.warn(
                "unused_column",
                f"{raw.label}: column {quoted(text)} is not used. Did you mean {quoted(near)}? "
                f"If so, rename it, or write {near} = {quoted(text)} under [columns.{raw.table.name}].",
            )
        else:
            plain.append(quoted(text))
    if plain:
        raw.warn(
            "unused_column",
            f"{raw.label}: not used: column {listed(plain, 20)}. "
            f"To read one, map it under [columns.{raw.table.name}]; to hide this warning, list it there in ignore.",
        )


def _unpivoted(raw: RawTable, header: Header, rows: pl.DataFrame, named: list[pl.Expr]) -> pl.DataFrame:
    """One row per filled cell, in reading order."""
    raw.notes.append(f"{header.axis}s across {len(header.across):,} columns, with {header.value} in the cells")
    if header.assumed:
        raw.warn(
            "matrix",
            f'{raw.label} is read with origins down the side. Write "From / To" in its corner to confirm that, '
            'or "To / From" for the reverse.',
        )
    values = [rows[str(at)] for at in header.across]
    if len({column.dtype for column in values}) > 1:
        values = [as_text(column) for column in values]
    wide = rows.select(*named, ROW, *values)
    long = wide.unpivot(index=[*header.columns, ROW], variable_name=ACROSS, value_name=header.value)
    cell = pl.col(header.value)
    filled = cell.is_not_null()
    if long.schema[header.value] == pl.String:
        filled = ~cell.str.strip_chars(PADDING).is_in(_NO_LANE if raw.table.name == "lanes" else [""])
    heading = pl.col(ACROSS).replace_strict({str(at): header.cells[at] for at in header.across}, return_dtype=pl.String)
    long = long.filter(filled).sort(ROW, maintain_order=True).with_columns(heading, heading.alias(header.axis))
    return long if header.axis == "period" or long.is_empty() else _without_diagonal(long)


def _without_diagonal(lanes: pl.DataFrame) -> pl.DataFrame:
    """A square matrix prices each site to itself, which is no lane."""

    def key(end: str) -> pl.Expr:
        sites = lanes[end].unique()
        return pl.col(end).replace_strict(sites, [name_key(text or "") for text in as_text(sites)])

    return lanes.filter(key("origin").ne_missing(key("destination")))
