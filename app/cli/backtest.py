"""`rollplan backtest`"""

from __future__ import annotations

from functools import partial
from typing import Annotated

import typer

from rollplan.cli import terminal
from rollplan.cli.options import Direct, Format, Formatted, Out, Overrides, Project, with_settings
from rollplan.cli.what_if import Dask, analysed, exit_by, say_notes, warn

First = Annotated[str | None, typer.Option("--from", metavar="PERIOD", help="The first period that counts.")]
Periods = Annotated[int | None, typer.Option(metavar="N", help="How many periods count.  [default: up to 24]")]
WarmUp = Annotated[
    int | None, typer.Option(metavar="N", help="Periods before those, from empty stock.  [default: one window]")
]
Covers = Annotated[
    list[float] | None,
    typer.Option(metavar="SHARE", help="A fixed cover, as a share of a period's forecast. Can be repeated."),
]
Cases = Annotated[list[str] | None, typer.Option(metavar="NAME", help="Replay only this case. Can be repeated.")]


@with_settings
def backtest(
    project: Project,
    out: Out = None,
    first: First = None,
    periods: Periods = None,
    warm_up: WarmUp = None,
    cover: Covers = None,
    case: Cases = None,
    direct: Direct = False,
    dask: Dask = None,
    form: Formatted = Format.TABLE,
    *,
    settings: Overrides,
) -> None:
    """Replay past periods in several ways, and show what each would have cost. The published plan stays as it is."""
    from rollplan.data.publish.comparison import BACKTEST_FILE, BACKTEST_PAGE
    from rollplan.data.views.backtest import overview, scope, verdict
    from rollplan.flows.what_if.backtest import Asked, backtest
    from rollplan.tasks.run import Run, output_folder

    run = Run(project, output_folder(project, out), settings)
    asked = Asked(first, periods, warm_up, cover or None, case or ())
    found = analysed("backtest", partial(backtest, asked=asked), run, direct, dask)
    warn(found.warnings)
    if form == Format.TABLE:
        rows = overview(found.cases)
        terminal.say(f"{scope(found.cases)}\n")
        terminal.grid(rows.headings, rows.numeric, rows.rows)
        say_notes(found.cases)
        if len(found.kpis):
            terminal.say(f"\n{verdict(found.cases)[0]}")
            terminal.say(f"Stored in {found.out / BACKTEST_FILE}, with a chart in {found.out / BACKTEST_PAGE}")
    else:
        terminal.table(found.cases, form)
    exit_by(found.cases)
