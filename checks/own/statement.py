"""What a check's SQL may say: one SELECT on this run's tables. DuckDB parses it here, and runs none of it."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from rollplan.checks.own.check import CheckError
from rollplan.checks.own.tables import INPUTS, NAMES
from rollplan.data.readers.messages import quoted, suggestion
from rollplan.data.warehouse.database import in_memory

_ONLY_READS = "sql must be one SELECT statement. A check cannot write, attach, load or set anything."
_SELECTS = ("SELECT_NODE", "SET_OPERATION_NODE", "RECURSIVE_CTE_NODE")
"""A WITH clause can also hold a DELETE or a COPY."""
_GENERATORS = ("range", "generate_series", "unnest", "json_each", "json_tree")
"""The other table functions read files, run other SQL, or show or change settings."""
_PRYING = ("current_setting", "getenv", "getvariable", "json_serialize_plan", "write_log")
_TABLES = list(dict.fromkeys(NAMES.values()))


def tables_in(sql: str) -> list[str]:
    """The tables that it reads. Raises `CheckError` if it would do anything else."""
    with in_memory() as connection:
        ((text,),) = connection.execute("SELECT json_serialize_sql(?::VARCHAR)", [sql]).fetchall()
    try:
        parsed = json.loads(text)
        if parsed["error"] and parsed["error_type"] == "parser":
            raise CheckError(f"the SQL does not parse: {parsed['error_message']}.")
        if parsed["error"] or len(parsed["statements"]) != 1:
            raise CheckError(_ONLY_READS)
        tables = list(dict.fromkeys(_read_by(parsed["statements"], frozenset())))
    except RecursionError:
        raise CheckError("the SQL is nested too deeply.") from None
    if faults := [_no_table(table) for table in tables if table not in _TABLES]:
        raise CheckError(*faults)
    return tables


def _read_by(node: Any, defined: frozenset[str]) -> Iterator[str]:
    """`defined` are the names that the WITH clauses around the node give."""
    if isinstance(node, list):
        for inner in node:
            yield from _read_by(inner, defined)
    if not isinstance(node, dict):
        return
    kind = node.get("type")
    if "cte_map" in node and kind not in _SELECTS:
        raise CheckError(_ONLY_READS)
    if kind == "SHOW_REF" and not node.get("query"):
        raise CheckError(_ONLY_READS)
    if kind == "TABLE_FUNCTION" and (name := node["function"].get("function_name", "")).lower() not in _GENERATORS:
        raise CheckError(f"SQL reads this run's tables and no file, so it cannot use {quoted(name)}.")
    if kind == "FUNCTION" and node["function_name"].lower() in _PRYING:
        raise CheckError(f"SQL reads this run's tables and no setting, so it cannot use {node['function_name']}.")
    if kind == "VALUE_PARAMETER":
        raise CheckError("SQL takes no parameters. Write the value in its place.")
    if kind == "BASE_TABLE":
        name = ".".join(filter(None, (node.get(f"{part}_name") for part in ("catalog", "schema", "table")))).lower()
        if node.get("schema_name") or name not in defined:
            yield name.removeprefix("main.")
    for cte in node["cte_map"].get("map", ()) if "cte_map" in node else ():
        yield from _read_by(cte["value"], defined)
        defined |= {cte["key"].lower()}
    for key, inner in node.items():
        is_recurring = kind == "RECURSIVE_CTE_NODE" and key == "right"
        if key != "cte_map":
            yield from _read_by(inner, defined | {node["cte_name"].lower()} if is_recurring else defined)


def _no_table(table: str) -> str:
    near = f' Did you mean "{INPUTS}{table}"?' if INPUTS + table in _TABLES else suggestion(table, _TABLES)
    return f"there is no table {quoted(table)}.{near} SQL reads this run's tables and no file."
