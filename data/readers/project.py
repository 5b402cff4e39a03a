"""The order of reading: sources, layout, numbers, periods, names."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import cache, partial
from pathlib import Path
from types import MappingProxyType

import polars as pl

from rollplan.data.readers.cells.amounts import type_amounts
from rollplan.data.readers.cells.names import names_in, unify_names
from rollplan.data.readers.cells.periods import read_periods
from rollplan.data.readers.config import read_config
from rollplan.data.readers.databases.snapshot import fetch_tables
from rollplan.data.readers.formats.grid import Frame
from rollplan.data.readers.layout.headings import read_headings
from rollplan.data.readers.layout.table import lay_out
from rollplan.data.readers.raw import RawTable
from rollplan.data.readers.sections import read_sections
from rollplan.data.readers.sources import Sources
from rollplan.data.readers.timeline import build_calendar, find_start
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.findings import Finding, InputError, refuse_if_blocked
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import ROW, Inputs, Source, schema
from rollplan.data.tables.settings import Settings

_REPLENISHMENT = ("families", "family_items")
_GOODS = ("supply", "stock", "production", "firm_shipments")


def read_project(
    folder: Path, overrides: Mapping[str, object], given: Mapping[str, Path | Frame] = MappingProxyType({})
) -> Inputs:
    """`given` takes the place of a table's file or of its entry in [sources]. Its relative paths start at the folder.

    Faults are returned as findings, so that the checks can add theirs. InputError is raised only when the settings
    or a database cannot be read, or the demand gives no calendar.
    """
    config = read_config(folder, overrides)
    settings = config.settings
    headings = read_headings(config.sections["columns"])
    sources = Sources(config, headings)
    queries = {name: query for name, query in read_sections(config).sources.items() if name not in given}
    sources.open(folder, {**fetch_tables(folder, queries), **given})

    tables: list[RawTable] = []
    # A freight matrix is known by the sites of the other tables.
    for name in sorted(INPUT_TABLES, key=lambda name: name == "lanes"):
        if name in sources.grids:
            tables.append(lay_out(sources.grids.pop(name), headings[name], cache(partial(names_in, tables))))
    findings = [*sources.findings, *_missing(folder, sources, tables, settings)]
    type_amounts(tables, settings.decimal)
    for raw in tables:
        _compare_total(raw)
    periods = read_periods(tables, settings)
    unify_names(tables)

    calendar, start = Calendar(1, 0), 0
    try:
        calendar = build_calendar(periods, settings.period_length)
        start = find_start(settings, calendar, config.sections["schedule"])
    except InputError as error:
        findings += [Finding("calendar", "demand", problem) for problem in error.problems]
    findings += [finding for raw in tables for finding in raw.findings]
    if not calendar.size and not (sources.labels and sources.labels.keys() <= {*_REPLENISHMENT, "products"}):
        refuse_if_blocked(findings)
        if "demand" in sources.labels:
            raise InputError(f"{sources.labels['demand']}, period: every cell is blank. Give each row its period.")

    read = {raw.table.name: raw for raw in tables}
    frames = {name: _typed(read.get(name) or RawTable(table, name), calendar) for name, table in INPUT_TABLES.items()}
    described = {
        name: Source(label, "; ".join(read[name].notes) if name in read else "could not be read")
        for name, label in sources.labels.items()
    }
    return Inputs(settings, calendar, frames, described, start, tuple(findings))


def _missing(folder: Path, sources: Sources, tables: list[RawTable], settings: Settings) -> Iterator[Finding]:
    """Tables that are needed and absent, and those with no rows."""
    present = sources.labels.keys()
    empty = {raw.table.name for raw in tables if raw.frame.is_empty() and not any(f.blocks for f in raw.findings)}
    needed = list(_REPLENISHMENT) if present & set(_REPLENISHMENT) else []
    if not needed or present - {*_REPLENISHMENT, "products"}:
        needed.append("demand")
    for name in needed:
        if name not in present:
            # The warning about "demnad.csv" is the remedy, and warnings are not part of an error's message.
            near = "".join(f" {found.detail}" for found in sources.findings if found.detail.endswith(f'"{name}"?'))
            detail = f"{folder} has no {name} table. Add {name}.csv, or a workbook with a sheet of that name."
            yield Finding("present", name, detail + near)
    if "demand" in present and not (present - empty) & set(_GOODS) and settings.opening == "stock":
        needed += _GOODS
    for name in sorted(empty):
        # On many nights nothing is on the road.
        if name in needed or name != "firm_shipments":
            detail = f"{sources.labels[name]} has no rows. If the export failed, run it again."
            yield Finding("rows", name, detail, "error" if name in needed else "warning")


def _compare_total(raw: RawTable) -> None:
    """A total that is not the sum shows that rows were lost. A last row with no names that is the sum is a total."""
    if "quantity" not in raw.frame or raw.frame.height < 2:
        return
    last, rest = raw.frame.tail(1), raw.frame.head(-1)
    stated, summed = last["quantity"][0], float(rest["quantity"].sum())
    # Each row may have been rounded for display, by up to a half.
    agrees = stated is not None and math.isclose(stated, summed, rel_tol=1e-9, abs_tol=0.5 * math.sqrt(rest.height))
    if raw.total_row:
        raw.frame = rest
        if stated is not None and not agrees and not raw.faulty:
            sums = f"the total is {stated:,.10g}, but the rows above add up to {summed:,.10g}"
            raw.warn("total", f"{raw.label} row {raw.total_row}: {sums}. Are rows missing?")
    elif agrees and not any(last.select(raw.columns("name", "period")).row(0)):
        raw.frame = rest
        raw.notes.append(f"skipped row {last[ROW][0]} (total)")


def _typed(raw: RawTable, calendar: Calendar) -> pl.DataFrame:
    frame = raw.frame.filter(~pl.col(ROW).is_in(pl.concat(raw.faulty).implode())) if raw.faulty else raw.frame
    types = schema(raw.table, calendar)
    absent = (pl.lit(None, dtype).alias(name) for name, dtype in types.items() if name not in frame)
    return frame.with_columns(absent).select(*types, ROW)
