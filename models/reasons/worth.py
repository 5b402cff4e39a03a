"""What one more unit of each limit is worth to the solve of a window.

The plan's setups, lots, trucks and discounts stay, and quantities may be fractions, of packs too. That leaves a linear
program, which is solved again with the limit one unit higher. A lane whose containers are full may take that unit in
a share of another container, at that share of its cost.

Where that would be too many solves of too large a program, the limit's dual price stands in. It is the worth of the
first fraction of a unit, and so never less than that of the whole unit.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Floats, Ints
from rollplan.models.costs import containers, lane_loads
from rollplan.models.hedging.hedge import hedge_of
from rollplan.models.limits import KINDS, Worth, capacities
from rollplan.models.plan import Plan, Solution
from rollplan.models.scaling import scale_of
from rollplan.models.service import Service
from rollplan.models.tuned.engine import with_estimate
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.formulation.switches import switches_of
from rollplan.models.tuned.pricing.reach import MOST_BALANCES
from rollplan.models.tuned.program import TOLERANCE, Program
from rollplan.models.tuned.solver.goal import Goal, OutOfTimeError
from rollplan.models.tuned.solver.relaxation import Relaxation
from rollplan.models.tuned.solver.service import with_shortage_at_most
from rollplan.models.window import Window

_AFFORDABLE = 50_000
"""Limits with a price, times balances, up to which each limit gets a solve of its own."""
_LEAST_STEP = 2.0**-7
"""In the solver's units. The worth of a smaller unit is a share of the worth of this much, which rounding spares."""


def worth_of_limits(window: Window, solution: Solution, committed: int, deadline: float) -> dict[str, Worth] | None:
    """By kind of limit, for the first `committed` periods of the window. None if it would take too long."""
    limits = {kind: array[:committed] for kind, array in capacities(window.problem, window.periods).items()}
    if not any(np.isfinite(array).any() for array in limits.values()):
        return None
    if not solution.plan.cell.size:  # no goods, and none wanted
        return {kind: Worth(np.zeros(array.shape), np.zeros(array.shape)) for kind, array in limits.items()}
    if (prices := solution.prices) and not _affordable(
        window, sum((p[:committed] != 0).sum() for p in prices.values())
    ):
        return {kind: Worth(np.zeros_like(price[:committed]), price[:committed]) for kind, price in prices.items()}
    if len(window.periods) * len(window.network.cell) > MOST_BALANCES:
        return None
    if errors := window.problem.errors:
        window = hedge_of(window, errors, may_round=False).window
    scale = scale_of(window.problem)
    window, solution = scale.applied(window), scale.inverse().undone(solution)
    may_be_short, network = solution.plan.shortage > 0 or _is_economic(window), window.network_with(solution.plan.cell)
    service = Service(window) if may_be_short and window.problem.ranks_shortage else None
    model = Model(window, may_be_short, limited=False, network=network, outlets=False, service=service)
    unit = np.ones(len(model.program.role))  # [row]: one of the project's units, in the solver's
    for kind in KINDS:
        block = model.rows[kind]
        unit[block.numbers] = block.pick(np.broadcast_to(scale.of_limit(kind), block.grid.shape))
    try:
        stages = _Stages(model, solution.plan, Goal(0.0, deadline), scale.space)
        avoided, saved = stages.prices()
        grids = {kind: model.rows[kind].grid[:committed] for kind in KINDS}
        rows = np.concatenate([grid[grid >= 0] for grid in grids.values()])
        rows = rows[
            (np.nan_to_num(avoided[rows]) != 0) | (saved[rows] != 0) | np.isin(rows, list(stages.full_containers))
        ]
        if _affordable(window, len(rows)):
            avoided = np.zeros_like(avoided)
            for row in rows:
                avoided[row], saved[row] = stages.eased(int(row), max(unit[row], _LEAST_STEP))
    except (OutOfTimeError, _UnsolvedError):
        return None
    avoided, saved = avoided * unit / scale.goods, saved * unit / scale.money
    return {kind: Worth(*(model.rows[kind].spread(a)[:committed] for a in (avoided, saved))) for kind in KINDS}


def _affordable(window: Window, solves: int) -> bool:
    return solves * len(window.periods) * len(window.network.cell) <= _AFFORDABLE


def _is_economic(window: Window) -> bool:
    return window.problem.rules.service == "economic" and window.problem.rules.on_shortage != "fail"


class _UnsolvedError(Exception):
    """Rounding error has made the plan itself look infeasible."""


