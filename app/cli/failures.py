"""From a failure to a message and an exit status."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

import typer

from rollplan.cli import terminal

P = ParamSpec("P")


def reported(command: Callable[P, None]) -> Callable[P, None]:
    """A failure that nobody foresaw keeps its traceback."""

    @wraps(command)
    def reporting(*args: P.args, **kwargs: P.kwargs) -> None:
        try:
            command(*args, **kwargs)
        except KeyboardInterrupt:
            terminal.error("Interrupted.")
            raise typer.Exit(1) from None
        except Exception as error:
            status = _exit_status(error)
            if status is None:
                raise
            terminal.error(str(error))
            raise typer.Exit(status) from None

    return reporting


def _exit_status(error: Exception) -> int | None:
    from rollplan.data.tables.findings import InputError
    from rollplan.models.plan import NoPlanError
    from rollplan.tasks.run import FORESEEN

    if isinstance(error, InputError):
        return 2
    if isinstance(error, NoPlanError):
        return 3
    return 1 if isinstance(error, (*FORESEEN, OSError)) and not isinstance(error, BrokenPipeError) else None
