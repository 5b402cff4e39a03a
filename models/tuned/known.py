"""From the plan of another method or an earlier night to the values of a model, for a search to start from."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.plan import Plan
from rollplan.models.standstill import as_it_stands
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.formulation.switches import shipped_of, switches_of
from rollplan.models.tuned.pricing.reach import repairs_by_prices
from rollplan.models.tuned.program import Program
from rollplan.models.tuned.solver.goal import Goal, OutOfTimeError
from rollplan.models.tuned.solver.optimum import Optimiser
from rollplan.models.tuned.solver.relaxation import Relaxation

_RELUCTANCE = 1000
"""How many times as dear a truck or a setup is made if the last plan did not have it."""
_REPAIR_SHARE, _PRICED_SHARE = 0.3, 0.8
"""The most of the time that the repair may take. With a price on change, it is seldom far from the best plan."""


def values_of(model: Model, plan: Plan, goal: Goal) -> Floats | None:
    """The plan's shipments and runs, with the stock that suits them best. None if the model does not allow them."""
    window, network = model.window, model.network
    settings = switches_of(window, network, plan) | {
        "shipped": shipped_of(window.problem, network, plan),
        "made": plan.made,
    }
    settings["spilled"] = np.zeros(model.goods.spilled.where.shape)
    program = model.program.without_implied()
    for name in settings.keys() & model.columns.keys():
        program = program.fixing(model.columns[name].numbers, model.columns[name].pick(settings[name]))
    if window.problem.rules.service == "first":
        program = replace(program, cost=program.weighted())
    relaxation = Relaxation(program, goal)
    with suppress(OutOfTimeError):
        if relaxation.solve():
            return np.where(program.whole, np.round(relaxation.values), relaxation.values)
    return None


def near_last_plan(model: Model, goal: Goal) -> Floats | None:
    """The last plan, repaired: its trucks and setups with tonight's quantities, and more only where they must be."""
    window, network, program = model.window, model.network, model.program
    problem, periods, last = window.problem, window.periods, window.problem.last
    if last is None or not program.switches.any():
        return None
    counts = (np.isin(periods, last.periods) & ~np.isin(periods, window.closed))[:, None]
    if not counts.any():
        return None
    plan = as_it_stands(window, network, last)
    # A period that is new is fed from the last ones that the plan had, by trucks and setups of its own.
    steps, shared = np.arange(len(periods))[:, None], last.during(periods)
    lead_time = sum((each.ends - steps).max(initial=0) for each in (model.goods.routes, model.goods.runs))
    settled = counts & (steps + periods.start < shared.stop - (lead_time + 2) * (shared.stop < periods.stop))
    lower, cost = program.lower.copy(), program.weighted() if problem.rules.service == "first" else program.cost.copy()
    for name, setting in switches_of(window, network, plan).items():
        if (block := model.columns.get(name)) is not None and not name.endswith("tier"):
            lower[block.span] = np.minimum(block.pick(setting * counts), program.upper[block.span])
            cost[block.span] *= block.pick(np.where(settled, _RELUCTANCE, 1))
    brief = Goal(goal.gap, goal.sharing(_PRICED_SHARE if window.change else _REPAIR_SHARE).deadline, nodes=1)
    program = replace(program, lower=lower, cost=cost)
    if repairs_by_prices(problem, len(cost)) and (model.goods.is_whole.all() or not problem.rules.whole_units):
        values = _by_prices(model, program, brief)
    else:
        repair = Optimiser(program, brief)
        repair.begin(brief)
        values = repair.best.values
    return None if values is None or model.spills(values) else values


def _by_prices(model: Model, program: Program, goal: Goal) -> Floats | None:
    """The old trucks are nearly full, which makes the simplex method take many times as long as on the model itself."""
    from rollplan.models.tuned.pricing.rounds import rounds_of

    rounds = rounds_of(model, replace(goal.sharing(0.6), gap=0.01 if model.window.change else 1), program)
    rounds.run(patience=1)
    return rounds.values
