"""The detail that a published plan has, and a what-if case does without: how stock moved, and what incurs each cost."""

from __future__ import annotations

import numpy as np
import polars as pl

from rollplan.data.arrays.costs import cost_rows, run_costs
from rollplan.data.arrays.names import cell_names, dated, named, process_names
from rollplan.data.arrays.results import rows_but_inventory, wanted_and_missed
from rollplan.data.tables.calendar import Calendar
from rollplan.models.arrays import Floats, places, summed
from rollplan.models.balance import movements
from rollplan.models.costs import charges
from rollplan.models.plan import Plan, State
from rollplan.models.problem import Problem
from rollplan.models.step import Step


def itemised_rows(problem: Problem, calendar: Calendar, opening: State, step: Step) -> dict[str, pl.DataFrame]:
    """`step_rows` with all their columns, and `plan_costs`. Supply costs and the cover wait for the last step."""
    tables, plan = rows_but_inventory(problem, calendar, step), step.plan
    paid = charges(problem, plan)
    runs = run_costs(problem, plan, paid)
    tables["production"] = tables["production"].with_columns(**_of_runs(problem, plan, runs))
    tables["inventory"] = dated(_inventory(problem, opening, step), calendar)
    tables["plan_costs"] = dated(cost_rows(problem, plan, paid, runs), calendar)
    return tables


def _inventory(problem: Problem, opening: State, step: Step) -> pl.DataFrame:
    plan = step.plan
    cells, wanted, missed = wanted_and_missed(problem, step)
    buffer = places(plan.cell, cells)
    demand, on_time = (
        summed(each[:, buffer >= 0], buffer[buffer >= 0], len(plan.cell)) for each in (wanted, wanted - missed)
    )
    amounts = {
        **{"stock": plan.stock, "backlog": plan.backlog, "lost": plan.lost, "served": plan.served},
        **{"opening": np.vstack([opening.of(plan.cell)[0], plan.stock[:-1]]), "demand": demand, "on_time": on_time},
        **movements(problem, opening, plan),
    }
    period, buffer = np.nonzero(np.logical_or.reduce([array != 0 for array in amounts.values()]))
    figures = {name: array[period, buffer] for name, array in amounts.items()}
    return pl.DataFrame({"period": period + plan.periods.start, **cell_names(problem, plan.cell[buffer]), **figures})


def _of_runs(problem: Problem, plan: Plan, costs: Floats) -> dict[str, pl.Series]:
    period, process = np.nonzero(plan.made)
    owner, cell, share = problem.outputs
    product = cell % max(1, len(problem.products))
    # Of equal entries `places` takes the last: the bulkiest output, and of those the first by name.
    order = np.lexsort((-product, share * problem.space[product]))
    main = np.append(product[order], len(problem.products))[places(owner[order], process)]
    return {
        "product": named((*problem.products, ""), main),
        "cost": pl.Series(costs[period, process]),
        "process_key": process_names(problem)["process_key"].gather(process),
    }
