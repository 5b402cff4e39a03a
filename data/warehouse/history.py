"""What the warehouse keeps for ever: one row per run, and the KPIs of those that were published."""

from __future__ import annotations

import json
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

import polars as pl

from rollplan.data.tables.calendar import Calendar, Period
from rollplan.data.tables.frames import conform
from rollplan.data.tables.project import Inputs, schema
from rollplan.data.tables.results import KPI_HISTORY, RUNS
from rollplan.data.tables.sql import column_definitions, quoted
from rollplan.data.warehouse.database import Database
from rollplan.data.warehouse.nights import keep_nights
from rollplan.data.warehouse.plan_history import SOURCES, PlanHistory, add_keys
from rollplan.data.warehouse.stored_run import StoredRun, calendar_in

NO_CALENDAR = Calendar(1, 0)
_RUNS = schema(RUNS, NO_CALENDAR)
_KEPT_FOR_EVER: dict[str, dict[str, pl.DataType]] = {
    "runs": {**_RUNS, "layout": pl.String(), "kept": pl.Boolean()},
    "kpi_history": {name: dtype for name, dtype in schema(KPI_HISTORY, NO_CALENDAR).items() if name != "period"},
}
_NOT_KEPT = """
SELECT run_id, list(table_name)
FROM runs JOIN duckdb_schemas() s ON s.schema_name = 'run_' || run_id
LEFT JOIN duckdb_tables() t ON t.schema_oid = s.oid
WHERE NOT kept GROUP BY run_id"""


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


@dataclass(frozen=True)
class PlanSpan:
    """The periods that a published run committed: positions `start` to `stop` of its own calendar."""

    run_id: int
    calendar: Calendar
    start: int
    stop: int
    kept: bool
    opened_from: int | None = None
    counted: bool = True
    """Whether it opened with a `stock` table, and not with the stock that an earlier plan left."""

    @property
    def first(self) -> Period:
        return self.calendar.period(self.start)

    @property
    def last(self) -> Period:
        return self.calendar.period(self.stop - 1)

    def begins_before(self, period: Period) -> bool:
        """False too if one of the two is a date and the other a number."""
        first = self.first
        if isinstance(first, date):
            return isinstance(period, date) and first < period
        return not isinstance(period, date) and first < period

    def leads_into(self, period: Period) -> bool:
        """Whether one of the plan's periods closes just as this one opens."""
        if isinstance(period, date) != isinstance(self.first, date):
            return False
        position = self.calendar.position(period)
        return self.start < position <= self.stop and self.calendar.period(position) == period


