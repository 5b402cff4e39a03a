"""One run in progress: what its steps share, and its record from start to end."""

from __future__ import annotations

import json
import platform
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

import duckdb
import polars as pl

from rollplan.checks.own import OwnChecks
from rollplan.data.arrays.results import check_rows
from rollplan.data.publish.folder import OutputFolder
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.faults import RunError, is_fault
from rollplan.data.tables.findings import Finding, InputError, refuse_if_blocked
from rollplan.data.warehouse import StoredRun
from rollplan.data.warehouse.history import now
from rollplan.models.plan import NoPlanError
from rollplan.tasks.failure import show_runs
from rollplan.tasks.watchdog import SolverError

FORESEEN = (InputError, NoPlanError, RunError, SolverError)
"""Failures whose message says it all."""
_LIBRARIES = ("rollplan", "highspy", "pyomo", "polars", "duckdb", "great-expectations", "prefect")
_HELD_ROWS = 200_000
"""Result rows to gather before a write, which costs much the same for few rows as for many."""


@dataclass
class Run:
    """What the steps up to the checks need. `rollplan check` has no more than this, and writes nothing."""

    project: Path
    folder: OutputFolder
    overrides: Mapping[str, object]
    findings: list[Finding] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)
    swapped: Mapping[str, Path] = field(default_factory=dict)
    """The files that a scenario reads in place of the project's tables."""
    looks_back: bool = False
    """For a backtest: the past is read whatever the settings."""
    own: OwnChecks | None = None
    """The user's own checks, if there are any. Known once the inputs are read."""

    def found(self, findings: Iterable[Finding]) -> None:
        """Keeps the findings, and raises `InputError` if any blocks."""
        self.findings.extend(findings)
        refuse_if_blocked(self.findings)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(f.detail for f in self.findings if f.severity == "warning" and not f.passed)

    @property
    def seconds_json(self) -> str:
        return json.dumps({stage: round(spent, 3) for stage, spent in self.seconds.items()})

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        """The time of a block inside this one counts for its own stage alone."""
        started, counted = time.perf_counter(), sum(self.seconds.values())
        try:
            yield
        finally:
            inner = sum(self.seconds.values()) - counted
            self.seconds[stage] = self.seconds.get(stage, 0) + time.perf_counter() - started - inner


@dataclass(kw_only=True)
class RecordedRun(Run):
    """A run that holds the output folder and has a row in the warehouse."""

    stored: StoredRun
    calendar: Calendar | None = None
    """Known once the inputs are stored, as is `keep_runs`."""
    keep_runs: int | None = None
    tables: set[str] = field(default_factory=set)
    """The result tables that have been given rows."""
    _held: dict[str, list[pl.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    _findings_saved: int = 0

    def add(self, tables: Mapping[str, pl.DataFrame]) -> None:
        """Adds rows, with no `run_id`, to result tables."""
        for name, rows in tables.items():
            self._held[name].append(rows)
            self.tables.add(name)
        if sum(len(rows) for parts in self._held.values() for rows in parts) > _HELD_ROWS:
            self.save()

    def save(self) -> None:
        """Writes the rows and findings that the warehouse does not have yet."""
        if self.calendar is None:
            return
        saved = self._findings_saved
        self._held["checks"].append(check_rows(self.findings[saved:], self.calendar, saved + 1))
        self._findings_saved = len(self.findings)
        with self.folder.history.database.writing():
            while self._held:
                name, parts = self._held.popitem()
                self.stored.append(name, pl.concat(parts, how="diagonal_relaxed"), self.calendar)

    def end(self, status: str, detail: str | None = None) -> None:
        history = self.folder.history
        with history.database.writing():
            history.end(self.stored.run_id, status, finished=now(), detail=detail, seconds=self.seconds_json)
            self.save()
            if self.keep_runs:
                history.prune(self.keep_runs)
        history.database.shrink()


@contextmanager
def recorded_run(
    project: Path, out: Path | None, overrides: Mapping[str, object], flow_run_id: str | None = None
) -> Iterator[RecordedRun]:
    """Claims the output folder, and records how the block ends."""
    folder = output_folder(project, out)
    with _explained(folder), folder.claimed():
        with folder.history.database.writing():
            any_killed = folder.recover()
            versions = {name: version(name) for name in _LIBRARIES} | {"python": platform.python_version()}
            stored = folder.history.begin(versions, after=folder.last_run(), flow_run_id=flow_run_id)
        run = RecordedRun(project, folder, overrides, stored=stored)
        try:
            with _explained(folder):
                if any_killed:
                    # At once, since this run may be killed as well.
                    show_runs(project, folder, folder.history.runs().remove(status="running"), quietly=True)
                yield run
        except BaseException as error:
            # No fault in this may hide the run's own.
            with suppress(Exception, pl.exceptions.PanicException):
                _record_failure(run, error)
            raise
        with suppress(OSError, duckdb.Error, RunError), run.timed("publish"):
            folder.staging.clear()
            run.end("published")


def output_folder(project: Path, out: Path | None) -> OutputFolder:
    if not project.is_dir():
        raise InputError(f"{project} is not a folder. Name a project folder, or make one with `rollplan init`.")
    return OutputFolder(project, out)


def settle(project: Path, folder: OutputFolder) -> None:
    """Records and shows a run that was killed, without waiting for the next one to do so."""
    with suppress(OSError, duckdb.Error, RunError):
        if "running" in folder.history.runs()["status"]:
            with folder.claimed():
                folder.recover()
                show_runs(project, folder, folder.history.runs(), quietly=True)


def _record_failure(run: RecordedRun, error: BaseException) -> None:
    folder, run_id = run.folder, run.stored.run_id
    published = folder.published_run()
    folder.tidy(published)
    said = str(error) if isinstance(error, FORESEEN) else None
    if published == run_id:
        status, detail = "published", said
    elif is_fault(error):
        status, detail = "failed", said or f"{type(error).__name__}: {error}"
    else:
        status, detail = "interrupted", "Stopped by a signal."
    # With the disk full even this may fail. The next run then settles it, as after a kill, but a database can be told.
    with suppress(OSError, duckdb.Error, RunError):
        run.end(status, detail)
    end = pl.DataFrame({"run_id": run_id, "status": status, "detail": pl.Series([detail], dtype=pl.String)})
    show_runs(run.project, folder, folder.history.runs().update(end, on="run_id"), quietly=published == run_id)


def _is_signal(error: BaseException | None) -> bool:
    """Prefect has a class of its own for SIGTERM. It is known by name, since a direct run never imports Prefect."""
    return isinstance(error, KeyboardInterrupt) or type(error).__name__ == "TerminationSignal"


@contextmanager
def _explained(folder: OutputFolder) -> Iterator[None]:
    """Puts the system's refusals into words, however each library wraps them."""
    try:
        yield
    except FORESEEN:
        raise
    except Exception as error:
        if _is_signal(error.__cause__ or error.__context__) or str(error) == "Query interrupted":
            raise KeyboardInterrupt from None
        if any(
            sign in str(error) for sign in ("No space left", "not enough space", "quota exceeded", "File too large")
        ):
            raise RunError(f"{folder.path} is out of disk space. Free some, or lower `keep_runs`. ({error})") from error
        if isinstance(error, OSError | duckdb.IOException):
            raise RunError(f"A file could not be read or written: {error}") from error
        raise
