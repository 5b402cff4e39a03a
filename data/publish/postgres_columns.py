"""Giving a table in PostgreSQL tonight's columns, with no harm to what others have built on it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from rollplan.data.databases.postgres import RefusalError, Transaction
from rollplan.data.tables.declaration import Table
from rollplan.data.tables.figures import counted
from rollplan.data.tables.sql import literal, quoted

_TYPES: dict[type[pl.DataType], str] = {
    pl.String: "text",
    pl.Date: "date",
    pl.Int32: "integer",
    pl.Int64: "bigint",
    pl.Float64: "double precision",
    pl.Boolean: "boolean",
    pl.Datetime: "timestamp without time zone",
}
_COLUMNS = """
SELECT relname::text, obj_description(c.oid, 'pg_class'), attname::text, format_type(atttypid, atttypmod) AS type,
    col_description(c.oid, attnum)
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
LEFT JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped
WHERE nspname = $1
UNION ALL SELECT typname::text, NULL, NULL, NULL, NULL
FROM pg_type JOIN pg_namespace n ON n.oid = typnamespace WHERE nspname = $1 AND typrelid = 0"""
"""Views, indexes and types too: a table cannot take the name of one."""
_USERS = """
SELECT coalesce(ev_class::regclass::text, pg_describe_object(classid, objid, 0)) AS name,
    CASE WHEN r.oid IS NOT NULL THEN 'view' WHEN indexrelid IS NOT NULL THEN 'any type' ELSE 'this type' END AS kind
FROM pg_depend JOIN pg_attribute ON (attrelid, attnum) = (refobjid, refobjsubid)
LEFT JOIN pg_rewrite r ON classid = 'pg_rewrite'::regclass AND r.oid = objid
LEFT JOIN pg_index ON classid = 'pg_class'::regclass AND indexrelid = objid AND indexprs IS NULL AND indpred IS NULL
    AND NOT EXISTS (SELECT FROM pg_opclass o WHERE o.oid = ANY (indclass) AND NOT opcdefault)
WHERE refclassid = 'pg_class'::regclass AND attrelid = to_regclass($1) AND attname = $2
UNION SELECT 'a grant', 'any type'
FROM pg_attribute WHERE attrelid = to_regclass($1) AND attname = $2 AND attacl <> '{}' ORDER BY 1"""
"""What depends on a column. A plain index and a grant go with `any type`."""


@dataclass
class Present:
    """A table as the database has it."""

    comment: str | None = None
    types: dict[str, str] = field(default_factory=dict)
    comments: dict[str, str | None] = field(default_factory=dict)


def tables_in(session: Transaction, schema: str) -> dict[str, Present]:
    tables: dict[str, Present] = {}
    for table, about_table, column, kind, about_column in session.rows(_COLUMNS, schema):
        present = tables.setdefault(table, Present(about_table))
        if column is not None:
            present.types[column], present.comments[column] = kind, about_column
    return tables


@dataclass(frozen=True)
class Shape:
    """A table as it is, and as its rows need it."""

    session: Transaction
    name: str
    """With its schema, and quoted."""
    table: Table
    present: Present | None
    columns: Mapping[str, pl.DataType]

    @property
    def fits(self) -> bool:
        """Whether the rows that it holds lack nothing."""
        return self.present is not None and self._types.items() <= self.present.types.items()

    def check_types(self) -> None:
        """A declared column's type may change only between the two kinds of period."""
        for column, (present, kind) in self._retyped().items():
            if column in self.table.names and {present, kind} != {"integer", "date"}:
                raise RefusalError(
                    f"{self.table.name}.{column} has been changed to {present}. Change it back to {kind}, or rename it "
                    "if you added it yourself"
                )

    def views_in_the_way(self) -> set[str]:
        """Those that show a declared column whose type must change."""
        columns = (column for column in self._retyped() if column in self.table.names)
        return {user for column in columns for user, need in self._users(column).items() if need == "view"}

    def declare(self) -> None:
        """Gives it its columns and comments. It must be empty if a type changes. Columns that others added stay."""
        present, run = self.present or Present(), self.session.run
        if self.present is None:
            run(f"CREATE TABLE {self.name} ()")
        if present.comment != self.table.meaning:
            run(f"COMMENT ON TABLE {self.name} IS {literal(self.table.meaning)}")
        for column, kind in self._types.items():
            if column not in present.types:
                run(f"ALTER TABLE {self.name} ADD COLUMN {quoted(column)} {kind}")
            elif present.types[column] != kind and column in self.table.names:
                run(self._retyping(column))
            if present.comments.get(column) != (meaning := self.table.meaning_of(column)):
                run(f"COMMENT ON COLUMN {self.name}.{quoted(column)} IS {literal(meaning)}")

    def follow_others(self, rows: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
        """Drops and retypes the user's columns of an empty table. Gives the rows as it can take them, and warnings.

        A column that something uses stays as it is, since a product's colour is not worth a night's plan.
        """
        warnings = []
        for column, comment in (self.present or Present()).comments.items():
            # The comment tells a column that was passed on from one that somebody added in the database.
            if column in self.columns or comment != self.table.meaning_of(column):
                continue
            if users := ", ".join(self._users(column)):
                warnings.append(
                    f"{self.table.name}.{column} is NULL in the database: your table no longer has that column, but "
                    f"{users} uses it. Put the column back in your table, or drop {users} and run again."
                )
            else:
                self.session.run(f"ALTER TABLE {self.name} DROP COLUMN {quoted(column)}")
        for column, (present, kind) in self._retyped().items():
            if column in self.table.names:
                continue
            users = ", ".join(user for user, need in self._users(column).items() if need != "any type")
            if not users:
                self.session.run(self._retyping(column))
                continue
            values = _as(rows[column], present)
            if lost := rows[column].count() - (0 if values is None else values.count()):
                warnings.append(
                    f"{self.table.name}.{column} lacks {counted(lost, 'value')} in the database: it would have to "
                    f"change from {present} to {kind}, but {users} uses it. Drop {users}, run again and restore it."
                )
            rows = rows.drop(column) if values is None else rows.with_columns(values)
        return rows, warnings

    @property
    def _types(self) -> dict[str, str]:
        return {column: _TYPES[type(dtype)] for column, dtype in self.columns.items()}

    def _retyped(self) -> dict[str, tuple[str, str]]:
        there = self.present.types if self.present else {}
        return {name: (there[name], kind) for name, kind in self._types.items() if there.get(name, kind) != kind}

    def _retyping(self, column: str) -> str:
        return f"ALTER TABLE {self.name} ALTER COLUMN {quoted(column)} TYPE {self._types[column]} USING NULL"

    def _users(self, column: str) -> dict[str, str]:
        return dict(self.session.rows(_USERS, self.name, column))


def _as(values: pl.Series, kind: str) -> pl.Series | None:
    """NULL where the type cannot hold a value exactly, and None for a type that holds none."""
    text = values.cast(pl.String)
    match kind:
        case "text":
            return text
        case "bigint":
            return text.str.strip_suffix(".0").cast(pl.Int64, strict=False)
        case "double precision":
            return text.cast(pl.Float64, strict=False)
        case "date":
            return text.str.to_date("%Y-%m-%d", strict=False)
        case "boolean":
            return text.str.to_lowercase().replace_strict({"true": True, "false": False}, default=None)
    return None
