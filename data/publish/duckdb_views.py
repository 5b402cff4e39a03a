"""The views of `plans.duckdb`."""

from __future__ import annotations

from pathlib import Path

from rollplan.data.tables.sql import literal, quoted
from rollplan.data.tables.views import VIEWS, query_of
from rollplan.data.warehouse.database import in_memory


def add_views(path: Path) -> None:
    """To a file that has every result table."""
    with in_memory() as connection:
        connection.execute(f"ATTACH {literal(path)} AS plans (STORAGE_VERSION 'v1.0.0'); USE plans; BEGIN")
        for view in VIEWS.values():
            connection.execute(f"CREATE OR REPLACE VIEW {view.name} AS {query_of(view)}")
            connection.execute(f"COMMENT ON VIEW {view.name} IS {literal(view.meaning)}")
            for column in view.columns:
                connection.execute(f"COMMENT ON COLUMN {view.name}.{quoted(column.name)} IS {literal(column.meaning)}")
        connection.execute("COMMIT; CHECKPOINT plans")
