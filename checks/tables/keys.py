"""Rows that say different things about the same cell."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import polars as pl

from rollplan.checks.rates import layers
from rollplan.checks.rules import Rule, between, holds, unique
from rollplan.checks.tables.project import Project
from rollplan.checks.wording import SHOWN, Row, goods, listed, number
from rollplan.data.tables.declaration import Table
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import ROW

Layer = tuple[list[str], pl.DataFrame]


def rules(project: Project) -> Iterator[Rule]:
    for name, table in INPUT_TABLES.items():
        rows = project[name]
        if table.adds_up or rows.is_empty():
            continue
        if name == "stock":
            yield _counted_once(rows)
            continue
        stated = [c.name for c in table.columns if c.kind in ("number", "whole") and c.name not in table.key]
        stated = [column for column in stated if rows[column].count()]
        if stated:
            yield _agree(project, table, stated)
        if project.whole(name) and project.dated:
            for column in stated:
                yield from _overlaps(project, table, column)


def _counted_once(rows: pl.DataFrame) -> Rule:
    """Rows that some column tells apart have been added. Others may be two bins, or one row exported twice."""
    counted = rows.filter((pl.col("quantity") != 0) | (pl.col("backlog") != 0)).select("site", "product")
    rows = rows.join(counted, on=["site", "product"], how="semi")
    groups = rows.group_by("site", "product")
    return Rule(
        "keys",
        "stock",
        None,
        "each site and product has one row",
        rows,
        unique("site", "product"),
        lambda row: (
            f"{goods(row)} is also on row {row['first']}. "
            "If they are two lots, tell them apart in a column such as Batch. If it is one row twice, delete one."
        ),
        offenders=lambda: groups.agg(pl.col(ROW).max(), rows=pl.len(), first=pl.col(ROW).min()).filter(
            pl.col("rows") > 1
        ),
    )


def _agree(project: Project, table: Table, columns: list[str]) -> Rule:
    rows = project[table.name]
    suspect = rows.select(pl.struct(table.key).hash().is_duplicated()).to_series()
    repeated = rows.filter(suspect)
    statements = repeated.unpivot(columns, index=[*table.key, ROW], variable_name="column").drop_nulls("value")
    distinct = statements.unique([*table.key, "column", "value"], keep="first", maintain_order=True)
    groups = distinct.group_by(*table.key, "column", maintain_order=True).agg(
        pl.col(ROW).last(), count=pl.len(), rows=pl.col(ROW).head(SHOWN), values=pl.col("value").head(SHOWN)
    )

    def say(row: Row) -> str:
        values = [f"{number(value)} on row {at}" for value, at in zip(row["values"], row["rows"], strict=True)]
        found = f"{row['column']} for {_cell(project, table, row)} is {listed(values, row['count'])}."
        if table.name == "production":
            found += " If they are two ways of making or buying, give each its own name in the column process."
        if row["column"] == "capacity":
            return f"{found} If they add up, tell them apart in a column such as Shift. If not, keep the right one."
        return f"{found} Give all its rows the one value that the plan should use."

    # Unless failures are to be counted against them, one row stands for all whose key is theirs alone.
    alone = rows.select(ROW, count=pl.lit(1, pl.UInt32)).filter(~suspect)
    keys = pl.concat([groups, alone if (groups["count"] > 1).any() else alone.head(1)], how="diagonal_relaxed")
    expect = between("different values for one key", pl.col("count"), most=1)
    return Rule("keys", table.name, None, "rows with one key agree", keys, expect, say)


def _overlaps(project: Project, table: Table, column: str) -> Iterator[Rule]:
    """Rows that name as many keys, but different ones, such as a site alone and a product alone."""
    rows = project[table.name].select(*table.key, ROW, value=column).drop_nulls("value")
    if sum(table[name].blank_means_all for name in table.key) < 2:
        return
    solved = project.solved
    found = list(
        layers(rows.filter(pl.col("period").is_between(solved.start, solved.stop - 1).fill_null(True)), table.key)
    )
    pairs = [(one, other) for one, other in combinations(found, 2) if len(one[0]) == len(other[0])]
    if not pairs:
        return
    clashes = pl.concat([_unsettled(project, one, other, found) for one, other in pairs], how="diagonal")

    def say(row: Row) -> str:
        return (
            f"{number(row['value'])} here and {number(row['value_other'])} on row {row[ROW + '_other']} both apply to "
            f"{_cell(project, table, row)}, and neither row is more specific. Add a row for that case."
        )

    # Each other row agrees with itself. Where nothing clashes, one of them records that the rule was met.
    others = rows.join(clashes, on=ROW, how="anti") if len(clashes) else rows.head(1)
    evidence = pl.concat([clashes, others.with_columns(value_other="value")], how="diagonal")
    expect = holds(f"{column} agrees with overlapping rows", pl.col("value") == pl.col("value_other"))
    yield Rule("keys", table.name, column, "equally specific rows agree", evidence, expect, say)


def _unsettled(project: Project, one: Layer, other: Layer, every: list[Layer]) -> pl.DataFrame:
    """The cells on which two layers disagree, and which no more specific layer covers."""
    left, right = (rows.lazy().select(*named, ROW, "value").unique(named, keep="first") for named, rows in (one, other))
    shared = [name for name in one[0] if name in other[0]]
    both = left.join(right, on=shared or None, how="inner" if shared else "cross", suffix="_other")
    both = both.filter(pl.col("value") != pl.col("value_other"))
    named = {*one[0], *other[0]}
    for keys, rows in sorted(every, key=lambda layer: len(set(layer[0]) - named)):
        if len(keys) > len(one[0]):
            for free in set(keys) - named:
                both = both.join(_every(project, free).lazy(), how="cross")
                named.add(free)
            both = both.join(rows.lazy(), on=keys, how="anti")
    return (
        both.sort(ROW, ROW + "_other", *sorted(named))
        .unique([ROW, ROW + "_other"], keep="first", maintain_order=True)
        .collect()
    )


def _every(project: Project, key: str) -> pl.DataFrame:
    if key == "period":
        return pl.DataFrame({key: project.solved}, {key: pl.Int32})
    return pl.DataFrame({key: project.names(key)}, {key: pl.Categorical})


def _cell(project: Project, table: Table, row: Row) -> str:
    parts = []
    for name in table.key:
        value = row.get(name)
        if value is None or value == "":
            continue
        if name == "period":
            parts.append(project.period(value))
        else:
            parts.append(f'{name} "{value}"' if table[name].kind == "name" else f"{name} {number(value)}")
    return ", ".join(parts) or "everything"
