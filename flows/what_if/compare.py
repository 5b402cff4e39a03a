"""Policies or scenarios, each planned whole."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, count

from rollplan.checks.drift import only_warning
from rollplan.data.tables.project import Inputs
from rollplan.data.what_if.comparison import PLANNED, Comparison, Outcome, side_by_side
from rollplan.data.what_if.scenarios import BASE, read_scenarios
from rollplan.data.what_if.window import cost_of_window, whole_calendar
from rollplan.flows.what_if.cases import Case, forecast_and_change, gather, policy_cases, refusal, scenario_cases
from rollplan.tasks.cases.jobs import FanOut, Job, plan_case
from rollplan.tasks.run import Run
from rollplan.tasks.step import Runner
from rollplan.tasks.steps.check import check_drift, check_tables
from rollplan.tasks.steps.compare import store_comparison
from rollplan.tasks.steps.forecast import forecast_if_auto
from rollplan.tasks.steps.ingest import read
from rollplan.tasks.story import Rows, show

WHOLE = "whole calendar"


def compare(run: Run, do: Runner, fan_out: FanOut, policies: bool = False, only: Collection[str] = ()) -> Comparison:
    """The base and the scenarios, or `only` those named. The policies if asked for, or if there is no scenario.

    With no `only`, a project that rolls a `window` gets a last case, which plans its whole calendar in one solve.
    """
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
    rolling = next((case for case in (cases[:1] if scenarios else cases) if case.policy == "lookahead"), None)
    yardstick = None if only else _yardstick(rolling, cases)
    cases += [yardstick] if yardstick else []
    outcomes: dict[str, Outcome] = {}

    def jobs() -> Iterator[Job[Outcome]]:
        for case in cases:
            if refused := refusal(run, case, base, do):
                outcomes[case.name] = refused
            elif isinstance(case.inputs, Inputs):
                do.announce(f"solve {case.name}")
                yield Job(case.name, partial(plan_case, case.inputs))

    gather(outcomes, jobs(), len(cases), do, fan_out)
    if rolling and yardstick:
        assert isinstance(rolling.inputs, Inputs)
        whole = outcomes[yardstick.name]
        said = cost_of_window(rolling.inputs, outcomes[rolling.name], whole)
        outcomes[yardstick.name] = replace(whole, notes=(*said, *whole.notes), explained_against=rolling.name)
    rows = [
        (case.name, case.policy, replace(outcomes[case.name], notes=(*outcomes[case.name].notes, *case.notes)))
        for case in cases
    ]
    comparison = replace(
        side_by_side(rows, base.calendar, run.warnings), yardstick=yardstick.name if yardstick else None
    )
    title = ". ".join(filter(None, [f"The cases of {run.project.resolve().name}", comparison.caveat]))
    show("comparison", lambda: Rows(title, comparison.cases))
    if any(outcomes[case.name].status in PLANNED for case in cases if case is not yardstick):
        calendars = {case.name: case.inputs.calendar for case in cases if isinstance(case.inputs, Inputs)}
        return do(store_comparison, run, comparison, base, calendars)
    return comparison


def _yardstick(rolling: Case | None, cases: Collection[Case]) -> Case | None:
    """A scenario keeps its name, even if it is ours."""
    if not (rolling and isinstance(rolling.inputs, Inputs) and (whole := whole_calendar(rolling.inputs))):
        return None
    taken = {case.name for case in cases}
    names = chain([WHOLE], (f"{WHOLE} {number}" for number in count(2)))
    return Case(next(name for name in names if name not in taken), rolling.policy, whole)
