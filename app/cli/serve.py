"""`rollplan serve`"""

from __future__ import annotations

from typing import Annotated

import typer

from rollplan.cli import terminal
from rollplan.cli.options import Out, Overrides, Project, with_settings

Port = Annotated[
    int | None,
    typer.Option(min=1, max=65535, help="Of the server that is started if PREFECT_API_URL is unset.  [default: 4200]"),
]
Name = Annotated[str | None, typer.Option(help="The deployment's name.  [default: that of the project's folder]")]


@with_settings
def serve(project: Project, out: Out = None, port: Port = None, name: Name = None, *, settings: Overrides) -> None:
    """Plan on the [schedule] in rollplan.toml, with Prefect's dashboard, until Ctrl-C or SIGTERM."""
    try:
        from rollplan.flows.serving import service

        service.serve(project, out, settings, name, port, terminal.say)
    except KeyboardInterrupt:
        terminal.say("Stopped.")
