"""`rollplan compare` and `rollplan sensitivity`"""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from rollplan.cli import terminal
from rollplan.cli.options import Direct, Format, Formatted, Out, Overrides, Project, with_settings
from rollplan.data.tables.figures import significant

if TYPE_CHECKING:
    import polars as pl

    from rollplan.tasks.cases.jobs import FanOut
    from rollplan.tasks.run import Run
    from rollplan.tasks.step import Runner

T = TypeVar("T")
Dask = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Solve the cases on this Dask scheduler's cluster.")]
Policies = Annotated[bool, typer.Option("--policies", help="Compare the policies, even if there are scenarios.")]
Scenarios = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Compare only this scenario with the base. Can be repeated.")
]
Step = Annotated[str, typer.Option(metavar="SHARE", help="How far each input moves, as 5% or 0.05.")]
_WARNINGS_SHOWN = 12
_CASES_ACROSS = 6
_ALWAYS_SHOWN = (
    "status",
    "total_cost",
    "fill_rate",
    "expected_fill_rate",
    "backlog",
    "closing_stock",
    "seconds",
    "gap",
)


@with_settings
def compare(
    project: Project,
    out: Out = None,
    policies: Policies = False,
    scenario: Scenarios = None,
    direct: Direct = False,
    dask: Dask = None,
    form: Formatted = Format.TABLE,
    *,
    settings: Overrides,
) -> None:
    """Plan the scenarios side by side, or else every policy that fits. The published plan stays as it is."""
    from rollplan.data.publish.comparison import FILE
    from rollplan.data.tables.findings import InputError
    from rollplan.data.what_if.comparison import PLANNED
    from rollplan.flows.what_if.compare import compare
    from rollplan.tasks.run import Run, output_folder

    if policies and scenario:
        raise InputError("Give either --policies or --scenario. A scenario can set its own policy.")
    run = Run(project, output_folder(project, out), settings)
    comparison = analysed("compare", partial(compare, policies=policies, only=scenario or ()), run, direct, dask)
    cases = comparison.cases
    # The case that we add may be too large for one solve, and must not change what a script sees in the exit status.
    asked = cases.remove(name=comparison.yardstick) if comparison.yardstick else cases
    warn(comparison.warnings)
    if form == Format.TABLE:
        _across(cases)
        if comparison.caveat:
            terminal.say(f"\n{comparison.caveat}")
        say_notes(cases)
    else:
        terminal.table(cases, form)
    if form == Format.TABLE and asked["status"].is_in(PLANNED).any():
        terminal.say(f"\nStored in {run.folder.path / FILE}")
    exit_by(asked, f" besides {comparison.yardstick}" if cases["total_cost"].count() else "")


@with_settings
def sensitivity(
    project: Project,
    out: Out = None,
    step: Step = "1%",
    direct: Direct = False,
    dask: Dask = None,
    form: Formatted = Format.TABLE,
    *,
    settings: Overrides,
) -> None:
    """Show the first solve's objective as each of eight inputs moves up and down. Nothing is written."""
    from rollplan.flows.what_if.sensitivity import sensitivity
    from rollplan.tasks.run import Run, output_folder

    run = Run(project, output_folder(project, out), settings)
    found = analysed("sensitivity", partial(sensitivity, step=_share(step)), run, direct, dask)
    warn(found.warnings)
    if form != Format.TABLE:
        terminal.table(found.rows, form)
        return
    terminal.say(f"The solve for period {found.period} has an objective of {found.base.objective:,.3f}.\n")
    rows = []
    for name, change, objective, difference, note in found.rows.iter_rows():
        figures = ["", ""] if objective is None else [f"{objective:,.3f}", f"{difference:+z,.3f}"]
        rows.append([name, f"{significant(100 * change, 9, '+')}%", *figures, note or ""])
    terminal.grid(found.rows.columns, [False, True, True, True, False], rows)


def analysed(name: str, analysis: Callable[[Run, Runner, FanOut], T], run: Run, direct: bool, dask: str | None) -> T:
    from rollplan.api import analyse

    with terminal.progress_bar("cases") as progress:
        return analyse(name, analysis, run, direct, dask, progress)


def exit_by(cases: pl.DataFrame, besides: str = "") -> None:
    """Ends with an error if a case failed, or if none has a plan."""
    from rollplan.data.what_if.comparison import PLANNED

    statuses = set(cases["status"])
    if "failed" in statuses:
        terminal.error("A case failed. Its note says why.")
        raise typer.Exit(1)
    if statuses.isdisjoint(PLANNED):
        terminal.error(f"No case{besides} has a plan, so nothing was stored.")
        raise typer.Exit(3 if "no_plan" in statuses else 2)


def _share(text: str) -> Fraction:
    """Exact, so that a half is known for one when it is rounded."""
    from rollplan.data.tables.findings import InputError

    written = re.fullmatch(r"([0-9]{0,3}\.[0-9]{1,6}|[0-9]{1,3}) ?(%?)", text.strip())
    share = Fraction(written[1]) / (100 if written[2] else 1) if written else Fraction(0)
    if not 0 < share < 1:
        raise InputError(f'--step cannot be "{text}". Give a share above 0 and below 100%, such as 5% or 0.05.')
    return share


def warn(warnings: Sequence[str]) -> None:
    hidden = len(warnings) - _WARNINGS_SHOWN
    more = [f"{hidden} more. `rollplan check` lists those of the project and its scenarios."] if hidden > 0 else []
    terminal.warn([*warnings[:_WARNINGS_SHOWN], *more], limit=None)


def _across(cases: pl.DataFrame) -> None:
    """A column for each case, without the figures that are 0 or the same text in all of them."""

    def tells(column: pl.Series) -> bool:
        if column.name in _ALWAYS_SHOWN:
            return bool(column.count())
        return bool((column != 0).any()) if column.dtype.is_numeric() else column.drop_nulls().n_unique() > 1

    shown = [column.name for column in cases.drop("name", "note", "compared") if tells(column)]
    if "fill_rate" in shown:
        after = shown.index("fill_rate") + 1
        service = [name for name in ("expected_fill_rate", "late", "periods_late") if name in shown]
        shown = list(dict.fromkeys([*shown[:after], *service, *shown[after:]]))
    if cases["policy"].equals(cases["name"]) and "policy" in shown:
        shown.remove("policy")
    for index, some in enumerate(cases.iter_slices(_CASES_ACROSS)):
        if index:
            terminal.say("")
        rows = ([name.replace("_", " "), *(terminal.cell(name, value) for value in some[name])] for name in shown)
        terminal.grid(["", *some["name"]], [False, *[True] * len(some)], rows)


def say_notes(cases: pl.DataFrame) -> None:
    for name, note in cases.drop_nulls("note").select("name", "note").iter_rows():
        terminal.say(f"\n{name}:\n{textwrap.indent(note, '  ')}")
