"""The command line. A command imports what it needs when it runs, so that `--help` answers at once."""

from __future__ import annotations

import signal
from collections.abc import Callable

import typer

from rollplan.cli.backtest import backtest
from rollplan.cli.check import check
from rollplan.cli.dbt import dbt_sources
from rollplan.cli.diff import diff
from rollplan.cli.export import export
from rollplan.cli.failures import reported
from rollplan.cli.init import init
from rollplan.cli.run import run
from rollplan.cli.runs import runs
from rollplan.cli.serve import serve
from rollplan.cli.streams import escape_missing_letters
from rollplan.cli.what_if import compare, sensitivity

app = typer.Typer(
    help="Plan what to make, ship and store, period after period.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
COMMANDS: list[Callable[..., None]] = [
    init,
    check,
    run,
    runs,
    sensitivity,
    compare,
    backtest,
    serve,
    diff,
    export,
    dbt_sources,
]
for command in COMMANDS:
    app.command()(reported(command))


def main() -> None:
    # A scheduler's SIGTERM then unwinds as Ctrl-C does: the run is recorded and its processes are stopped.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    escape_missing_letters()
    app()
