"""`rollplan diff`"""

from __future__ import annotations

from typing import Annotated

import typer

from rollplan.cli import terminal
from rollplan.cli.options import Format, Formatted, Out, Project

_SHOWN = 20
Runs = Annotated[
    list[int] | None,
    typer.Argument(metavar="[RUN RUN]", help="The old run and the new.  [default: the last two that were published]"),
]


def diff(project: Project, runs: Runs = None, out: Out = None, form: Formatted = Format.TABLE) -> None:
    """Show what changed between two runs. CSV and JSON give every change."""
    from rollplan.data.views.diff import choose, compare, load
    from rollplan.data.views.diff.rows import as_rows
    from rollplan.data.views.diff.summary import describe_scope, listings
    from rollplan.tasks.run import output_folder

    folder = output_folder(project, out)
    old, new = choose(folder.runs(), runs or [])
    changes = compare(load(folder.history, old), load(folder.history, new))
    if form != Format.TABLE:
        terminal.table(as_rows(changes), form)
        return
    terminal.say(f"{'Nothing' if changes.is_empty else 'What'} changed from run {old} to run {new}.")
    for line in describe_scope(changes):
        terminal.say(line)
    for listing in listings(changes, _SHOWN):
        terminal.say(f"\n{listing.title}")
        terminal.grid(listing.headings, listing.numeric, listing.rows)
        if listing.total > len(listing.rows):
            terminal.say(f"These are the {len(listing.rows)} largest of {listing.total:,}. --format csv gives all.")
