"""One transaction in PostgreSQL, and its failures sorted into those that may pass and those that will not."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pyarrow

from rollplan.data.databases.address import Server, driver
from rollplan.data.databases.login import ACCEPTED, login_state
from rollplan.data.tables.faults import PassingError, RunError

LOCK_SECONDS = 60
_PASSING_STATES = ("08", "40001", "40P01", "53300", "55P03", "57P01", "57P02", "57P03", "57P05", "25P03")
"""A broken connection, a conflict, a deadlock, too many clients, a lock that was not given, a server that stops."""
# libpq gives no state for a failure to connect, but the driver's copy of it speaks English alone. The server's English
# only saves asking for the state. What is not known to pass is not retried: an account can be locked.
_AWAY = re.compile(
    r"Connection (refused|reset|timed out)|timeout expired|unreachable|No route to host|No such file or directory"
    r"|could not translate host name|the database system is|too many (clients|connections)|connection slots"
    r"|closed the connection|no connection to the server|could not (receive|send) data|SSL SYSCALL|closed unexpectedly"
    r"|terminating connection|connection not open|Broken pipe"
)
_DENIED = re.compile(r"authentication failed|no password supplied|pg_hba\.conf")
_LOGIN_REFUSED = re.compile(r"Failed to connect: (?s:.*) failed: [^:\n]+:  ")
"""In any language, two spaces follow the severity of a message from the server."""
_WRAPPING = re.compile(r"(?s)^.*?:  +|^[A-Z_]+: (?:\[libpq\] )?(?:Failed to connect: )?")
_ECHO = re.compile(r"(?s)\nLINE \d+:[^\n]*\n[ ^]*|\s*Query was:.*|\.? SQLSTATE: \w+")


class RefusalError(RunError):
    """The database said no, and would say so again. The message is its reason."""


class Transaction:
    def __init__(self, server: Server, connection: Any) -> None:
        self._server, self._connection = server, connection

    def begin(self, mode: str) -> None:
        """Drops what went before."""
        with _explained(self._server):
            self._connection.rollback()
        self.run(f"SET TRANSACTION {mode}")
        self.run(f"SET LOCAL lock_timeout = '{LOCK_SECONDS}s'")
        self.run("SET LOCAL DateStyle = ISO")
        self.run("SET LOCAL standard_conforming_strings = on")

    def run(self, statement: str) -> None:
        with self._cursor() as cursor:
            cursor.execute(statement)

    def table(self, query: str, *parameters: object) -> pyarrow.Table:
        with self._cursor() as cursor:
            cursor.execute(query, parameters or None)
            return cursor.fetch_arrow_table()

    def rows(self, query: str, *parameters: object) -> list[tuple[Any, ...]]:
        return [tuple(row.values()) for row in self.table(query, *parameters).to_pylist()]

    def columns(self, query: str) -> list[tuple[str, str]]:
        """The name and type of each column of a query, which is not run."""
        with self._cursor() as cursor:
            fields = cursor.adbc_execute_schema(query)
        return [(field.name, (field.metadata or {}).get(b"POSTGRESQL:type", b"").decode()) for field in fields]

    def append(self, schema: str, table: str, rows: pyarrow.RecordBatchReader) -> None:
        with self._cursor() as cursor:
            cursor.adbc_ingest(table, rows, mode="append", db_schema_name=schema)

    def commit(self) -> None:
        with _explained(self._server):
            self._connection.commit()

    @contextmanager
    def _cursor(self) -> Iterator[Any]:
        with _explained(self._server), self._connection.cursor() as cursor:
            yield cursor


@contextmanager
def transaction(server: Server, mode: str) -> Iterator[Transaction]:
    """What is not committed inside the block is rolled back."""
    dbapi = driver("PostgreSQL")
    with _explained(server):
        connection = dbapi.connect(server.url)
    try:
        session = Transaction(server, connection)
        session.begin(mode)
        yield session
    finally:
        with suppress(dbapi.Error):
            connection.close()


@contextmanager
def _explained(server: Server) -> Iterator[None]:
    try:
        yield
    except (driver("PostgreSQL").Error, pyarrow.ArrowException, OSError) as error:
        text = str(error)
        reason = " ".join(_ECHO.sub(" ", _WRAPPING.sub("", server.censored(text), count=1)).split()).rstrip(".")
        if "Failed to connect" in text and not re.search("connection to server|could not translate", text):
            # The address itself is at fault, and the piece that libpq quotes may be part of a password.
            reason = re.sub(r'".*"', '"***"', reason)
        if _may_pass(server, text, getattr(error, "sqlstate", None)):
            raise PassingError(f"{server} is not available: {reason}.".replace("?.", "?")) from None
        raise RefusalError(reason) from None


def _may_pass(server: Server, text: str, state: str | None) -> bool:
    if state:
        return state.startswith(_PASSING_STATES)
    if _DENIED.search(text):
        return False
    if _AWAY.search(text):
        return True
    state = login_state(server) if _LOGIN_REFUSED.search(text) else None
    return state is not None and state.startswith((ACCEPTED, *_PASSING_STATES))
