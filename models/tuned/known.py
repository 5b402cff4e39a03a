"""From a plan that another method found to the values of a model, so that a search can start from it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.plan import Plan
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.formulation.switches import shipped_of, switches_of
from rollplan.models.tuned.solver.goal import Goal, OutOfTimeError
from rollplan.models.tuned.solver.relaxation import Relaxation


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
