"""Policies or scenarios, each planned whole."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial

from rollplan.checks.drift import only_warning
from rollplan.data.tables.project import Inputs
from rollplan.data.what_if.comparison import PLANNED, Comparison, Outcome, side_by_side
from rollplan.data.what_if.scenarios import BASE, read_scenarios
from rollplan.flows.what_if.cases import Case, forecast_and_change, gather, policy_cases, refusal, scenario_cases
from rollplan.tasks.cases.jobs import FanOut, Job, plan_case
from rollplan.tasks.run import Run
from rollplan.tasks.step import Runner
from rollplan.tasks.steps.check import check_drift, check_tables
from rollplan.tasks.steps.compare import store_comparison
from rollplan.tasks.steps.forecast import forecast_if_auto
from rollplan.tasks.steps.ingest import read
from rollplan.tasks.story import Rows, show


def compare(run: Run, do: Runner, fan_out: FanOut, policies: bool = False, only: Collection[str] = ()) -> Comparison:
    """The base and the scenarios, or `only` those named. The policies if asked for, or if there is no scenario."""
    scenarios = [] if policies else read_scenarios(run.project, run.overrides, only)
    files = do(read, run)
    do(check_tables, run, files)
    base = forecast_if_auto(run, files, do)[0]
    if base.calendar.size:
        do(check_drift, run, only_warning(base))
    if scenarios or only:
        change = forecast_and_change(run, do, (files, base))
        cases = [Case(BASE, base.settings.policy, base), *scenario_cases(run, files, scenarios, do, change)]
    else:
        cases = policy_cases(run, base, do)
    outcomes: dict[str, Outcome] = {}

    def jobs() -> Iterator[Job[Outcome]]:
        for case in cases:
            if refused := refusal(run, case, base, do):
                outcomes[case.name] = refused
            elif isinstance(case.inputs, Inputs):
                do.announce(f"solve {case.name}")
                yield Job(case.name, partial(plan_case, case.inputs))

    gather(outcomes, jobs(), len(cases), do, fan_out)
    rows = [
        (case.name, case.policy, replace(outcomes[case.name], notes=(*outcomes[case.name].notes, *case.notes)))
        for case in cases
    ]
    comparison = side_by_side(rows, base.calendar, run.warnings)
    show("comparison", lambda: Rows(f"The cases of {run.project.resolve().name}", comparison.cases))
    if any(outcome.status in PLANNED for outcome in outcomes.values()):
        calendars = {case.name: case.inputs.calendar for case in cases if isinstance(case.inputs, Inputs)}
        return do(store_comparison, run, comparison, base, calendars)
    return comparison
