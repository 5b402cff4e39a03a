"""Kept nights: the demand of each published run, as a forecast that was made at its first planned period.

A run that is still kept whole has it among its inputs. Only when the run is dropped does it move to `kept_demand`.
"""

from __future__ import annotations

import json
from collections.abc import Collection
from dataclasses import dataclass, replace

import polars as pl

from rollplan.data.readers.cells.names import name_key
from rollplan.data.tables.calendar import Calendar, Period
from rollplan.data.tables.figures import counted
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import Inputs
from rollplan.data.warehouse.database import Database
from rollplan.data.warehouse.stored_run import StoredRun, calendar_in

NIGHTS = 60
"""The most that are kept, each for a first period of its own."""
AHEAD = 13
"""The periods that are kept of a night with no `window`."""
_TABLE = "kept_demand"
_COLUMNS = "run_id BIGINT, ahead INTEGER, site VARCHAR, product VARCHAR, quantity DOUBLE"


@dataclass(frozen=True)
class _Night:
    run_id: int
    calendar: Calendar
    """The periods that are kept."""
    whole: bool

    def is_on(self, calendar: Calendar) -> bool:
        """Whether its periods are those of this calendar: as long, and from the same day of the week."""
        first = self.calendar.first
        return self.calendar.length == calendar.length and calendar.period(calendar.position(first)) == first


def with_kept_nights(inputs: Inputs, database: Database) -> Inputs:
    """Fills `expected`. A night says nothing without the history that shows what came of it."""
    calendar, history = inputs.calendar, inputs.tables["history"]
    if inputs.settings.forecast != "given" or history.is_empty() or not database.path.exists():
        return inputs
    with database.reading():
        nights = _nights(database)
        usable = [night for night in nights if night.is_on(calendar)]
        earlier = [night for night in usable if calendar.position(night.calendar.first) < inputs.start]
        parts = [_as_forecast(_demand(database, night), night, calendar) for night in reversed(earlier)]
    parts = [rows for rows in parts if len(rows)]
    said = f"Past forecasts include the demand of {counted(len(parts), 'kept night')}."
    if others := len(nights) - len(usable):
        said += f" Left out, for periods of another length or kind: {counted(others, 'night')}."
    findings = (*inputs.findings, Finding("kept_nights", "forecasts", said, "warning", passed=True))
    return replace(inputs, expected=_respelled(pl.concat(parts), history) if parts else None, findings=findings)


def keep_nights(database: Database, dropped: Collection[int]) -> None:
    """Takes what is kept from the runs that are about to be dropped, and lets go of nights that no longer count."""
    with database.writing() as connection:
        nights = _nights(database)
        connection.execute(f"CREATE TABLE IF NOT EXISTS {_TABLE} ({_COLUMNS})")
        counting = ", ".join(f"{run_id:d}" for run_id in (0, *(night.run_id for night in nights)))
        connection.execute(f"DELETE FROM {_TABLE} WHERE run_id NOT IN ({counting})")
        for night in nights:
            if night.run_id in dropped:
                connection.register("night", _demand(database, night).with_columns(run_id=night.run_id).to_arrow())
                connection.execute(f"INSERT INTO {_TABLE} BY NAME FROM night")
                connection.unregister("night")


def _nights(database: Database) -> list[_Night]:
    """Latest first. Of the runs with one first period, the last counts."""
    with database.reading() as connection:
        query = "SELECT run_id, settings, layout, kept FROM runs WHERE status = 'published' ORDER BY run_id DESC"
        runs = connection.execute(query).fetchall() if _has(database, "runs") else []
    nights: dict[tuple[Period, str | None], _Night] = {}
    for run_id, written, described, whole in runs:
        settings, layout = json.loads(written), json.loads(described)
        # The errors of rollplan's own forecast say nothing of a given one's.
        if layout["stop"] > layout["start"] and settings.get("forecast") != "auto":
            calendar, start = calendar_in(layout), layout["start"]
            size = min(calendar.size - start, settings.get("window") or AHEAD)
            kept = Calendar(calendar.period(start), size, calendar.length)
            nights.setdefault((kept.first, kept.length), _Night(run_id, kept, whole))
        if len(nights) == NIGHTS:
            break
    return list(nights.values())


def _has(database: Database, table: str) -> bool:
    with database.reading() as connection:
        query = "SELECT 1 FROM duckdb_tables() WHERE schema_name = 'main' AND table_name = ?"
        return bool(connection.execute(query, [table]).fetchall())


def _demand(database: Database, night: _Night) -> pl.DataFrame:
    """ahead, site, product, quantity. No rows for a run that an older release dropped."""
    calendar = night.calendar
    if night.whole:
        rows = StoredRun(database, night.run_id).demand(calendar.first, calendar.period(calendar.size))
        return rows.select(calendar.positions(pl.col("period")).alias("ahead"), "site", "product", "quantity")
    with database.reading() as connection:
        if not _has(database, _TABLE):
            return pl.DataFrame(
                schema={"ahead": pl.Int32, "site": pl.String, "product": pl.String, "quantity": pl.Float64}
            )
        return pl.DataFrame(connection.table(_TABLE).filter(f"run_id = {night.run_id:d}").pl()).drop("run_id")


def _as_forecast(rows: pl.DataFrame, night: _Night, calendar: Calendar) -> pl.DataFrame:
    made = pl.lit(night.calendar.first, calendar.dtype).alias("made")
    period = night.calendar.periods(pl.col("ahead")).alias("period")
    return rows.with_columns(made, period).select("made", "period", "site", "product", "quantity")


def _respelled(rows: pl.DataFrame, history: pl.DataFrame) -> pl.DataFrame:
    for column in ("site", "product"):
        tonight = {name_key(name): name for name in history[column].drop_nulls().unique()}
        names = {name: tonight.get(name_key(name), name) for name in rows[column].unique()}
        rows = rows.with_columns(pl.col(column).replace(names))
    return rows
