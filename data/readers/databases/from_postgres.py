"""Tables from PostgreSQL, in one read-only snapshot."""

from __future__ import annotations

from collections.abc import Mapping

import polars as pl

from rollplan.data.databases.address import Server
from rollplan.data.databases.postgres import RefusalError, Transaction, transaction
from rollplan.data.readers import limits
from rollplan.data.readers.databases.columns import Form, aliases, frame_of
from rollplan.data.readers.sections import Query
from rollplan.data.tables.faults import PassingError
from rollplan.data.tables.findings import InputError

_SNAPSHOT = "ISOLATION LEVEL REPEATABLE READ, READ ONLY"
_FETCHED: dict[str, tuple[str, Form]] = {
    **dict.fromkeys(("int2", "int4", "int8", "float4", "float8", "text", "varchar"), ("{}", "plain")),
    # The driver would give money in cents. A moment is left to come as text, with its offset.
    **dict.fromkeys(("numeric", "money"), ("{}::numeric::text", "digits")),
    **dict.fromkeys(("date", "timestamp"), ("{}::date::text", "date")),
    # "14 days" must not pass for 14 periods.
    "interval": ("'interval ' || {}::text", "plain"),
}
_REWRITTEN = """
SELECT relation::regclass::text FROM pg_locks LEFT JOIN pg_class c ON c.oid = relation
WHERE pid = pg_backend_pid() AND locktype = 'relation'
AND (c.oid IS NULL OR (relkind <> 'i' AND relfilenode NOT IN (0, pg_relation_filenode(c.oid))))"""
"""Tables that were truncated or made anew since the snapshot began. To the snapshot they look empty."""


def fetch(server: Server, queries: Mapping[str, Query]) -> dict[str, pl.DataFrame]:
    frames, problems = {}, []
    try:
        with transaction(server, _SNAPSHOT) as session:
            for name, query in queries.items():
                try:
                    frames[name] = _read(session, query)
                except (RefusalError, InputError) as error:
                    problems.append(str(error) if isinstance(error, InputError) else f"{query.label}: {error}.")
                    # Only to find the faults of the other queries.
                    session.begin(_SNAPSHOT)
            if not problems and (rewritten := session.rows(_REWRITTEN)):
                raise PassingError(f"{server} had {rewritten[0][0]} reloaded while it was being read. Run again.")
    except RefusalError as error:
        problems.append(f"{server} cannot be read: {error}.")
    if problems:
        raise InputError(*problems)
    return frames


def _read(session: Transaction, query: Query) -> pl.DataFrame:
    columns = session.columns(f"SELECT * FROM ({query.sql}\n) AS source")
    names = aliases(len(columns))
    ways = [_FETCHED.get(kind, ("{}::text", "plain")) for _, kind in columns]
    selected = ", ".join(f"{cast.format(name)} AS {name}" for name, (cast, _) in zip(names, ways, strict=True))
    rows = session.table(
        f"SELECT {selected} FROM ({query.sql}\n) AS source({', '.join(names)}) LIMIT {limits.ROWS + 1}"
    )
    return frame_of(query.label, rows, [name for name, _ in columns], [form for _, form in ways])
