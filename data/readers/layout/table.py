"""From a grid to one column per declared column, whatever the shape of the file."""

from __future__ import annotations

import polars as pl

from rollplan.data.readers.cells.names import name_key
from rollplan.data.readers.cells.units import is_measure
from rollplan.data.readers.formats.grid import PADDING, Grid, as_text, shown
from rollplan.data.readers.layout import doubts, pivot, years
from rollplan.data.readers.layout.choosing import Choices, chosen_rows
from rollplan.data.readers.layout.header import ROW_LABELS, Header, KnownNames, find_header
from rollplan.data.readers.layout.headings import Headings, heading_key
from rollplan.data.readers.layout.rows import data_rows
from rollplan.data.readers.messages import quoted
from rollplan.data.readers.raw import ACROSS, RawTable
from rollplan.data.tables.project import ROW

_NO_LANE = ["", "-", "–", "—", "x", "X"]


def lay_out(grid: Grid, headings: Headings, choices: Choices, known: KnownNames, last_try: bool) -> RawTable:
    """If the headings are at fault, the table has findings and no rows.

    On the `last_try` every other table has been laid out, so that their names can show what the headings leave open.
    """
    raw = RawTable(headings.table, grid.label, notes=list(grid.notes), separator=grid.separator, epoch=grid.epoch)
    raw.typed = grid.headings is not None
    if not grid.columns:
        return raw
    header = find_header(grid, headings, known, last_try)
    _drop_remarks(grid, header, known)
    doubts.check_headings(raw, grid, header, headings)
    if raw.findings:
        return raw
    if header.index >= 0:
        raw.notes.append(f"headings on row {grid.cells[ROW][header.index]}")
        doubts.check_rows_above(raw, grid, header)
    doubts.check_scale(raw, grid, header)
    _drop_other_units(grid, header)
    raw.headings = {name: header.text(at) or name for name, at in header.columns.items()}
    raw.notes += [f"{quoted(text)} is {name}" for name, text in raw.headings.items() if text != name]
    raw.period_heading = raw.headings.get("period", header.axis_heading)
    raw.units = dict(raw.headings)
    rows = pivot.repeat_labels(raw, grid, header, data_rows(raw, grid, header, known))
    rows, joined = _with_year(raw, header, chosen_rows(raw, header, rows, choices))
    doubts.report_unused(raw, header, headings, rows, joined)
    named = [pl.col(str(at)).alias(name) for name, at in header.columns.items()]
    raw.frame = _unpivoted(raw, header, rows, named) if header.across else rows.select(*named, ROW)
    if header.only_site:
        raw.frame = raw.frame.with_columns(site=pl.lit(header.only_site))
        raw.notes.append("all rows are for the project's one site")
    if ROW_LABELS in raw.frame:
        pivot.split_labels(raw, known)
    if header.axis in ("origin", "destination"):
        doubts.check_matrix(raw, header, known)
    elif header.axis in ("site", "product"):
        doubts.check_names_across(raw, header, known)
    return raw


def _drop_remarks(grid: Grid, header: Header, known: KnownNames) -> None:
    """Beside products that run across, an unknown heading above words is no product. It might be the site's."""
    for at in list(header.across) if header.axis in ("site", "product") else ():
        cells = as_text(grid.cells[str(at)].slice(header.index + 1).drop_nulls())
        if name_key(header.cells[at]) not in known(header.axis) and cells.str.contains(r"^\W*\p{L}{3}").any():
            header.across.remove(at)
            header.only_site = None


def _drop_other_units(grid: Grid, header: Header) -> None:
    """A column "Unit" may hold business units."""
    at = header.columns.get("unit")
    if at is not None and heading_key(header.text(at)) == "unit":
        cells = as_text(grid.cells[str(at)].slice(header.index + 1).unique().drop_nulls())
        if not any(is_measure(shown(cell)) for cell in cells):
            del header.columns["unit"]


def _with_year(raw: RawTable, header: Header, rows: pl.DataFrame) -> tuple[pl.DataFrame, list[int]]:
    """Months or weeks with their year, and perhaps their day, in columns of their own. Gives those columns too."""
    free = [at for at in range(len(header.cells)) if at not in header.columns.values()]
    # Beside a calendar year, a fiscal one is not needed.
    year = min(
        (at for at in free if years.is_year(header.text(at))),
        key=lambda at: years.is_fiscal(header.text(at)),
        default=None,
    )
    if year is None or "period" not in header.columns:
        return rows, []
    column = str(header.columns["period"])
    joined = years.with_years(rows[column], rows[str(year)], raw.period_heading, header.text(year))
    if joined is None:
        return rows, []
    raw.notes.append(f"{quoted(header.text(year))} gives the year")
    days = [at for at in free if heading_key(header.text(at)) == "day"][:1]
    if days and (dates := years.with_days(joined, rows[str(days[0])])) is not None:
        raw.period_heading = header.text(days[0])
        return rows.with_columns(dates.alias(column)), [year, *days]
    return rows.with_columns(joined.alias(column)), [year]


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
    if ROW_LABELS in long:
        filled |= pl.col(ACROSS) == str(header.across[0])  # A label with no figures still heads the rows below.
        long = long.with_columns(pl.when(cell.is_null() & filled).then(pl.lit("0")).otherwise(cell).alias(header.value))
    heading = pl.col(ACROSS).replace_strict({str(at): header.cells[at] for at in header.across}, return_dtype=pl.String)
    long = long.filter(filled).sort(ROW, maintain_order=True).with_columns(heading, heading.alias(header.axis))
    if header.axis in ("origin", "destination") and long.height:
        long = _without_diagonal(long)
    raw.skipped(rows.filter(~pl.col(ROW).is_in(long[ROW].unique().implode()))[ROW], "no figures")
    return long


def _without_diagonal(lanes: pl.DataFrame) -> pl.DataFrame:
    """A square matrix prices each site to itself, which is no lane."""

    def key(end: str) -> pl.Expr:
        sites = lanes[end].unique()
        return pl.col(end).replace_strict(sites, [name_key(text or "") for text in as_text(sites)])

    return lanes.filter(key("origin").ne_missing(key("destination")))
