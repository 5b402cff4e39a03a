"""The workbook: a summary, and then a sheet per table that has rows."""

from __future__ import annotations

import json
import math
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from rollplan.data.arrays.reasons.lateness import lateness
from rollplan.data.publish.folder import OutputFolder
from rollplan.data.publish.swap import flush
from rollplan.data.tables.expected import expected_fill_rate
from rollplan.data.tables.faults import RunError
from rollplan.data.tables.figures import amount, span
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.results import CHECKS, LIMIT_KEYS, PLAN_TABLES, RESULT_TABLES
from rollplan.data.views import expected, service
from rollplan.data.views.export.published import read_published
from rollplan.data.views.export.sheets import Styles, write_table, write_text
from rollplan.data.views.now import shipping_now, starting_now
from rollplan.data.views.proof import gap_scope
from rollplan.data.views.resources import by_resource, overtime

SHEET_ROWS = 1_048_575
"""Excel's limit, less the headings."""
_MARK = "Written by rollplan export"
_FIRST = ("shipments", "loads", "production", "replenishment", "shortages", "inventory", "kpis")
_FOR_BI = ("plan_history", "periods", "lanes", "processes")
_TABLES = {name: RESULT_TABLES[name] for name in (*_FIRST, *PLAN_TABLES, CHECKS.name) if name not in _FOR_BI}
_LIMIT_KEYS = [column.name for column in LIMIT_KEYS]
_KEYS = {
    **{name: ["lane", "process_key"] for name in ("shipments", "loads", "production")},
    "plan_costs": ["process_key"],
    "bottlenecks": _LIMIT_KEYS,
    "utilisation": _LIMIT_KEYS,
    "checks": ["line"],
}
"""Columns that serve a join, and tell a reader nothing that the row does not."""


@dataclass(frozen=True)
class Sheet:
    name: str
    meaning: str
    rows: pl.DataFrame


def export_plan(folder: OutputFolder, project: str, target: Path) -> tuple[int, list[str]]:
    """Replaces the file in one step. Gives the run that was written, and warnings."""
    run_id, tables = read_published(folder, [*_TABLES, "runs"])
    _check_target(target)
    sheets, warnings = _sheets(tables)
    run = tables["runs"].filter(run_id=run_id).row(0, named=True)
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".export-") as scratch:
            draft = Path(scratch, "draft")
            book = xlsxwriter.Workbook(draft, {"constant_memory": True, "tmpdir": scratch})
            book.set_properties({"title": f"Plan of run {run_id}", "comments": _MARK})
            styles = Styles(book)
            _write_summary(book.add_worksheet("Summary"), _facts(project, run, tables), sheets, styles)
            for sheet in sheets:
                write_table(book.add_worksheet(sheet.name), sheet.rows, styles)
            book.close()
            flush(draft)
            draft.replace(target)
    except (OSError, FileCreateError) as error:
        raise RunError(f"Cannot write {target}: {error}. Close it if it is open, or name another file.") from error
    return run_id, warnings


def _check_target(target: Path) -> None:
    if target.suffix.lower() != ".xlsx":
        raise InputError(f"{target} does not end in .xlsx. Name a workbook, such as plan.xlsx.")
    if not target.parent.is_dir():
        raise InputError(f"There is no folder {target.parent}. Create it, or name another file.")
    if target.exists() and not _is_an_export(target):
        raise InputError(f"{target} is there already, and rollplan did not write it. Move it, or name another file.")


def _is_an_export(file: Path) -> bool:
    try:
        with zipfile.ZipFile(file) as package:
            return _MARK.encode() in package.read("docProps/core.xml")
    except (zipfile.BadZipFile, KeyError, IsADirectoryError):
        return False


def _sheets(tables: Mapping[str, pl.DataFrame]) -> tuple[list[Sheet], list[str]]:
    sheets, warnings = [], []
    for name, meaning, rows in chain(_results(tables), _digests(tables)):
        title = "KPIs" if name == "kpis" else name.replace("_", " ").capitalize()
        parts = list(rows.iter_slices(SHEET_ROWS))
        for number, part in enumerate(parts, 1):
            which = f" Part {number} of {len(parts)}." * (len(parts) > 1)
            sheets.append(Sheet(title if number == 1 else f"{title} {number}", meaning + which, part))
        if len(parts) > 1:
            warnings.append(
                f"{name} has {len(rows):,} rows, more than a sheet holds. They go on from the sheet {title} "
                f"to the sheet {title} {len(parts)}."
            )
    return sheets, warnings


def _results(tables: Mapping[str, pl.DataFrame]) -> Iterator[tuple[str, str, pl.DataFrame]]:
    """Each with its name and its meaning."""
    for name, table in _TABLES.items():
        if name not in tables:
            continue
        rows = tables[name].drop("run_id", *_KEYS.get(name, ()), strict=False)
        if "is_current" in rows:
            rows = rows.filter("is_current").drop("is_current")
        if table is CHECKS:
            rows = rows.sort("passed", maintain_order=True)
        if name == "kpis" and expected_fill_rate(rows) is None:
            rows = rows.drop("expected_fill_rate", strict=False)
        if name == "utilisation" and rows.select(overtime().count()).item():
            rows = rows.with_columns(overtime())
        yield name, table.meaning.replace("`", ""), rows