class _Stages:
    """As in the solve: each measure of service in turn, if that comes first and something is short, and then cost.

    Each stage has the rows of the program, and then one that holds each earlier stage at its least.
    """

    def __init__(self, model: Model, plan: Plan, goal: Goal, space_unit: float) -> None:
        self._program = program = with_estimate(model, _with_switches_of(model, plan), goal)
        measures = [program.service] if program.service.any() and not _is_economic(model.window) else []
        self._shortages = len(measures)
        """How many of the first stages count shortage. Any others count how uneven it is."""
        if model.measures:
            measures = list(model.measures.matrix(len(program.cost)).toarray())
            self._shortages = len(model.measures.service.ranks)
        self._service: list[Relaxation] = []
        for measure in measures:
            self._service.append(_solved(Relaxation(replace(program, cost=measure), goal)))
            held = with_shortage_at_most(replace(program, service=measure), _least(self._service[-1]))
            program = replace(held, service=program.service)
        self._cost = _solved(Relaxation(program, goal))
        self._base = self._figures()
        self.full_containers = _full_containers(model, plan, space_unit)

    def prices(self) -> tuple[Floats, Floats]:
        """[row]: shortage avoided and cost saved, by the duals. What a stage gains, it asks of those after it."""
        rows = len(self._program.role)
        gains = np.zeros((0, rows))  # [stage, row]
        for stage in *self._service, self._cost:
            gains = np.vstack([gains, stage.duals[rows:] @ gains - stage.duals[:rows]])
        if not self._service and self._program.service.any():
            return np.full(rows, np.nan), _clean(gains[-1])
        return _clean(gains[: self._shortages].sum(axis=0)), _clean(gains[-1])

    def eased(self, row: int, step: float) -> tuple[float, float]:
        """Shortage avoided and cost saved, per unit of the step."""
        container_row, rate = self.full_containers.get(row, (None, 0.0))
        rows = np.array([row] if container_row is None else [row, container_row])
        self._limit(rows, step)
        least = np.zeros(0)
        for stage in *self._service, self._cost:
            stage.limit_rows(len(self._program.role) + np.arange(len(least)), np.full(len(least), -np.inf), least)
            least = np.append(least, _least(_solved(stage)))
        avoided, saved = _clean(self._base - self._figures()) / step
        self._limit(rows, 0)
        if self._service and avoided:
            return avoided, saved - rate
        return (avoided, saved - rate) if saved > rate else (0.0, 0.0)

    def _limit(self, rows: Ints, more: float) -> None:
        for stage in *self._service, self._cost:
            stage.limit_rows(rows, self._program.row_lower[rows], self._program.row_upper[rows] + more)

    def _figures(self) -> Floats:
        return np.array([self._program.service @ self._cost.values, self._cost.objective])


def _least(stage: Relaxation) -> float:
    return float(stage.program.cost @ stage.values) * (1 + 1e-13)


def _solved(relaxation: Relaxation) -> Relaxation:
    if not relaxation.solve():
        raise _UnsolvedError
    return relaxation


def _clean(figures: Floats) -> Floats:
    return np.where(np.abs(figures) > TOLERANCE, np.round(figures, 9), 0.0)


def _with_switches_of(model: Model, plan: Plan) -> Program:
    settings, values = switches_of(model.window, model.network, plan), np.zeros(len(model.program.cost))
    is_set = np.zeros(len(values), dtype=bool)
    for name in settings.keys() & model.columns.keys():
        values[model.columns[name].span] = model.columns[name].pick(settings[name])
        is_set[model.columns[name].span] = True
    is_set &= model.program.switches
    return model.program.fixing(is_set, values[is_set])


def _full_containers(model: Model, plan: Plan, space_unit: float) -> dict[int, tuple[int, float]]:
    """For the row of each lane whose containers end at its capacity: their row, and their cost per space unit."""
    if "in_containers" not in model.rows:
        return {}
    lanes, periods = model.window.problem.lanes, plan.periods
    size, limit, boxes = lanes.container_size.over(periods), model.rows["lane"], model.rows["in_containers"]
    both = limit.where & boxes.where
    room = containers(lane_loads(model.window.problem, plan), size) * np.where(both, size, 0)
    full = both & (room > 0) & (np.abs(room - lanes.capacity.over(periods)) < space_unit)
    rate = (lanes.container_cost.over(periods) / size)[full]
    return dict(zip(limit.grid[full].tolist(), zip(boxes.grid[full].tolist(), rate.tolist(), strict=True), strict=True))
