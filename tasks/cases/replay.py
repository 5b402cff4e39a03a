"""One case of a backtest, night after night."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from rollplan.checks.fit import check_fit
from rollplan.checks.hedging import check_hedge
from rollplan.data.arrays.problem import build_problem
from rollplan.data.arrays.results import step_rows
from rollplan.data.tables.figures import counted
from rollplan.data.tables.findings import InputError, refuse_if_blocked
from rollplan.data.tables.project import Inputs
from rollplan.data.what_if.backtest.covers import with_cover
from rollplan.data.what_if.backtest.forecasts import Forecast
from rollplan.data.what_if.backtest.nights import night_of, with_last
from rollplan.data.what_if.backtest.results import outcome_of
from rollplan.data.what_if.backtest.room import with_room
from rollplan.data.what_if.backtest.span import Span
from rollplan.data.what_if.backtest.world import World
from rollplan.data.what_if.comparison import Outcome
from rollplan.models.plan import NoPlanError, NoPlanInTimeError
from rollplan.models.problem import Problem
from rollplan.models.step import Step
from rollplan.tasks.cases.jobs import failed_audit
from rollplan.tasks.watchdog import Solver, SolverError


def replay_case(
    inputs: Inputs, span: Span, forecasts: Sequence[Forecast], cover: float | None, solver: Solver
) -> Outcome:
    """Plans, audits and carries out each night of the span. There is a forecast for each."""
    world, solves, unhedged = World(inputs, span), [], 0
    last: tuple[Inputs, dict[str, pl.DataFrame]] | None = None
    for forecast in forecasts:
        night = night_of(inputs, forecast, looks_back=inputs.settings.hedge)
        night = world.opening(with_cover(night, cover) if cover else night)
        night = with_last(night, *last) if last else night
        when = f"It stopped on the night of {night.calendar.first}."
        try:
            night, problem, step = _planned(night, solver)
        except InputError as error:
            return Outcome("bad_input", error.problems)
        except (NoPlanError, SolverError) as error:
            return Outcome("no_plan" if isinstance(error, NoPlanError) else "failed", (when, str(error)))
        rows = step_rows(problem, night.calendar, step)
        if failed := failed_audit(night, rows):
            return replace(failed, notes=(when, *failed.notes))
        world.carry_out(problem, step.plan, rows)
        solves.append(rows["solves"])
        last, unhedged = (night, rows), unhedged + (problem.errors is None and bool(problem.demand.quantity.size))
    notes = _hedge_notes(night, problem, unhedged, len(forecasts)) if inputs.settings.hedge else ()
    return outcome_of(world, pl.concat(solves), list(notes))


def _hedge_notes(night: Inputs, problem: Problem, unhedged: int, nights: int) -> Iterator[str]:
    """Of the last night. A `deviation` belongs to today's demand, so it is no remedy here."""
    if unhedged:
        tables = "history" if night.settings.forecast == "auto" else "history and forecasts"
        yield (
            f"On {unhedged} of {counted(nights, 'night')}, too few past errors were known, so the plan took the "
            f"forecast as certain. Add older rows to {tables}, or give a later --from."
        )
    yield from (found.detail for found in check_hedge(night, problem) if found.table == "costs")


def _planned(night: Inputs, solver: Solver) -> tuple[Inputs, Problem, Step]:
    """Gives also the inputs that were planned, which have more room if the real stock needed it."""
    problem, opening = build_problem(night)
    refuse_if_blocked(check_fit(night, problem, opening))

    def solved(inputs: Inputs) -> tuple[Inputs, Problem, Step]:
        own = problem if inputs is night else build_problem(inputs)[0]
        solver.load(own)
        return inputs, own, solver.advance(opening)

    try:
        return solved(with_room(night, problem, opening, anywhere=False))
    except NoPlanError as error:
        roomy = with_room(night, problem, opening, anywhere=True)
        if roomy is night or isinstance(error, NoPlanInTimeError):
            raise
    return solved(roomy)
