"""Arguments and options that several commands share."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from enum import StrEnum
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from pydantic.fields import FieldInfo

from rollplan.data.tables.settings import Settings


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


Project = Annotated[Path, typer.Argument(metavar="PROJECT", help="The project's folder.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The output folder.  [default: PROJECT/out]")]
Direct = Annotated[bool, typer.Option("--direct", help="Run the same steps without Prefect.")]
Formatted = Annotated[Format, typer.Option("--format", help="How to print the table.")]
Overrides = dict[str, object]


def with_settings(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command one option per setting. Those that were given reach it as text, in its `settings` argument.

    An option of its own takes the place of the setting of that name.
    """
    own = [each for each in inspect.signature(command, eval_str=True).parameters.values() if each.name != "settings"]
    fields = {name: field for name, field in Settings.model_fields.items() if all(each.name != name for each in own)}

    @wraps(command)
    def gathering(**given: Any) -> None:
        settings = {name: value for name in fields if (value := given.pop(name)) is not None}
        command(**given, settings=settings)

    parameters = own + [_option(name, field) for name, field in fields.items()]
    gathering.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathering.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gathering


def _option(name: str, field: FieldInfo) -> inspect.Parameter:
    default = "" if field.default is None else f"  [default: {str(field.default).lower()}]"
    option = typer.Option(
        metavar="|".join(_choices(field.annotation)) or "VALUE", help=f"{field.description}.{default}"
    )
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[str | None, option]
    )


def _choices(annotation: object) -> list[str]:
    if annotation is bool:
        return ["true", "false"]
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for member in get_args(annotation) for choice in _choices(member)]
