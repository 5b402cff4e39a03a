"""What is missing, doubtful or unused among the headings of a table and the rows above them."""

from __future__ import annotations

import re
from datetime import date

import polars as pl

from rollplan.data.readers.cells.dates import days_of, spelled
from rollplan.data.readers.cells.names import name_key
from rollplan.data.readers.formats.grid import PADDING, Grid, as_text, shown
from rollplan.data.readers.layout.across import YEAR, parts_of
from rollplan.data.readers.layout.header import ROW_LABELS, TOTAL, Header, KnownNames
from rollplan.data.readers.layout.headings import Headings, heading_key, heading_words
from rollplan.data.readers.layout.overlooked import consequence, is_arrival
from rollplan.data.readers.messages import SHOWN, listed, quoted
from rollplan.data.readers.raw import RawTable
from rollplan.data.tables.dimensions import DIMENSIONS
from rollplan.data.tables.inputs import QUALIFIERS
from rollplan.data.tables.project import ROW

_MOST_OTHERS = 300
"""Columns that go on to a dimension. A row of PostgreSQL may not hold more."""
_SUMMARY = re.compile(rf".*\b({TOTAL}|[QH][1-4]|FY ?\d*|YTD|average)\b.*|{YEAR}", re.IGNORECASE)
_SCALED = re.compile(r"\b(thousands?|millions?|tausend|tsd|mio|milliers|000'?s)\b|['’(]000\b", re.IGNORECASE)


def check_headings(raw: RawTable, grid: Grid, header: Header, headings: Headings) -> None:
    section = f"[columns.{raw.table.name}] in rollplan.toml"
    where = raw.label if header.index < 0 else f"{raw.label} row {grid.cells[ROW][header.index]}"
    texts = [header.text(at) for at, cell in enumerate(header.cells) if cell]
    spare = [text for text in texts if not headings.knows(text)]
    missing = list(dict.fromkeys(header.missing(raw.table) + [n for n in headings.promised if n not in header.columns]))
    if missing:
        ends = [text for text in spare if is_arrival(raw.table.name, text)]
        near = [(text, column) for text in spare[:100] if (column := headings.nearest(text, missing))]
        hints = "".join(f" Is {quoted(text)} meant as {column}?" for text, column in near[:SHOWN] if text not in ends)
        if ends and "period" in missing:
            hints += (
                f" The period is the start, and {quoted(ends[0])} is the end. "
                "Where only that is known, move the rows to supply, with that date as their period."
            )
        if raw.table.name == "components" and "process" in missing:
            parents = [text for text in texts if (found := headings.find(text)) and found[0] == "product"]
            if any("level" in heading_words(text).split() for text in spare):
                hints += " An indented list needs a column Parent, with the item that each line goes straight into."
            elif len(parents) > 1:
                parents.remove(header.text(header.columns["product"]))
                hints += f" Is {listed(map(quoted, parents))} the parent, which the process is named for?"
        if "period" in missing and any(text.isalpha() and len(text) > 2 and spelled(f"{text} 2000") for text in spare):
            hints += " Periods across the columns need their year, as in Jan 2026."
        hints += "".join(
            f" {quoted(text)} is read only with hedge = true." for text in spare if headings.needs_hedge(text)
        )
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
        merge = " If each holds for some of the rows, merge them into one column." * (column == "lead_time")
        raw.error(
            "columns",
            f"{where}: both {quoted(first)} and {quoted(second)} could be {column}. Remove one{choose}.{merge}",
        )
    seen: set[object] = set()
    for position in header.across:
        cell = header.cells[position]
        meaning = (header.axis == "period" and spelled(cell)) or name_key(cell)
        if meaning in seen:
            raw.error(
                "columns",
                f"{where}: two columns are headed {quoted(shown(cell))}. Correct one heading, or add the two up.",
            )
            break
        seen.add(meaning)


def check_rows_above(raw: RawTable, grid: Grid, header: Header) -> None:
    """Sorting a sheet can move its headings into the data, and the rows above would pass for a title."""
    if not header.index or header.across or ROW_LABELS in header.columns:
        return
    above = grid.cells.row(header.index - 1, named=True)
    cells = {name: shown(above[str(at)]) for name, at in header.columns.items()}
    numbers = [text for name, text in cells.items() if raw.table[name].kind == "number" and text]
    named = all(
        text for name, text in cells.items() if raw.table[name].required and raw.table[name].otherwise not in cells
    )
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


def check_scale(raw: RawTable, grid: Grid, header: Header) -> None:
    above = grid.cells.select(*grid.columns, ROW).head(max(header.index, 0)).rows()
    places = [(f"{raw.label} row {row}", cells) for *cells, row in above]
    for place, cells in [*places, (raw.label, [header.cells[at] for at in header.columns.values()])]:
        if title := next((shown(cell) for cell in cells if _SCALED.search(shown(cell))), None):
            raw.warn("scale", f"{place} says {quoted(title)}, but its numbers are read as they stand.")


def check_names_across(raw: RawTable, header: Header, known: KnownNames) -> None:
    if strangers := [
        quoted(header.text(at)) for at in header.across if name_key(header.cells[at]) not in known(header.axis)
    ]:
        raw.warn(
            "across",
            f"{raw.label}: the heading {listed(strangers)} is read as a {header.axis}, but no other table names it. "
            f"If it is none, list it in ignore under [columns.{raw.table.name}].",
        )


