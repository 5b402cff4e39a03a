"""`rollplan init`"""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Annotated

import typer

from rollplan.cli import terminal
from rollplan.data.examples import EXAMPLES, write_example


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to fill. No file in it is replaced.")],
    example: Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(EXAMPLES)}.")] = "demo",
) -> None:
    """Write a project to edit."""
    write_example(example, folder)
    terminal.say(f"{folder}: {EXAMPLES[example]}.")
    terminal.say(f"Plan it with: rollplan run {shlex.quote(str(folder))}")