class History:
    """Reading a warehouse that does not exist gives no runs, and creates nothing."""

    def __init__(self, path: Path) -> None:
        self.database = Database(path)

    def run(self, run_id: int) -> StoredRun:
        return StoredRun(self.database, run_id)

    def runs(self) -> pl.DataFrame:
        return conform(self._read("runs"), _RUNS).sort("run_id")

    def last_published(self) -> StoredRun | None:
        published = self.runs().filter(status="published")["run_id"]
        return self.run(published[-1]) if len(published) else None

    def plans(self) -> list[PlanSpan]:
        """The published runs that planned any period, latest first."""
        published = conform(self._read("runs"), _KEPT_FOR_EVER["runs"]).filter(status="published")
        counted = pl.col("opened_from").is_null() | (pl.col("settings").str.json_path_match("$.opening") == "counted")
        runs = published.sort("run_id", descending=True).select("run_id", "layout", "kept", "opened_from", c=counted)
        spans = []
        for run_id, text, *facts in runs.rows():
            layout = json.loads(text)
            if layout["stop"] > layout["start"]:
                spans.append(PlanSpan(run_id, calendar_in(layout), layout["start"], layout["stop"], *facts))
        return spans

    def kpi_history(self, calendar: Calendar) -> pl.DataFrame:
        label = pl.col("period_label")
        dated = isinstance(calendar.first, date)
        period = label.str.to_date("%Y-%m-%d", strict=False) if dated else label.cast(pl.Int32, strict=False)
        rows = conform(self._read("kpi_history"), _KEPT_FOR_EVER["kpi_history"]).with_columns(period=period)
        return conform(rows, schema(KPI_HISTORY, calendar)).sort("run_id", "period", "period_label")

    def kpi_periods(self, calendar: Calendar) -> pl.DataFrame:
        """The periods of `kpi_history` with the `length` that they had, the latest run's first."""
        runs = conform(self._read("runs"), _KEPT_FOR_EVER["runs"])
        lengths = runs.select("run_id", length=pl.col("layout").str.json_path_match("$.length"))
        rows = self.kpi_history(calendar).join(lengths, on="run_id")
        return rows.sort("run_id", descending=True).select("period", "length")

    def plan_history(self, run_id: int, inputs: Inputs) -> PlanHistory:
        return PlanHistory(self.database, run_id, inputs.settings.keep_runs, inputs.calendar)

    def upgrade(self) -> None:
        """Creates the warehouse, or adds the tables and columns that have been declared since it was made."""
        with self.database.writing() as connection:
            connection.begin()
            for table, types in _KEPT_FOR_EVER.items():
                connection.execute(f"CREATE TABLE IF NOT EXISTS {table} ({', '.join(column_definitions(types))})")
                there = connection.table(table).columns
                for column in column_definitions({name: types[name] for name in types if name not in there}):
                    connection.execute(f"ALTER TABLE {table} ADD COLUMN {column}")
            connection.commit()
            add_keys(self.database)

    def begin(self, versions: dict[str, str], after: int = 0, flow_run_id: str | None = None) -> StoredRun:
        """Records a new run, with a number above `after` and above every other."""
        with self.database.writing() as connection:
            ((run_id,),) = connection.execute(
                "INSERT INTO runs (run_id, started, status, versions, flow_run_id, kept) "
                "SELECT greatest(max(run_id), ?) + 1, ?, 'running', ?, ?, true FROM runs RETURNING run_id",
                [after, now(), json.dumps(versions), flow_run_id],
            ).fetchall()
        return self.run(run_id)

    def note(self, run_id: int, **values: object) -> None:
        """Sets columns of `runs`."""
        with self.database.writing() as connection:
            assignments = ", ".join(f"{quoted(name)} = ?" for name in values)
            connection.execute(f"UPDATE runs SET {assignments} WHERE run_id = ?", [*values.values(), run_id])

    def add_kpis(self, kpis: pl.DataFrame) -> None:
        with self.database.writing() as connection:
            connection.register("kpis", kpis.with_columns(pl.col("period").cast(pl.String)).to_arrow())
            connection.execute(
                "INSERT INTO kpi_history BY NAME SELECT kpis.* EXCLUDE (period), period AS period_label, started "
                "FROM kpis JOIN runs USING (run_id)"
            )
            connection.unregister("kpis")

    def end(self, run_id: int, status: str, **values: object) -> None:
        with self.database.writing() as connection:
            if status != "published":
                connection.execute("DELETE FROM kpi_history WHERE run_id = ?", [run_id])
            self.note(run_id, status=status, **values)

    def prune(self, keep: int) -> None:
        """Drops the inputs and results of all but the last `keep` runs and those that the next run may need.

        The next run compares itself with the last published one, and opens from the last plan. If it is a rerun, it
        opens from the plan that leads into that one, or from the plan that gave that one its goods on the road.
        Failed runs push no plan out of `plan_history`: the last `keep` published ones keep what it is made of.
        """
        with self.database.writing() as connection:
            needed = set(self.runs()["run_id"].tail(keep))
            if last := self.last_published():
                needed.add(last.run_id)
            if plans := self.plans():
                needed |= {plans[0].run_id, plans[0].opened_from}
                needed.update([plan.run_id for plan in plans if plan.leads_into(plans[0].first)][:1])
            whole = {run_id for (run_id,) in connection.execute("SELECT run_id FROM runs WHERE kept").fetchall()}
            connection.begin()
            keep_nights(self.database, whole - needed)
            for run_id in whole - needed:
                self.note(run_id, kept=False)
            listed = set(self.runs().filter(status="published")["run_id"].tail(keep))
            for run_id, tables in connection.execute(_NOT_KEPT).fetchall():
                if run_id not in listed:
                    connection.execute(f"DROP SCHEMA run_{run_id:d} CASCADE")
                    continue
                for table in set(tables) - {None, *SOURCES}:
                    connection.execute(f"DROP TABLE run_{run_id:d}.{quoted(table)}")
            connection.commit()

    def _read(self, table: str) -> pl.DataFrame:
        if not self.database.path.exists():
            return pl.DataFrame()
        with self.database.reading() as connection:
            query = "SELECT 1 FROM duckdb_tables() WHERE schema_name = 'main' AND table_name = ?"
            return connection.table(table).pl() if connection.execute(query, [table]).fetchall() else pl.DataFrame()
