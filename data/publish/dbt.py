"""The published tables as sources for dbt 1.10.5 or later, with no test that needs a package."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from pathlib import Path

import polars as pl
import yaml

from rollplan.data.tables.declaration import Column, Table
from rollplan.data.tables.sql import quoted
from rollplan.data.tables.stars import PLAN_STAR, STARS, Star
from rollplan.data.tables.views import VIEWS

Entry = dict[str, object]

_GRACE_HOURS = 2
"""For the run itself, and for a change of the clocks."""
_LOADED_AT = (
    "select max(started) from {{ this.replace_path(identifier='runs') }} "
    "where run_id = (select max(run_id) from {{ this.replace_path(identifier='checks') }})"
)
"""The start of the run whose plan the tables hold: `checks` is never empty, and `runs` has failed nights too."""


def sources_file(out: Path, schema: str | None, hours_between_runs: int) -> str:
    """For a schema in PostgreSQL, or with None for the DuckDB files of the output folder."""
    stars = [star for star in STARS if star is PLAN_STAR or (out / star.parquet).is_dir()]
    heading = ["Your dbt profile names the database of [publish]."]
    if schema is None:
        files = [{"path": _verbatim(str(out / star.database)), "read_only": True} for star in stars]
        heading = ["Add this to the target in your profiles.yml:", *_yaml({"attach": files}).splitlines()]
    comments = "".join(f"# {line}\n" for line in ("Printed by `rollplan dbt-sources`.", *heading))
    sources = [_source(star, out, schema, hours_between_runs) for star in stars]
    return comments + _yaml({"version": 2, "sources": sources})


def _source(star: Star, out: Path, schema: str | None, hours_between_runs: int) -> Entry:
    entry: Entry = {"name": _name(star), "description": f"The latest {star.name} that rollplan published."}
    entry |= (
        {"database": Path(star.database).stem, "schema": "main"} if schema is None else {"schema": _verbatim(schema)}
    )
    tables = [_table(star, table, _other_columns(out / star.parquet, table)) for table in star.tables.values()]
    if star is PLAN_STAR:
        freshness = {
            level: {"count": missed * hours_between_runs + _GRACE_HOURS, "period": "hour"}
            for missed, level in enumerate(("warn_after", "error_after"), start=1)
        }
        entry["config"] = {"loaded_at_query": _LOADED_AT, "freshness": freshness}
        tables += map(_view, VIEWS.values())
    return entry | {"tables": tables}


def _name(star: Star) -> str:
    return "rollplan" if star is PLAN_STAR else f"rollplan_{star.name}"


def _other_columns(parquet: Path, table: Table) -> list[str]:
    file = parquet / f"{table.name}.parquet"
    if not (table.keeps_others and file.exists()):
        return []
    with file.open("rb") as stream:
        return [name for name in pl.read_parquet_schema(stream) if name not in table.names]


def _view(view: Table) -> Entry:
    columns = [{"name": column.name, "description": column.meaning} for column in view.columns]
    return {"name": view.name, "description": view.meaning, "columns": columns}


def _table(star: Star, table: Table, others: Iterable[str]) -> Entry:
    entry: Entry = {"name": table.name, "description": f"{table.meaning} Key: {', '.join(table.key)}."}
    if len(table.key) > 1:
        # `unique` skips NULL, and to PostgreSQL a row with a NULL part is not "not null". As text, it is.
        row = f"cast(row({', '.join(map(quoted, table.key))}) as text)"
        entry["data_tests"] = [{"unique": {"name": f"rollplan_{table.name}_key", "arguments": {"column_name": row}}}]
    entry["columns"] = [
        *(_column(star, table, column) for column in table.columns),
        *({"name": _verbatim(name), "description": table.meaning_of(name), "quote": True} for name in others),
    ]
    return entry


def _column(star: Star, table: Table, column: Column) -> Entry:
    tests: list[object] = ["unique", "not_null"] if table.key == (column.name,) else []
    if column.refers and column.refers != table.name:
        arguments = {"to": f"source('{_name(star)}', '{column.refers}')", "field": star.tables[column.refers].key[0]}
        name = f"rollplan_{table.name}_{column.name}_in_{column.refers}"
        tests.append({"relationships": {"name": name, "arguments": arguments}})
    return {"name": column.name, "description": column.meaning, **({"data_tests": tests} if tests else {})}


def _verbatim(text: str) -> str:
    """dbt renders each value with Jinja, which also drops a last line break and changes the others."""
    return f"{{{{ {json.dumps(text, ensure_ascii=False)} }}}}" if re.search(r"[{}\r\n]", text) else text


def _yaml(content: Entry) -> str:
    """In ASCII, so that it is the same file in whatever code page a shell redirects it."""
    return str(yaml.safe_dump(content, sort_keys=False, width=120))
