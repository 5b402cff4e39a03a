"""`rollplan run`"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from rollplan.cli import terminal
from rollplan.cli.options import Direct, Out, Overrides, Project, with_settings

if TYPE_CHECKING:
    from rollplan.data.publish.result import Result


@with_settings
def run(project: Project, out: Out = None, direct: Direct = False, *, settings: Overrides) -> None:
    """Check, plan, audit and publish. An option overrides the setting in rollplan.toml."""
    with terminal.progress_bar() as progress:
        from rollplan.api import run_with_progress

        result = run_with_progress(project, out, direct, settings, progress)
    terminal.warn(result.warnings)
    terminal.say(f"Published run {result.run_id}")
    for label, value in _summary(result):
        terminal.say(f"  {label:<14}{value}")


def _summary(result: Result) -> Iterator[tuple[str, str]]:
    totals = result.runs.filter(run_id=result.run_id).row(0, named=True)
    if len(result.kpis):
        yield "Periods", f"{totals['first_period']} to {totals['last_period']} ({len(result.kpis)})"
        yield "Cost", f"{totals['total_cost']:,.2f}"
        yield "Fill rate", terminal.percent(totals["fill_rate"])
        yield "Proven gap", terminal.percent(totals["gap"])
    if len(result.replenishment):
        families = result.replenishment.unique("family")
        yield "Replenishment", f"{families['family_cost'].sum():,.2f} per unit of time"
    yield "Warnings", str(len(result.warnings))
    yield "Results", str(result.out)
