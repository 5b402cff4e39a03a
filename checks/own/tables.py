"""The tables that a check can name. Here an input always goes by `inputs.NAME`, and a result by its bare name."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from rollplan.checks.own.check import CheckError
from rollplan.data.readers.messages import nearest, quoted, suggestion
from rollplan.data.tables.inputs import FIRM, INPUT_TABLES, PAST
from rollplan.data.tables.project import ROW, Inputs, schema
from rollplan.data.tables.results import RESULT_TABLES

INPUTS = "inputs."
NAMES = {
    **{name: INPUTS + name for name in INPUT_TABLES},
    **{INPUTS + name: INPUTS + name for name in INPUT_TABLES},
    **{name: name for name in RESULT_TABLES},
}
"""From what `table` may say. As in SQL, a name that is both an input's and a result's means the result."""
OFTEN_EMPTY = ("shortages", "bottlenecks", *(INPUTS + name for name in FIRM))
"""That these have no rows, or none of some kind, is no sign of a mistake."""
Results = Callable[[str], Path | pl.DataFrame]
"""Gives a result table of this run, or its Parquet file."""


def named(written: str) -> str:
    if written.lower() not in NAMES:
        near = suggestion(written, NAMES) or " docs/tables.md lists the inputs and the results."
        raise CheckError(f"there is no table {quoted(written)}.{near}")
    return NAMES[written.lower()]


def is_input(table: str) -> bool:
    return table.startswith(INPUTS)


@dataclass(frozen=True)
class Tables:
    inputs: Inputs
    """As they were read."""
    results: Results | None = None
    """None before the solve, when each result is an empty table of its shape."""

    def source(self, table: str) -> Path | pl.DataFrame:
        if is_input(table):
            return self._input(table.removeprefix(INPUTS))
        if self.results:
            return self.results(table)
        return self._with_others(table, pl.DataFrame(schema=schema(RESULT_TABLES[table], self.inputs.calendar)))

    def _input(self, name: str) -> pl.DataFrame:
        rows = self.inputs.tables[name]
        if name in self.inputs.past_due:
            rows = pl.concat([rows, self.inputs.past_due[name]], how="vertical_relaxed").sort(ROW, maintain_order=True)
        return self._with_others(name, rows)

    def _with_others(self, name: str, rows: pl.DataFrame) -> pl.DataFrame:
        if name not in self.inputs.others:
            return rows
        return rows.join(self.inputs.others[name], on=RESULT_TABLES[name].key, how="left", maintain_order="left")

    def rows(self, table: str) -> pl.LazyFrame:
        source = self.source(table)
        return (
            pl.scan_parquet(source, glob=False, hive_partitioning=False) if isinstance(source, Path) else source.lazy()
        )

    def types(self, table: str) -> dict[str, pl.DataType]:
        return {name: dtype for name, dtype in self.rows(table).collect_schema().items() if name != ROW}

    def made_up(self, table: str) -> pl.DataFrame:
        """Three rows of its shape."""
        counts = pl.Series([1, 2, 3])
        return pl.DataFrame([counts.cast(kind).alias(name) for name, kind in self.rows(table).collect_schema().items()])

    def is_empty(self, table: str) -> bool:
        return not self.rows(table).select(pl.len()).collect().item()

    def label(self, table: str) -> str:
        return self.inputs.label(table.removeprefix(INPUTS)) if is_input(table) else f"the result {table}"

    def absent(self, tables: Iterable[str]) -> str:
        """Why one of these inputs is not there, or nothing."""
        for name in (table.removeprefix(INPUTS) for table in tables if is_input(table)):
            if name in PAST and not self.inputs.settings.uncertain:
                return f'{name} is read only with hedge = true or forecast = "auto".'
            if name not in self.inputs.sources:
                return f"The project has no {name} table."
        return ""

    def no_column(self, table: str, column: str) -> str:
        columns, twin = self.types(table), INPUTS + table
        fault = f"{self.label(table)} has no column {quoted(column)}."
        if twin in NAMES and column in self.types(twin):
            return f"{fault} The input has one: name the table {quoted(twin)}."
        declared = INPUT_TABLES[table.removeprefix(INPUTS)].columns if is_input(table) else ()
        headings = {heading: each.name for each in declared for heading in each.headings} | {c: c for c in columns}
        if near := nearest(column, headings):
            return f"{fault} Did you mean {quoted(headings[near])}?"
        return f"{fault} A check can name {', '.join(columns)}."
