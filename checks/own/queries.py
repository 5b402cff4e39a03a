"""`sql`: each row that a query gives is a failure."""

from __future__ import annotations

import re
from dataclasses import dataclass

from rollplan.checks.own.check import Check, CheckError, first_rows
from rollplan.checks.own.sandbox import Sandbox
from rollplan.checks.own.statement import tables_in
from rollplan.checks.own.tables import OFTEN_EMPTY, Tables, is_input, named
from rollplan.checks.wording import listed
from rollplan.data.tables.figures import counted
from rollplan.data.tables.findings import Finding

QUERY_EXPECTATION = "unexpected_rows_expectation"
_OF_ROWS = ("Conversion Error", "Invalid Input Error", "Out of Range Error")
"""Errors that other rows might not give."""
_TAKEN = {"unexpected_rows_query", "description", "batch_id", "result_format", "catch_exceptions"}


@dataclass(frozen=True)
class Query:
    check: Check
    sql: str
    reads: list[str]
    table: str
    """The one that its row in `checks` names."""

    @property
    def needs_plan(self) -> bool:
        return not all(map(is_input, self.reads))

    def run(self, tables: Tables, sandbox: Sandbox) -> Finding:
        count, rows = sandbox.ask(self.sql, {table: tables.source(table) for table in self.reads})
        if absent := tables.absent(self.reads):
            return self.check.failed(self.table, absent)
        labels = listed([tables.label(table) for table in self.reads]) or "no table"
        if count:
            detail = f"Its query on {labels} gives {counted(count, 'row')}: {first_rows(rows, count)}."
            return self.check.failed(self.table, detail)
        if self.reads and all(table not in OFTEN_EMPTY and tables.is_empty(table) for table in self.reads):
            return self.check.idle(self.table, f"There are no rows in {labels}.")
        return self.check.passed(self.table, f"Its query on {labels} gives no rows.")


def prepare_query(check: Check, tables: Tables, sandbox: Sandbox) -> Query:
    """Also for the UnexpectedRowsExpectation, in whose query `{batch}` stands for the table."""
    table, sql = named(check.table) if check.table else "", check.text
    if check.kind == "expect":
        written = check.arguments.get("unexpected_rows_query")
        if not isinstance(written, str) or any(check.arguments.get(key) for key in check.arguments.keys() - _TAKEN):
            raise CheckError("it takes its SQL in unexpected_rows_query, and no other argument.")
        sql = written.replace("{batch}", table).replace("{{", "{").replace("}}", "}")
    reads = tables_in(sql)
    query = Query(check, sql, reads, table or next(iter(reads), ""))
    if query.needs_plan:
        _rehearse(query, tables, sandbox)
    return query


def _rehearse(query: Query, tables: Tables, sandbox: Sandbox) -> None:
    """Binds it. DuckDB finds a constant of the wrong type only beside a row, so the tables get some."""
    # A recursion along made-up rows might find a circle.
    rows = 0 if "recursive" in query.sql.lower() else 3
    try:
        sandbox.ask(query.sql, {name: tables.made_up(name).head(rows) for name in query.reads})
    except CheckError as error:
        message, constants = str(error), re.findall(r"'([^']*)'", query.sql)
        quotes_constant = any(f'"{text}"' in message or f"'{text}'" in message for text in constants)
        if not message.startswith(_OF_ROWS) or (message.startswith("Conversion") and quotes_constant):
            raise
