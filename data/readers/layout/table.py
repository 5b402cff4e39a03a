"""From a grid to one column per declared column, whatever the shape of the file."""

from __future__ import annotations

import polars as pl

from rollplan.data.readers.cells.names import name_key
from rollplan.data.readers.formats.grid import MARKS, PADDING, Grid, as_text
from rollplan.data.readers.layout import doubts
from rollplan.data.readers.layout.header import Header, KnownNames, find_header
from rollplan.data.readers.layout.headings import Headings, heading_key
from rollplan.data.readers.layout.rows import data_rows
from rollplan.data.readers.messages import quoted
from rollplan.data.readers.raw import ACROSS, RawTable
from rollplan.data.tables.project import ROW

_YEAR = ("year", "yr", "fiscalyear", "calendaryear", "jahr", "année", "año", "anno", "jaar")
_NO_LANE = ["", "-", "–", "—", "x", "X"]


def lay_out(grid: Grid, headings: Headings, known: KnownNames) -> RawTable:
    """If the headings are at fault, the table has findings and no rows."""
    raw = RawTable(headings.table, grid.label, notes=list(grid.notes), separator=grid.separator)
    raw.typed = grid.headings is not None
    if not grid.columns:
        return raw
    header = find_header(grid, headings, known)
    doubts.check_headings(raw, grid, header, headings)
    if raw.findings:
        return raw
    if header.index >= 0:
        raw.notes.append(f"headings on row {grid.cells[ROW][header.index]}")
        doubts.check_rows_above(raw, grid, header)
        doubts.check_scale(raw, grid, header)
    rows = data_rows(raw, grid, header, known)
    raw.headings = {name: header.text(at) or name for name, at in header.columns.items()}
    raw.notes += [f"{quoted(text)} is {name}" for name, text in raw.headings.items() if text != name]
    rows, year = _with_year(raw, header, rows)
    doubts.report_unused(raw, header, headings, rows, year)
    named = [pl.col(str(at)).alias(name) for name, at in header.columns.items()]
    raw.frame = _unpivoted(raw, header, rows, named) if header.across else rows.select(*named, ROW)
    if header.axis in ("origin", "destination"):
        doubts.check_matrix(raw, header, known)
    return raw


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


def _unpivoted(raw: RawTable, header: Header, rows: pl.DataFrame, named: list[pl.Expr]) -> pl.DataFrame:
    """One row per filled cell, in reading order."""
    raw.notes.append(f"{header.axis}s across {len(header.across):,} columns, with {header.value} in the cells")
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
