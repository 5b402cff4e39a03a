"""The cases of a comparison, from the project to inputs that have been checked."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, fields, replace

from rollplan.checks.fit import check_fit
from rollplan.data.tables.findings import Finding, InputError
from rollplan.data.tables.project import Inputs
from rollplan.data.what_if.comparison import Outcome
from rollplan.data.what_if.scenarios import Scenario, changed, read_scenarios
from rollplan.models.policies import NAMES
from rollplan.models.problem import Rules
from rollplan.tasks.cases.jobs import FanOut, Job
from rollplan.tasks.run import Run
from rollplan.tasks.step import Runner
from rollplan.tasks.steps.check import check_preconditions, check_tables
from rollplan.tasks.steps.forecast import forecast_if_auto
from rollplan.tasks.steps.ingest import read
from rollplan.tasks.steps.solve import build_problem

Change = Callable[[Inputs, Scenario], tuple[Inputs, list[str]]]
_NO_PART_IN_READING = {"periods", "keep_runs", *(field.name for field in fields(Rules))} - {"whole_units", "hedge"}


@dataclass(frozen=True)
class Case:
    name: str
    policy: str
    inputs: Inputs | InputError
    notes: Sequence[str] = ()


def scenario_cases(
    run: Run, base: Inputs, scenarios: Collection[Scenario], do: Runner, change: Change = changed
) -> list[Case]:
    """Raises `InputError` with every entry that matches nothing. A table that cannot be read spoils only its case."""
    cases = []
    problems: list[str] = []
    for scenario in scenarios:
        name, policy = scenario.name, scenario.settings.policy
        inputs = replace(base, settings=scenario.settings)
        differing = {key for key, value in scenario.settings if value != getattr(base.settings, key)}
        if scenario.files or differing - _NO_PART_IN_READING or (differing and base.settings.forecast == "auto"):
            try:
                inputs = do(
                    read.of(name), replace(run, overrides=scenario.overrides, swapped=scenario.files, findings=[])
                )
            except InputError as error:
                cases.append(Case(name, policy, error))
                continue
        try:
            # With rows missing, a name that is right could seem to match nothing.
            whole = not any(finding.blocks for finding in inputs.findings)
            cases.append(Case(name, policy, *(change(inputs, scenario) if whole else (inputs, ()))))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return cases


def forecast_and_change(run: Run, do: Runner, *known: tuple[Inputs, Inputs]) -> Change:
    """A scale on `history` comes before the forecast, and one on `demand` after it.

    `known` are inputs before and after their forecast, which a scenario that leaves them alone need not repeat.
    """

    def change(inputs: Inputs, scenario: Scenario) -> tuple[Inputs, list[str]]:
        early = tuple(scale for scale in scenario.scales if scale.table == "history")
        late = tuple(scale for scale in scenario.scales if scale.table != "history")
        inputs = changed(inputs, replace(scenario, scales=early, closures=()))[0]
        alike = (new for old, new in known if old.tables is inputs.tables and old.settings == inputs.settings)
        inputs = next(alike, None) or forecast_if_auto(run, inputs, do, scenario.name)[0]
        return changed(inputs, replace(scenario, scales=late))

    return change


def policy_cases(run: Run, base: Inputs, do: Runner) -> list[Case]:
    """The policies that fit, the project's own first. A warning says why each other one does not."""
    if not base.calendar.size:
        raise InputError("The project has no demand, so no policy applies. Add [scenarios.NAME] to compare scenarios.")
    # A setting that the project's own policy does not use may be there for another.
    run.findings[:] = [found for found in run.findings if (found.check, found.table) != ("unused", "settings")]
    problem, opening = do(build_problem, run, base)
    cases = []
    for policy in sorted(NAMES, key=lambda name: name != base.settings.policy):
        inputs = replace(base, settings=base.settings.model_copy(update={"policy": policy}))
        fit = check_fit(inputs, replace(problem, rules=replace(problem.rules, policy=policy)), opening)
        # Each ends on the advice to choose another policy.
        if reasons := [
            finding.detail.rpartition(". Set policy to")[0] or finding.detail for finding in fit if finding.blocks
        ]:
            more = f" (and {len(reasons) - 1} more)" if len(reasons) > 1 else ""
            detail = f"{policy} is left out. {reasons[0].rstrip('.')}{more}."
            run.findings.append(Finding("policy", "settings", detail, "warning"))
        else:
            cases.append(Case(policy, policy, inputs))
    if not cases:
        raise InputError(
            "No policy fits the data.", *(found.detail for found in run.findings if found.check == "policy")
        )
    return cases


def refusal(run: Run, case: Case, base: Inputs, do: Runner, preconditions: bool = True) -> Outcome | None:
    """Checks a case whose base has passed its table checks. The run gains the warnings that it did not have."""
    if isinstance(case.inputs, InputError):
        return Outcome("bad_input", case.inputs.problems)
    inputs, own = case.inputs, Run(run.project, run.folder, run.overrides)
    try:
        if inputs.tables is not base.tables or inputs.settings != base.settings:
            do(check_tables.of(case.name), own, inputs)
        if preconditions and inputs.calendar.size:
            do(check_preconditions.of(case.name), own, inputs, *do(build_problem.of(case.name), own, inputs))
    except InputError as error:
        impossible = all(finding.check.startswith("condition") for finding in own.findings if finding.blocks)
        return Outcome("no_plan" if impossible else "bad_input", error.problems)
    known = {finding.detail for finding in run.findings}
    # A closure leaves rows unused, and so does another policy the settings of the project's own.
    expected = inputs.cut_off or inputs.settings.policy != base.settings.policy
    for finding in own.findings:
        if not finding.passed and finding.detail not in known and not (expected and finding.check == "unused"):
            shown = finding if case.inputs is base else replace(finding, detail=f"{case.name}: {finding.detail}")
            run.findings.append(shown)
    return None


def gather(outcomes: dict[str, Outcome], jobs: Iterable[Job[Outcome]], cases: int, do: Runner, fan_out: FanOut) -> None:
    """Adds the outcome of each job, as it ends. Those of the other cases may be added while the jobs are drawn."""
    do.periods = 0, cases
    with closing(fan_out(jobs)) as results:
        for name, outcome in results:
            outcomes[name] = outcome
            do.periods = len(outcomes), cases
            do.announce(f"solved {name}")


def check_scenarios(run: Run, base: Inputs, do: Runner) -> int:
    """Gives how many there are. That one leaves no plan is an answer, and so only a warning."""
    scenarios = read_scenarios(run.project, run.overrides)
    findings = []
    cases = scenario_cases(run, base, scenarios, do, forecast_and_change(run, do))
    for scenario, case in zip(scenarios, cases, strict=True):
        if refused := refusal(run, case, base, do):
            findings += [
                Finding(
                    "scenario", "", f"{scenario.place}: {note}", "warning" if refused.status == "no_plan" else "error"
                )
                for note in refused.notes
            ]
    run.found(findings)
    return len(scenarios)
