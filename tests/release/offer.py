"""What the installed rollplan offers its users, one fact a line. This runs under release 1 too, to make the pins."""

import inspect
import re
from enum import Enum
from typing import Literal, get_args, get_origin

import duckdb
import polars as pl
import typer
from typer.testing import CliRunner

import rollplan
from rollplan.cli import app
from rollplan.data.tables.reference import INPUT_TABLES, Settings
from rollplan.flows.orchestrated import nightly_plan
from tests.release.winter import week, write_winter


def python_names():
    for name in rollplan.__all__:
        thing = getattr(rollplan, name)
        yield f"python {name}"
        if inspect.isclass(thing):
            yield from (f"python {name} is a {base.__name__}" for base in thing.__mro__[1:-1])
    yield from _parameters("python run", rollplan.run)
    yield from _parameters("python nightly_plan", nightly_plan.fn)
    yield f"python nightly_plan is the flow {nightly_plan.name}"


def _parameters(prefix, function):
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind == each.VAR_KEYWORD:
            yield f"{prefix} takes any keyword"
        else:
            default = "required" if each.default is each.empty else f"= {each.default!r}"
            yield f"{prefix} parameter {position} {each.name} {default}, {each.kind.description}"


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for position, each in enumerate(arguments):
            yield f"command {name} argument {position} {each.name}{' required' if each.required else ''}"
        for each in command.params:
            for flag in each.opts if each not in arguments else ():
                default = getattr(each.default, "value", each.default)
                yield f"command {name} {flag} {'switch' if each.is_flag else 'value'} = {default!r}"
                if isinstance(each.default, Enum):
                    yield from (f"command {name} {flag} takes {choice.value}" for choice in type(each.default))


def input_tables():
    for table in INPUT_TABLES.values():
        yield f"input {table.name} {'adds up' if table.adds_up else 'does not add up'}"
        for column in table.columns:
            prefix = f"input {table.name}.{column.name}"
            yield f"{prefix} {column.kind}"
            yield from (f"{prefix} heading {heading}" for heading in column.headings)
            if column.name in table.key:
                yield f"{prefix} is in the key"
            if not column.required:
                yield f"{prefix} blank = {'all' if column.blank_means_all else column.default}"


def settings():
    for name, field in Settings.model_fields.items():
        yield f"setting {name} = {field.default!r}"
        yield from (f"setting {name} takes {choice}" for choice in _choices(field.annotation))


def _choices(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return [choice for member in get_args(annotation) for choice in _choices(member)]


def outputs(scratch):
    """From real runs. The type of a period depends on the calendar, and that of no other column may."""
    for calendar, period in {"dated": week, "numbered": int}.items():
        project = write_winter(scratch / calendar, period=period)
        result = rollplan.run(project, direct=True)
        CliRunner().invoke(app, ["compare", str(project), "--direct"], catch_exceptions=False)
        yield from (f"output file {path.name}" for path in result.out.iterdir() if not path.name.startswith("."))
        yield from (f"output file parquet/{path.name}" for path in (result.out / "parquet").iterdir())
        yield from (f"output stage {stage}" for stage in result.seconds)
        for name in (name for name in dir(result) if not name.startswith("_")):
            yield f"output Result.{name}"
        for file in "plans.duckdb", "comparison.duckdb":
            for table, column, kind in _columns(result.out / file):
                yield f"output {calendar} {file} {table}.{column} {kind}"
        for file in (result.out / "parquet").glob("*.parquet"):
            stored, given = pl.read_parquet_schema(file), getattr(result, file.stem).schema
            for column, kind in stored.items():
                kinds = re.sub(r"time_\w+=", "", f"Parquet {kind}, Polars {given[column]}")
                yield f"output {calendar} {file.stem}.{column} {kinds}"


def _columns(database):
    with duckdb.connect(str(database), read_only=True) as connection:
        return connection.execute(
            "SELECT table_name, column_name, data_type FROM information_schema.columns"
        ).fetchall()
