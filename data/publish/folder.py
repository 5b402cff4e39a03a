"""The output folder, and the one moment at which a plan counts as published: when `plans.duckdb` is replaced."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
import polars as pl
from filelock import FileLock, Timeout

from rollplan.data.publish import swap
from rollplan.data.publish.staging import MANIFEST, Staging
from rollplan.data.tables.faults import RunError
from rollplan.data.tables.results import RESULT_TABLES
from rollplan.data.tables.sql import literal
from rollplan.data.warehouse import History
from rollplan.data.warehouse.database import in_memory

KILLED = "The process was killed, or could not record its end."


class OutputFolder:
    def __init__(self, project: Path, out: Path | None = None) -> None:
        self.path = (project / "out" if out is None else out).expanduser().resolve()
        self.plans = self.path / "plans.duckdb"
        self.parquet = self.path / "parquet"
        self.report = self.path / "report.html"
        self.history = History(self.path / "warehouse.duckdb")
        self.staging = Staging(self.path / ".staging")
        self._held_back = self.path / "plans.new.duckdb"
        self._lock = self.path / ".lock"

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Keeps other runs out. The system drops the lock when its process dies, so none is ever stale."""
        if "?" in str(self.path):
            raise RunError(f'DuckDB cannot write under {self.path}, because of the "?". Choose a folder with --out.')
        self.path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self._lock)
        try:
            # `runs` holds the lock for an instant, to see whether a run is alive.
            lock.acquire(timeout=1)
        except Timeout:
            raise RunError(
                f"Another run is writing to {self.path}. Wait for it to end. Or choose another folder with --out, and "
                "give counted stock and the goods on the road, as no plan is carried over to it."
            ) from None
        try:
            if self.parquet.exists() and self.run_in(self.parquet) is None and self._holds_other_files():
                raise RunError(
                    f"{self.parquet} holds files that rollplan did not write, and publishing would replace it whole. "
                    "Move them, or choose another folder with --out."
                )
            yield
        finally:
            lock.release()

    def go_live(self) -> list[str]:
        """Publishes what is staged. Gives warnings."""
        warnings = []
        # The report is drawn afterwards. Until then, and if that fails, there is none rather than that of an old plan.
        try:
            self.report.unlink(missing_ok=True)
        except OSError:
            warnings.append(self._still_old(self.report))
        try:
            swap.replace_database(self.staging.plans, self.plans)
            self._held_back.unlink(missing_ok=True)
        except PermissionError:
            self.staging.plans.replace(self._held_back)
            warnings.append(self._still_old(self.plans) + f" The new plan is in {self._held_back.name}.")
        try:
            swap.replace_folder(self.staging.parquet, self.parquet)
        except PermissionError:
            warnings.append(self._still_old(self.parquet))
        swap.flush(self.path)
        return warnings

    def put_report(self, page: str) -> None:
        draft = self.staging.folder / self.report.name
        draft.write_text(page, encoding="utf-8", errors="replace")
        swap.flush(draft)
        swap.rename(draft, self.report)

    def published_run(self) -> int:
        """The latest run whose plan the published files hold, or 0."""
        return max(self.run_in(self.parquet) or 0, self._latest("status = 'published'"))

    def parquet_of(self, run_id: int) -> Path:
        """The files of the run that just published. They are still staged if a reader kept the old ones in place."""
        return self.parquet if self.run_in(self.parquet) == run_id else self.staging.parquet

    def last_run(self) -> int:
        """The latest run that the published files name, failed ones too, or 0."""
        runs = [self.run_in(self.parquet) or 0, self._latest("true")]
        with suppress(OSError, pl.exceptions.PolarsError), (self.parquet / "runs.parquet").open("rb") as file:
            runs += pl.read_parquet(file, columns=["run_id"])["run_id"].to_list()
        return max(runs)

    def databases(self) -> list[Path]:
        """The DuckDB files that hold a plan."""
        return [path for path in (self.plans, self._held_back) if path.exists()]

    def _latest(self, condition: str) -> int:
        runs = [0]
        for path in self.databases():
            with suppress(duckdb.Error), in_memory() as connection:
                connection.execute(f"ATTACH {literal(path)} AS plans (READ_ONLY)")
                query = f"SELECT max(run_id) FROM plans.runs WHERE {condition}"
                runs.append(connection.execute(query).fetchall()[0][0] or 0)
        return max(runs)

    def tidy(self, published: int) -> None:
        """Finishes a publishing that was cut short between its two moves, and drops any other staged files."""
        if self.run_in(self.staging.parquet) == published != self.run_in(self.parquet):
            with suppress(PermissionError):
                swap.replace_folder(self.staging.parquet, self.parquet)
        self.staging.clear()

    def recover(self) -> bool:
        """Settles what killed runs left open, and gives whether there were any. Needs the claim."""
        self.history.upgrade()
        published = self.published_run()
        self.tidy(published)
        killed = self.history.runs().filter(status="running")["run_id"]
        for run_id in killed:
            if run_id == published:
                self.history.end(run_id, "published")
            else:
                self.history.end(run_id, "interrupted", detail=KILLED)
        return bool(len(killed))

    def runs(self) -> pl.DataFrame:
        """The history as `recover` would leave it, with nothing written."""
        alive = self.is_claimed()
        runs = self.history.runs()
        unsettled = pl.col("status") == "running"
        if runs.filter(unsettled).is_empty():
            return runs
        if alive or self.is_claimed():
            unsettled &= pl.col("run_id") < pl.col("run_id").max()
        killed = unsettled & (pl.col("run_id") != self.published_run())
        return runs.with_columns(
            status=pl.when(killed)
            .then(pl.lit("interrupted"))
            .when(unsettled)
            .then(pl.lit("published"))
            .otherwise("status"),
            detail=pl.when(killed).then(pl.lit(KILLED)).otherwise("detail"),
        )

    def is_claimed(self) -> bool:
        if not self._lock.exists():
            return False
        try:
            with FileLock(self._lock, timeout=0):
                return False
        except (Timeout, PermissionError):
            return True

    def _holds_other_files(self) -> bool:
        ours = (
            {self.staging.file(table).name for table in RESULT_TABLES} if self.history.database.path.exists() else set()
        )
        return any(path.name not in ours | {MANIFEST} for path in self.parquet.iterdir())

    @staticmethod
    def run_in(parquet: Path) -> int | None:
        try:
            return int(json.loads((parquet / MANIFEST).read_text())["run_id"])
        except (OSError, ValueError, KeyError, TypeError):
            return None

    @staticmethod
    def _still_old(path: Path) -> str:
        return (
            f"{path} still holds the previous plan, because another program has it open. Close it there and run again."
        )
