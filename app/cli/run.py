"""`rollplan run`"""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING

from rollplan.cli import terminal
from rollplan.cli.options import Direct, Out, Overrides, Project, with_settings
from rollplan.data.tables.figures import amount, counted, rough_percent

if TYPE_CHECKING:
    from rollplan.data.publish.result import Result

_SHOWN = 3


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
    from rollplan.data.views.proof import gap_scope, shortage_in_doubt

    totals = result.runs.filter(run_id=result.run_id).row(0, named=True)
    if len(result.kpis):
        yield "Periods", f"{totals['first_period']} to {totals['last_period']} ({len(result.kpis)})"
        yield "Cost", f"{totals['total_cost']:,.2f}"
        yield "Fill rate", terminal.percent(totals["fill_rate"])
        yield from _expected(result)
        yield "Proven gap", " ".join(filter(None, [terminal.percent(totals["gap"]), gap_scope(result.solves)]))
        if doubt := shortage_in_doubt(result.solves):
            yield "Not proven", doubt
        yield from _service(result)
        yield from _limits(result)
        yield from _work(result)
    if len(result.replenishment):
        families = result.replenishment.unique("family")
        yield "Replenishment", f"{families['family_cost'].sum():,.2f} per unit of time"
    yield "Warnings", str(len(result.warnings))
    yield "Results", str(result.out)


def _expected(result: Result) -> Iterator[tuple[str, str]]:
    from rollplan.data.tables.expected import expected_fill_rate
    from rollplan.data.views.expected import weakest

    if (rate := expected_fill_rate(result.kpis)) is not None:
        yield "Expected fill", f"{terminal.percent(rate)}, given the forecast's error"
        if lowest := weakest(result.buffers):
            yield "Most at risk", lowest


def _service(result: Result) -> Iterator[tuple[str, str]]:
    """How much is short, who goes short, and the largest causes."""
    from rollplan.data.arrays.reasons.lateness import lateness
    from rollplan.data.views import service
    from rollplan.data.views.causes import causes, named

    if len(result.shortages):
        short = lateness(result.inventory, result.kpis, result.priorities)
        yield "Short", f"{short}" + (f", and {amount(short.owed)} still owed at the end" if short.owed else "")
        if worst := service.worst_served(service.by_site(result.inventory, result.kpis, result.priorities)):
            yield "Worst served", worst
    if priorities := service.priorities_served(service.by_priority(result.priorities)):
        yield "By priority", priorities
    for cause in causes(result.shortages).head(_SHOWN).iter_rows(named=True):
        yield "Held back by", f"{named(cause)} ({rough_percent(cause['share'])})"


def _limits(result: Result) -> Iterator[tuple[str, str]]:
    """The limits that are worth most, the fullest, and the overtime."""
    import polars as pl

    from rollplan.data.views.resources import by_resource

    settings = json.loads(result.runs.filter(run_id=result.run_id)["settings"].item())
    noun, of = ("lost unit", "") if settings["on_shortage"] == "lost" else ("unit-period", " of delay")
    worth = "shortage_avoided", "cost_saved"
    limits = result.bottlenecks.fill_null(0).filter(pl.any_horizontal(pl.col(worth) > 0))
    dearest = limits.sort(worth, descending=True, maintain_order=True).unique(["kind", "name"], maintain_order=True)
    for limit in dearest.head(_SHOWN).iter_rows(named=True):
        avoided, saved = (limit[column] for column in worth)
        gain = f"avoids {counted(avoided, noun)}{of}" if avoided > 0 else f"saves {amount(saved)}"
        yield "Bottleneck", f"{limit['name']} ({limit['kind']}): one more unit in period {limit['period']} {gain}"
    if len(result.utilisation.drop_nulls("utilisation")):
        fullest = result.utilisation.group_by("kind", "name").agg(pl.mean("utilisation")).drop_nulls()
        kind, name, share = fullest.sort(-pl.col("utilisation"), "name").row(0)
        above = {"resource": ", with overtime", "storage": ", with rented space"}.get(kind, "") * (share > 1 + 1e-9)
        yield "Fullest", f"{name} ({kind}): {share:.0%} on average{above}"
    for row in by_resource(result.utilisation).drop_nulls("overtime").head(_SHOWN).iter_rows(named=True):
        periods = counted(row["periods_with_overtime"], "period")
        yield "Overtime", f"{row['resource']}: {amount(row['overtime'])} above its capacity, in {periods}"


def _work(result: Result) -> Iterator[tuple[str, str]]:
    """The loads, and what must be ordered or started in the first period."""
    from rollplan.data.views.now import starting_now

    if boxes := result.loads["containers"].sum():
        yield "Loads", f"{len(result.loads):,}, with {boxes:,} containers"
    if len(runs := starting_now(result.production, result.kpis)):
        site, process, quantity, ready = runs.row(0)
        more = f", and {len(runs) - 1:,} more" if len(runs) > 1 else ""
        yield "Start now", f"{process} at {site} ({amount(quantity)}, ready in period {ready}){more}"