def check_matrix(raw: RawTable, header: Header, known: KnownNames) -> None:
    if header.assumed:
        raw.warn(
            "matrix",
            f'{raw.label} is read with origins down the side. Write "From / To" in its corner to confirm that, '
            'or "To / From" for the reverse.',
        )
    down = raw.frame["origin" if header.axis == "destination" else "destination"].unique().drop_nulls()
    sites = {*known("site"), *map(name_key, as_text(down))}
    if strangers := [quoted(header.text(at)) for at in header.across if name_key(header.cells[at]) not in sites]:
        raw.warn(
            "matrix",
            f"{raw.label}: the heading {listed(strangers)} is read as a site, but no other table names it. "
            "List it in sites, or in ignore under [columns.lanes].",
        )


def report_unused(raw: RawTable, header: Header, headings: Headings, rows: pl.DataFrame, joined: list[int]) -> None:
    """Keeps the columns that are not read. What is said of most depends on whether they tell rows apart."""
    used = {*header.columns.values(), *header.across, *joined}
    taken = (
        *header.columns,
        header.axis,
        header.value,
        *(column.name for column in QUALIFIERS if column in raw.table.columns),
    )
    absent = [name for name in raw.table.names if name not in taken]
    unused: dict[str, int] = {}
    for position in range(len(header.cells)):
        text = header.text(position)
        if position in used:
            continue
        if not text:
            filled = rows.filter(pl.col(str(position)).cast(pl.String).str.strip_chars(PADDING) != "")
            if filled.height:
                unused[f"column {position + 1}"] = position
            if filled.filter(~pl.col(str(position)).cast(pl.String).str.contains(r"^\s*\*+\s*$")).height:
                raw.warn(
                    "unused_column",
                    f"{raw.label} row {filled[ROW][0]}: column {position + 1} has no heading, and is not used.",
                )
            continue
        if header.across and (_SUMMARY.fullmatch(text) or parts_of(header.cells, header.across, position)):
            raw.notes.append(f"skipped column {quoted(text)} (total)")
            if not headings.ignores(text):
                _check_sum(raw, header, position)
            continue
        name = text if text not in (*unused, ROW) else f"{text} ({position + 1})"
        unused[name] = position
        if headings.ignores(text) or text in raw.chosen_by:
            raw.spoken_of.append(name)
            continue
        if header.axis == "period" and header.across[0] < position < header.across[-1]:
            raw.error(
                "columns",
                f"{raw.label}: the heading {quoted(text)} stands among periods but is not one. "
                f"Mend it, or list it in ignore under [columns.{raw.table.name}].",
            )
        elif headings.needs_hedge(text):
            raw.warn(
                "unused_column",
                f"{raw.label}: column {quoted(text)} is not used, as hedge is off. Set hedge = true, or list the "
                f"column in ignore under [columns.{raw.table.name}].",
            )
        elif follows := consequence(raw.table.name, text, rows[str(position)], raw.headings):
            raw.warn(
                "unused_column",
                f"{raw.label}: column {quoted(text)} is not used, so {follows}. "
                f"To hide this warning, list the column in ignore under [columns.{raw.table.name}].",
            )
        elif near := headings.nearest(text, absent):
            raw.warn(
                "unused_column",
                f"{raw.label}: column {quoted(text)} is not used. Did you mean {quoted(near)}? "
                f"If so, rename it, or write {near} = {quoted(text)} under [columns.{raw.table.name}].",
            )
        else:
            raw.unreported.append(name)
    raw.unused = rows.select(ROW, *(pl.col(str(at)).alias(name) for name, at in unused.items()))
    _keep_others(raw, header, headings, rows, unused)


def _keep_others(raw: RawTable, header: Header, headings: Headings, rows: pl.DataFrame, unused: dict[str, int]) -> None:
    """Only where a row is about one product or site."""
    dimension = DIMENSIONS.get(raw.table.name)
    if not (dimension and dimension.keeps_others and dimension.key[0] in header.columns):
        return
    measures = {header.text(at): at for name, at in header.columns.items() if name in ("unit", "currency")}
    kept = sorted(
        (at, name)
        for name, at in (measures | unused).items()
        if header.text(at) and not headings.ignores(header.text(at))
    )
    raw.others = rows.select(pl.col(str(at)).alias(name) for at, name in kept[:_MOST_OTHERS])
    raw.owners = rows.select(ROW, name=str(header.columns[dimension.key[0]]))


def _check_sum(raw: RawTable, header: Header, position: int) -> None:
    """A column for a quarter or a year may reach beyond the periods that it is taken to be the sum of."""
    text, whole = header.text(position), spelled(header.cells[position])
    ends = [days_of(s)[1] for at in header.across if (s := spelled(header.cells[at])) and s.day and not s.fiscal]
    if not (whole and whole.day) and (year := re.search(r"(?i)\b(?:FY ?(?:20)?|20)(\d\d)\b", text)):
        beyond = bool(ends) and max(ends) < date(2000 + int(year[1]), 7 if "H2" in text.upper() else 1, 1)
    else:
        beyond = bool(ends and whole and whole.day and not whole.fiscal and (days_of(whole)[1] - max(ends)).days > 6)
    if beyond:
        raw.warn(
            "unused_column",
            f"{raw.label}: column {quoted(text)} is taken for a total, but the other columns end on {max(ends)}. "
            f"To plan the rest, give a column for each month. Or list it in ignore under [columns.{raw.table.name}].",
        )
