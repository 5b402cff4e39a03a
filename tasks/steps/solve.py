"""Building the problem and planning it."""

from __future__ import annotations

from dataclasses import replace

import polars as pl

from rollplan.checks.frozen import check_frozen
from rollplan.checks.hedging import check_service_levels, has_service_levels
from rollplan.checks.spans import periods
from rollplan.checks.wording import Row
from rollplan.data.arrays import problem as problems
from rollplan.data.arrays import replenishment
from rollplan.data.arrays.costs import supply_cost_rows
from rollplan.data.arrays.cover import fill_cover
from rollplan.data.arrays.itemised import itemised_rows
from rollplan.data.arrays.reasons.lateness import lateness
from rollplan.data.arrays.reasons.shortages import shortage_rows
from rollplan.data.arrays.results import periods_unseen
from rollplan.data.tables.figures import counted, number, rough_percent, significant
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import Inputs
from rollplan.data.warehouse import StoredRun
from rollplan.models.plan import State
from rollplan.models.problem import Problem, Rules
from rollplan.tasks.run import RecordedRun, Run
from rollplan.tasks.step import step
from rollplan.tasks.story import lines, say
from rollplan.tasks.watchdog import Solver


@step("build")
def build_problem(run: Run, inputs: Inputs) -> tuple[Problem, State]:
    problem, opening = problems.build_problem(inputs)
    say(lambda: lines.network(problem))
    return problem, opening


@step("solve")
def solve(run: RecordedRun, inputs: Inputs, problem: Problem, solver: Solver, opening: State) -> State:
    """Plans one window, and records it while the next is solved. Gives the state that opens the next."""
    solved = solver.advance(opening)
    if is_last := solved.closing.period >= problem.committed.stop:
        # The rows of a large plan need its memory.
        solver.close()
    else:
        solver.begin(solved.closing)
    run.add(itemised_rows(problem, inputs.calendar, opening, solved))
    rolls = periods_unseen(problem, problem.committed.start) > 0
    if is_last:
        with run.timed("record"):
            run.save()
        run.found([*_cut_short(inputs, run.stored, rolls), *check_frozen(inputs, run.stored)])
        if has_service_levels(inputs):
            run.found(list(check_service_levels(inputs, run.stored.result("buffers"))))
    say(lambda: lines.solve(solved, rolls))
    return solved.closing


@step("solve")
def give_up_last_plan(run: RecordedRun, problem: Problem, stuck: State, tables: set[str]) -> Problem:
    """A rolling window cannot see all that follows from keeping the last plan. `tables` hold the periods so far."""
    assert problem.last is not None
    with run.timed("record"):
        run.save()
        for table in tables:
            run.stored.drop_result(table)
    detail = (
        f"Staying close to the last plan left no plan for period {problem.periods[stuck.period]}, "
        "so every period was planned again with no regard to it."
    )
    if problem.rules.frozen or problem.rules.steady:
        run.found([Finding("last plan", "solves", detail, "warning")])
    say(lambda: "every period is planned again")
    return replace(problem, last=replace(problem.last, is_given_up=True))


def _cut_short(inputs: Inputs, stored: StoredRun, rolls: bool) -> list[Finding]:
    """One warning for all the solves that ended with no proof. The least proven of them gives the figures."""
    solves = stored.result("solves", "status = 'time_limit'")
    if solves.is_empty():
        return []
    doubt = (pl.col("shortage") - pl.col("shortage_bound")).fill_null(0)
    worst = solves.sort(doubt, "gap", "period", descending=[True, True, False]).row(0, named=True)
    limit = inputs.settings.time_limit
    ending, remedy = f"reached its time limit of {number(limit)} s", " Raise `time_limit` for a better one."
    if worst["seconds"] < limit / 2:
        rules = Rules(policy=inputs.settings.policy, window=inputs.settings.window)
        ending = "could prove no more"
        remedy = " A shorter `window` lets it search further." if rules.may_shorten_window else ""
    scope = " That gap is of its window, not of the whole plan." * rolls
    detail = f"The solve for period {worst['period']} {ending}. Its best plan is kept{_proof(worst)}.{scope}{remedy}"
    if len(solves) > 1:
        when = periods(inputs.calendar, solves.select(inputs.calendar.positions(pl.col("period"))).to_series())
        detail += f" It is the least proven of the solves that stopped early, in {when}."
    if len(short := stored.result("inventory", "backlog + lost > 0")):
        ranked = stored.result("priorities", "backlog + lost > 0")
        detail += f" The whole plan has {lateness(short, stored.result('kpis'), ranked)}."
        if inputs.settings.fair_share:
            detail += " `fair_share` is not proven either: the shortage may be spread unevenly."
    return [Finding("time_limit", "solves", detail, "warning", period=worst["period"])]


def _proof(solved: Row) -> str:
    gap = f"a proven gap of {significant(100 * solved['gap'], 3)}%"
    shortage, least = solved["shortage"], solved["shortage_bound"]
    if least is None or not shortage:
        return f", with {gap}"
    if round(shortage - least, 2) == 0:
        return f". No plan has less shortage, and its cost has {gap}"
    proven = f"Only {rough_percent(least / shortage)}" if least else "None"
    return f". {proven} of its shortage is proven unavoidable. Among plans no more short, it has {gap}"


@step("record")
def complete_figures(run: RecordedRun, inputs: Inputs) -> None:
    """Adds what no single solve can give: the costs of supply, and the periods of cover."""
    supply_costs = supply_cost_rows(inputs)
    run.add({"plan_costs": supply_costs})
    with run.folder.history.database.writing():
        run.save()
        fill_cover(inputs, run.stored)
    say(lambda: f"periods of cover, and {counted(len(supply_costs), 'row')} of supply costs")


@step("explain")
def explain_shortages(run: RecordedRun, inputs: Inputs, problem: Problem, opening: State) -> None:
    with run.timed("record"):
        run.save()
    reasons = []
    for rows in shortage_rows(problem, opening, inputs.calendar, run.stored):
        run.add({"shortages": rows})
        reasons.append(rows.select("reason", "quantity"))
    say(lambda: lines.shortages(reasons))


@step("solve")
def plan_replenishment(run: RecordedRun, inputs: Inputs) -> None:
    rows = replenishment.plan_replenishment(inputs)
    run.add({"replenishment": rows})
    say(lambda: lines.replenishment(rows))
