"""The warehouse's file: its format, and connections to it.

DuckDB lets in one writer or several readers, never both. So every connection is short and waits for its turn, and
`rollplan runs` can look in while a run is solving.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from rollplan.data.tables.faults import RunError
from rollplan.data.tables.sql import literal

FORMAT = 1
"""Rises only with a change that an older release would misread. A new table or column is no such change."""
PATIENCE = 30
"""Seconds to wait for another process to let go of the file."""
_LEAST_WASTE = 2**24
"""Bytes of free space below which the file is not worth rewriting."""
_SETTINGS: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}
# Locks on files keep out other processes only.
_TURN = threading.RLock()


def in_memory() -> DuckDBPyConnection:
    """A connection that prints nothing and downloads nothing."""
    connection = duckdb.connect(config=_SETTINGS)
    connection.execute("SET enable_progress_bar = false")
    return connection


class Database:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._connection: DuckDBPyConnection | None = None
        self._spare: DuckDBPyConnection | None = None
        """One with no file attached. Starting DuckDB takes longer than most of what is asked of it."""
        self._format_is_known = False

    @contextmanager
    def reading(self) -> Iterator[DuckDBPyConnection]:
        with self._connect("(READ_ONLY)") as connection:
            if not self._format_is_known:
                self._check_format(connection)
            yield connection

    @contextmanager
    def writing(self) -> Iterator[DuckDBPyConnection]:
        """Blocks inside this one share its connection."""
        if not self.path.exists():
            self._replace_with(f"CREATE TABLE fresh.rollplan_format AS SELECT {FORMAT} AS version")
        if not self._format_is_known:
            # Merely opening a file to write can change it.
            with self.reading():
                pass
        with self._connect("") as connection:
            yield connection

    def shrink(self) -> None:
        """Rewrites a file that is mostly free space. DuckDB reuses such space, but seldom gives it back."""
        with self.writing() as connection:
            connection.execute("CHECKPOINT")
            used, free = connection.execute(
                "SELECT used_blocks * block_size, free_blocks * block_size FROM pragma_database_size() "
                "WHERE database_name = 'warehouse'"
            ).fetchall()[0]
        if free > max(2 * used, _LEAST_WASTE):
            self._replace_with(f"ATTACH {literal(self.path)} AS old (READ_ONLY); COPY FROM DATABASE old TO fresh")

    def _replace_with(self, statements: str) -> None:
        fresh = self.path.with_name(f".{self.path.name}.new")
        with _TURN:
            for leftover in fresh, _log_of(fresh):
                leftover.unlink(missing_ok=True)
            with in_memory() as connection:
                connection.execute(f"ATTACH {literal(fresh)} AS fresh; {statements}; CHECKPOINT fresh")
            _log_of(self.path).unlink(missing_ok=True)
            fresh.replace(self.path)

    @contextmanager
    def _connect(self, options: str) -> Iterator[DuckDBPyConnection]:
        with _TURN:
            if self._connection is not None:
                yield self._connection
                return
            connection, self._spare = self._spare or in_memory(), None
            try:
                self._attach(connection, options)
                self._connection = connection
                yield connection
                connection.execute("USE memory; DETACH warehouse")
            except BaseException:
                connection.close()
                raise
            finally:
                self._connection = None
            self._spare = connection

    def _attach(self, connection: DuckDBPyConnection, options: str) -> None:
        deadline = time.monotonic() + PATIENCE
        while True:
            try:
                connection.execute(f"ATTACH {literal(self.path)} AS warehouse {options}; USE warehouse")
                return
            except duckdb.Error as error:
                if not any(sign in str(error) for sign in ("Could not set lock", "already open", "another process")):
                    raise RunError(f"Cannot open {self.path}: {error}") from error
                if time.monotonic() > deadline:
                    raise RunError(
                        f"Another program holds {self.path} open. Close it there, and give it plans.duckdb "
                        f"instead, which never blocks a run. DuckDB says: {error}"
                    ) from error
            time.sleep(0.05)

    def _check_format(self, connection: DuckDBPyConnection) -> None:
        try:
            version = connection.execute("SELECT version FROM rollplan_format").fetchall()[0][0]
        except duckdb.CatalogException:
            raise RunError(
                f"{self.path} was not made by rollplan. Move it, or choose another folder with --out."
            ) from None
        if version > FORMAT:
            raise RunError(
                f"{self.path} has format {version}, from a newer rollplan; this one reads up to format {FORMAT}. "
                "Upgrade rollplan. Or choose another folder with --out, and give counted stock and the goods on the "
                "road, as no plan is carried over to it."
            )
        self._format_is_known = True


def _log_of(database: Path) -> Path:
    return database.with_name(f"{database.name}.wal")