def _digests(tables: Mapping[str, pl.DataFrame]) -> Iterator[tuple[str, str, pl.DataFrame]]:
    """What a planner would else filter and sum by hand."""
    if (kpis := tables["kpis"]).is_empty():
        return
    yield "ship now", "The shipments of the first period.", shipping_now(tables["shipments"], kpis)
    yield "order or start now", "The orders and runs of the first period.", starting_now(tables["production"], kpis)
    if len(tables["shortages"]):
        sites = service.by_site(tables["inventory"], kpis, tables.get("priorities"))
        yield "service by site", "The worst served first.", sites
    if "buffers" in tables:
        series = expected.summed(tables["buffers"], expected.SERIES)
        yield "expected service", "Those that pull the expected fill rate down most come first.", series
    if "priorities" in tables:
        yield "service by priority", "The most urgent first.", service.by_priority(tables["priorities"])


def _facts(project: str, run: dict[str, Any], tables: Mapping[str, pl.DataFrame]) -> list[tuple[str, Any, str]]:
    """Each with its number format."""
    facts = [
        ("Project", project, "@"),
        ("Run", run["run_id"], "0"),
        ("Published (UTC)", run["finished"], "yyyy-mm-dd hh:mm"),
    ]
    if len(tables["kpis"]):
        facts += [
            ("Policy", json.loads(run["settings"])["policy"], "@"),
            ("Periods", span(run["first_period"], run["last_period"]), "@"),
            ("Total cost", run["total_cost"], "#,##0.00"),
            ("Fill rate", run["fill_rate"], "0.00%"),
            *_expected(tables),
            *_shortage(tables),
            *_service(tables),
            *_overtime(tables["utilisation"]),
            ("Proven gap", run["gap"] if math.isfinite(run["gap"]) else "none proven", "0.0000%"),
        ]
        if scope := gap_scope(tables["solves"]):
            facts.append(("That gap holds", scope, "@"))
    if len(families := tables["replenishment"].unique("family")):
        facts.append(("Replenishment cost", families["family_cost"].sum(), "#,##0.00"))
    return [*facts, ("Warnings", len(tables["checks"].filter(passed=False)), "0")]


def _expected(tables: Mapping[str, pl.DataFrame]) -> Iterator[tuple[str, Any, str]]:
    if (rate := expected_fill_rate(tables["kpis"])) is not None:
        yield "Expected fill rate", rate, "0.00%"
        if lowest := expected.weakest(tables["buffers"]):
            yield "Most at risk", lowest, "@"


def _shortage(tables: Mapping[str, pl.DataFrame]) -> list[tuple[str, Any, str]]:
    short = lateness(tables["inventory"], tables["kpis"], tables.get("priorities"))
    figures = {
        "Units late": short.late,
        "Periods late, on average": short.delay,
        "Units still owed at the end": short.owed,
        "Units lost": short.lost,
    }
    return [(label, value, "#,##0.00" if round(value, 2) % 1 else "#,##0") for label, value in figures.items() if value]


def _service(tables: Mapping[str, pl.DataFrame]) -> Iterator[tuple[str, Any, str]]:
    if worst := service.worst_served(service.by_site(tables["inventory"], tables["kpis"], tables.get("priorities"))):
        yield "Worst served", worst, "@"
    if "priorities" in tables and (rates := service.priorities_served(service.by_priority(tables["priorities"]))):
        yield "Fill rate by priority", rates, "@"


def _overtime(utilisation: pl.DataFrame) -> Iterator[tuple[str, Any, str]]:
    worked = by_resource(utilisation).drop_nulls("overtime").select("resource", "overtime")
    if len(worked):
        yield "Overtime", ", ".join(f"{name}: {amount(above)}" for name, above in worked.rows()), "@"


def _write_summary(summary: Any, facts: list[tuple[str, Any, str]], sheets: list[Sheet], styles: Styles) -> None:
    summary.hide_gridlines(2)
    summary.set_column(0, 1, 26)
    summary.set_column(2, 2, 80)
    summary.write_string(0, 0, "Supply plan", styles.title)
    for line, (label, value, pattern) in enumerate(facts, 2):
        summary.write_string(line, 0, label, styles.bold)
        if isinstance(value, str):
            write_text(summary, line, 1, value, styles.of(pattern, "left"))
        else:
            summary.write(line, 1, value, styles.of(pattern, "left"))
    summary.write_row(len(facts) + 3, 0, ["Sheet", "Rows", "What it holds"], styles.heading)
    for line, sheet in enumerate(sheets, len(facts) + 4):
        summary.write_url(line, 0, f"internal:'{sheet.name}'!A1", string=sheet.name)
        summary.write_number(line, 1, len(sheet.rows), styles.of("#,##0", "left"))
        summary.write_string(line, 2, sheet.meaning)
