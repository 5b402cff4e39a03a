"""The columns that many result tables share, and short ways to declare the others."""

from __future__ import annotations

from dataclasses import replace

from rollplan.data.tables.declaration import Column, Table


def name(column: str, meaning: str, refers: str | None = None) -> Column:
    return Column(column, "name", meaning, refers=refers)


def text(column: str, meaning: str) -> Column:
    return Column(column, "text", meaning)


def number(column: str, meaning: str) -> Column:
    return Column(column, "number", meaning)


def table(title: str, meaning: str, *columns: Column, key: str) -> Table:
    return Table(title, meaning, (RUN_ID, *columns), key=tuple(key.split()))


OF_EACH_SOLVE = "With a rolling window it holds for each solve, not for the whole plan"
RUN_ID = Column(
    "run_id", "whole", "The run that gave this row. Runs are numbered from 1 in each output folder", refers="runs"
)
PERIOD = Column("period", "period", "The period's number, or its first day", refers="periods")
SITE = name("site", "The site", "sites")
PRODUCT = name("product", "The product", "products")
LANE = name("lane", "The lane's key, such as `Plant to Depot by rail`", "lanes")
PROCESS = name("process", "The process")
PROCESS_KEY = name("process_key", "The process and its site as one key, such as `Mill at Plant`", "processes")
STARTED = Column("started", "time", "When the run began, in UTC")
ENDS = (
    name("origin", "The site that the goods leave", "sites"),
    name("destination", "The site that the goods reach", "sites"),
    name("mode", "The lane's mode, or NULL if it has none"),
)
ARRIVES = replace(PERIOD, name="arrives", meaning="The period of arrival")
