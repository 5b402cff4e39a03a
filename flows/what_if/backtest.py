"""Past periods, replayed in several ways."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial

from rollplan.data.tables.figures import number
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.project import Inputs
from rollplan.data.what_if.backtest.covers import checked_shares, suitable_shares
from rollplan.data.what_if.backtest.forecasts import Forecast
from rollplan.data.what_if.backtest.nights import forecast_alike, foreseen, night_of, with_settings, without_buffers
from rollplan.data.what_if.backtest.results import Backtest, Way, side_by_side
from rollplan.data.what_if.backtest.rewinding import changed_back, rewound
from rollplan.data.what_if.backtest.span import Span, check_span, span_of
from rollplan.data.what_if.comparison import Outcome
from rollplan.data.what_if.scenarios import BASE, Scenario, read_scenarios
from rollplan.data.what_if.scenarios.definition import unknown
from rollplan.flows.what_if.cases import Case, gather, refusal, scenario_cases
from rollplan.tasks.cases.jobs import FanOut, Job
from rollplan.tasks.cases.replay import replay_case
from rollplan.tasks.run import Run
from rollplan.tasks.step import Runner
from rollplan.tasks.steps.backtest import forecast_nights, store_backtest
from rollplan.tasks.steps.check import check_tables
from rollplan.tasks.steps.ingest import read
from rollplan.tasks.story import Rows, show

CERTAIN, FORESIGHT = Way("certain", "certain"), Way("foresight", "foresight")
_OF_TODAY = ("demand", "stock", "firm_shipments", "firm_production")
"""Their warnings do not bear on the past."""


@dataclass(frozen=True)
class Asked:
    """What is None follows from the data."""

    first: object = None
    periods: int | None = None
    warm_up: int | None = None
    covers: Collection[float] | None = None
    only: Collection[str] = ()


def backtest(run: Run, do: Runner, fan_out: FanOut, asked: Asked) -> Backtest:
    # Today's opening plays no part, and `overdue = "keep"` would move past supply to today.
    run = replace(run, overrides={**run.overrides, "opening": "stock", "overdue": "history"}, looks_back=True)
    shares = None if asked.covers is None else checked_shares(asked.covers)
    scenarios = read_scenarios(run.project, run.overrides)
    today = do(read, run)
    do(check_tables, run, today)
    span = span_of(today, asked.first, asked.periods, asked.warm_up)
    base, findings = rewound(today, span.nights)
    run.found(findings)
    forecasts = do(forecast_nights, run, base, span.nights)
    if shares is None:
        shares = suitable_shares(night_of(base, forecasts[0], looks_back=True))
    ways = _ways(shares, scenarios, asked.only)
    scenarios = [scenario for scenario in scenarios if Way(scenario.name, "scenario") in ways]
    changed = scenario_cases(run, today, scenarios, do, partial(changed_back, nights=span.nights))
    cases = {case.name: case for case in changed}
    plain = without_buffers(base)
    # A project with no hedge and no safety stock takes its forecast as certain, so one replay serves for both.
    twins = {CERTAIN.name: BASE} if plain is base and Way(BASE, "base") in ways else {}
    outcomes: dict[str, Outcome] = {}

    def work(way: Way) -> tuple[Inputs, list[Forecast]] | Outcome:
        match way.kind:
            case "base":
                return base, forecasts
            case "certain":
                return plain, forecasts
            case "cover":
                return with_settings(plain, policy="lookahead"), forecasts
            case "foresight":
                return plain, [foreseen(base, forecast) for forecast in forecasts]
            case "scenario":
                return _scenario(run, cases[way.name], today, span, forecasts, do)

    def jobs() -> Iterator[Job[Outcome]]:
        for way in (way for way in ways if way.name not in twins):
            if isinstance(given := work(way), Outcome):
                outcomes[way.name] = given
                continue
            inputs, own = given
            own = own if inputs.settings.hedge else [replace(forecast, expected=None) for forecast in own]
            do.announce(f"solve {way.name}")
            yield Job(way.name, partial(replay_case, inputs, span, own, way.cover))

    gather(outcomes, jobs(), sum(way.name not in twins for way in ways), do, fan_out)
    for name, case in cases.items():
        outcomes[name] = replace(outcomes[name], notes=(*outcomes[name].notes, *case.notes))
    run.findings[:] = [finding for finding in run.findings if finding.table not in _OF_TODAY]
    rows = [(way, outcomes[twins.get(way.name, way.name)]) for way in ways]
    found = side_by_side(rows, span, run.warnings, run.folder.path)
    show(
        "backtest",
        lambda: Rows(f"The backtest of {run.project.resolve().name}. Status and gap are of each solve", found.cases),
    )
    return do(store_backtest, run, found, today) if len(found.kpis) else found


def _ways(shares: Collection[float], scenarios: Collection[Scenario], only: Collection[str]) -> list[Way]:
    ours = [Way(BASE, "base"), CERTAIN, *(Way(f"cover {number(share)}", "cover", share) for share in shares)]
    taken = {way.name for way in (*ours, FORESIGHT)}
    problems = [
        f"{scenario.place}: give it another name. A backtest has a case of that name."
        for scenario in scenarios
        if scenario.name in taken
    ]
    ways = {way.name: way for way in (*ours, *(Way(each.name, "scenario") for each in scenarios), FORESIGHT)}
    if problems := problems + [f"--case: {unknown('case', name, ways)}" for name in only if name not in ways]:
        raise InputError(*problems)
    return [way for way in ways.values() if way.name in only or not only]


def _scenario(
    run: Run, case: Case, base: Inputs, span: Span, forecasts: list[Forecast], do: Runner
) -> tuple[Inputs, list[Forecast]] | Outcome:
    """`forecasts` are those of the base."""
    known = len(run.findings)
    if refused := refusal(run, case, base, do, preconditions=False):
        return refused
    # A scale on past periods leaves rows that today's calendar has no use for.
    run.findings[known:] = [finding for finding in run.findings[known:] if finding.check != "calendar"]
    assert isinstance(case.inputs, Inputs)
    try:
        check_span(case.inputs, span)
        if not forecast_alike(case.inputs, base):
            forecasts = do(forecast_nights.of(case.name), run, case.inputs, span.nights)
    except InputError as error:
        return Outcome("bad_input", error.problems)
    return case.inputs, forecasts
