"""The order of reading: sources, layout, numbers, periods, names, and what they mean together."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from types import MappingProxyType
from zoneinfo import ZoneInfo

import polars as pl

from rollplan.data.readers.cells.amounts import type_amounts
from rollplan.data.readers.cells.names import names_in, unify_names
from rollplan.data.readers.cells.periods import read_periods
from rollplan.data.readers.cells.spans import read_spans
from rollplan.data.readers.config import read_config
from rollplan.data.readers.databases.snapshot import fetch_tables
from rollplan.data.readers.formats.grid import Frame
from rollplan.data.readers.layout.choosing import Choices, read_choices
from rollplan.data.readers.layout.headings import Headings, read_headings
from rollplan.data.readers.layout.table import lay_out
from rollplan.data.readers.meaning.leftovers import leftovers
from rollplan.data.readers.meaning.order import interpret
from rollplan.data.readers.meaning.others import other_columns
from rollplan.data.readers.meaning.processes import name_processes, place_orders
from rollplan.data.readers.meaning.service import drop_percent_signs
from rollplan.data.readers.meaning.strays import find_strays
from rollplan.data.readers.meaning.totals import count_units, drop_sums
from rollplan.data.readers.raw import OWED, RawTable
from rollplan.data.readers.sections import read_sections
from rollplan.data.readers.sources import Sources
from rollplan.data.readers.timeline import build_calendar, with_start
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.findings import Finding, InputError, refuse_if_blocked
from rollplan.data.tables.inputs import FIRM, INPUT_TABLES
from rollplan.data.tables.project import ROW, Inputs, Source, schema
from rollplan.data.tables.settings import Settings

_REPLENISHMENT = ("families", "family_items")
_GOODS = ("supply", "stock", "production", "firm_shipments")


def read_project(
    folder: Path,
    overrides: Mapping[str, object],
    given: Mapping[str, Path | Frame] = MappingProxyType({}),
    looks_back: bool = False,
) -> Inputs:
    """`given` takes the place of a table's file or of its entry in [sources]. Its relative paths start at the folder.
    `looks_back` reads the past whatever the settings, and the levels that were valid during the history.

    Faults are returned as findings, so that the checks can add theirs. InputError is raised only when the settings
    or a database cannot be read, or the demand gives no calendar.
    """
    config = read_config(folder, overrides)
    settings, sections = config.settings, read_sections(config)
    headings, choices = (
        read_headings(config.sections["columns"], settings.uncertain or looks_back),
        read_choices(config.sections["rows"]),
    )
    spans = read_spans(config.sections["spans"])
    zone = ZoneInfo(sections.schedule.timezone) if sections.schedule.timezone else None
    sources = Sources(config, headings)
    queries = {name: query for name, query in sections.sources.items() if name in headings and name not in given}
    sources.open(folder, {**fetch_tables(folder, queries), **given})

    tables = _laid_out(sources, headings, choices)
    findings = [*sources.findings, *_missing(folder, sources, tables, settings)]
    for name, finding in leftovers(tables, _leader(settings)).items():
        tables = [raw for raw in tables if raw.table.name != name]
        findings.append(finding)
        del sources.labels[name]
    find_strays(tables)
    drop_percent_signs(tables)
    type_amounts(tables, settings.decimal)
    periods = read_periods(tables, settings, spans, zone)
    unify_names(tables, "site", "product")
    others = {raw.table.name: other_columns(raw, tables, settings.decimal) for raw in tables if raw.others.width}
    name_processes(tables)
    unify_names(tables, "process", "resource", "mode", "family")
    place_orders(tables)
    drop_sums(tables)
    for raw in tables:
        count_units(raw)

    calendar, start, leader = Calendar(1, 0), 0, _leader(settings)
    try:
        calendar = build_calendar(periods, settings, zone)
        calendar, start = with_start(settings, calendar, zone)
    except InputError as error:
        findings += [Finding("calendar", leader, problem) for problem in error.problems]
    if calendar.size or sources.labels.keys() <= {*_REPLENISHMENT, "products"}:
        interpret(tables, periods, calendar, start, settings, looks_back)
    findings += [finding for raw in tables for finding in raw.findings]
    if not calendar.size and not (sources.labels and sources.labels.keys() <= {*_REPLENISHMENT, "products"}):
        refuse_if_blocked(findings)
        if leader in sources.labels:
            raise InputError(f"{sources.labels[leader]}, period: every cell is blank. Give each row its period.")

    read = {raw.table.name: raw for raw in tables}
    owed = {name: raw for name, raw in read.items() if OWED in raw.frame}
    past_due = {name: _typed(name, raw.frame.filter(OWED), calendar) for name, raw in owed.items()}
    for raw in owed.values():
        raw.frame = raw.frame.filter(~pl.col(OWED).fill_null(False))
    frames = {name: _typed(name, read[name].frame if name in read else None, calendar) for name in INPUT_TABLES}
    described = {
        name: Source(label, "; ".join(read[name].notes) if name in read else "could not be read")
        for name, label in sources.labels.items()
    }
    accounts = {name: raw.account for name, raw in read.items()}
    return Inputs(
        settings,
        calendar,
        frames,
        described,
        start,
        tuple(findings),
        past_due=past_due,
        modified=sources.modified,
        accounts=accounts,
        others=others,
    )


def _leader(settings: Settings) -> str:
    """The table that says what is wanted, and that no network can do without."""
    return "history" if settings.forecast == "auto" else "demand"


def _laid_out(sources: Sources, headings: Mapping[str, Headings], choices: Mapping[str, Choices]) -> list[RawTable]:
    """A freight matrix, or products across the columns, are known by the names in the other tables."""
    tables: dict[str, RawTable] = {}

    def known(domain: str) -> dict[str, str]:
        return names_in(list(tables.values()), domain)

    for last_try in (False, True):
        for name in sorted(INPUT_TABLES, key=lambda name: (name == "lanes") != last_try):
            if name in sources.grids:
                raw = lay_out(sources.grids[name], headings[name], choices.get(name, {}), cache(known), last_try)
                tables[name] = raw
                if raw.headings:
                    del sources.grids[name]
    return list(tables.values())


def _missing(folder: Path, sources: Sources, tables: list[RawTable], settings: Settings) -> Iterator[Finding]:
    """Tables that are needed and absent, and those with no rows."""
    present = sources.labels.keys()
    empty = {raw.table.name for raw in tables if raw.frame.is_empty() and not any(f.blocks for f in raw.findings)}
    unchosen = {raw.table.name: raw for raw in tables if raw.unchosen}
    leader = _leader(settings)
    may_be_empty = (*FIRM, "demand") if leader == "history" else FIRM
    needed = list(_REPLENISHMENT) if present & set(_REPLENISHMENT) else []
    if not needed or present - {*_REPLENISHMENT, "products"}:
        needed.append(leader)
    for name in needed:
        if name not in present:
            # The warning about "demnad.csv" is the remedy, and warnings are not part of an error's message.
            near = "".join(f" {found.detail}" for found in sources.findings if found.detail.endswith(f'"{name}"?'))
            detail = f"{folder} has no {name} table. Add {name}.csv, or a workbook with a sheet of that name."
            if name == "demand" and "history" in present:
                near += ' To forecast it from the history, set forecast = "auto".'
            yield Finding("present", name, detail + near)
    if leader in present and not (present - empty) & set(_GOODS) and settings.opening != "previous":
        needed += _GOODS
    for name in sorted(empty):
        # On many nights nothing is on the road.
        if name in unchosen and name in needed:
            said = "".join(f" {finding.detail}" for finding in unchosen[name].findings if finding.check == "rows")
            yield Finding("rows", name, f"[rows.{name}] keeps no row of {sources.labels[name]}. Correct it.{said}")
        elif name not in unchosen and (name in needed or name not in may_be_empty):
            detail = f"{sources.labels[name]} has no rows. If the export failed, run it again."
            yield Finding("rows", name, detail, "error" if name in needed else "warning")


def _typed(name: str, frame: pl.DataFrame | None, calendar: Calendar) -> pl.DataFrame:
    types = {**schema(INPUT_TABLES[name], calendar), ROW: pl.Int64()}
    if frame is None or frame.is_empty():
        return pl.DataFrame(schema=types)
    absent = (pl.lit(None, dtype).alias(column) for column, dtype in types.items() if column not in frame)
    return frame.with_columns(absent).select(*types)
