"""However short the time, a solve ends with a valid plan, and claims no more than is true."""

import math
import time
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from rollplan.models import engines
from rollplan.models.plan import NoPlanError, NoPlanInTimeError
from rollplan.models.policies import policy_named
from rollplan.models.policies.lookahead import window_of
from rollplan.models.search import Search
from rollplan.models.standstill import standstill
from rollplan.models.tuned import engine as tuned
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.solver import optimum, parts, service, shortage
from rollplan.models.tuned.solver.goal import Best, Goal
from rollplan.models.tuned.switching import relax_and_fix, timeline
from tests.calendars import daily
from tests.models.trials import ENGINES, NO_PLAN, assert_engines_agree, assert_valid, first_score, score, solve
from tests.networks import network, sparse_network
from tests.projects import problem_of, rows
from tests.shops import shop

LOOKAHEAD = {"policy": "lookahead"}
NO_TIME = {"time_limit": 1e-6}
DEMAND = rows("period site product quantity", (1, "shop", "tea", 2), (2, "shop", "tea", 6))
LANE = {"origin": "plant", "destination": "shop"}
FIRM = [LANE | {"period": 1, "product": "tea", "quantity": 3}]
STOCKED = {
    "demand": DEMAND,
    "stock": rows("site product quantity", ("plant", "tea", 8)),
    "lanes": [LANE | {"unit_cost": 1}],
}
MUST_ACT = {
    "surplus must move": (STOCKED | {"sites": rows("site capacity", ("plant", 3))}, {}),
    "stock must be sold off": (STOCKED, {"closing_stock": "zero"}),
    "a firm load needs topping up": (
        STOCKED | {"firm_shipments": FIRM, "lanes": [LANE | {"unit_cost": 1, "min_load": 5}]},
        {},
    ),
    "a firm load needs making": (
        STOCKED
        | {
            "firm_shipments": FIRM,
            "stock": [],
            "production": rows("site process product setup_cost", ("plant", "blend", "tea", 9)),
        },
        {},
    ),
}


def kept_and_final(problem, opening, seconds=math.inf):
    kept = []
    final = policy_named(problem.rules.policy).solve(problem, opening, Search(time.monotonic() + seconds, kept.append))
    return [*kept, final]


def assert_claims_are_true(problem, solutions, exact):
    """The exact plan is no more short than any, so every bound on cost must hold for it."""
    for solution in solutions:
        assert solution.bound <= exact.cost * (1 + 1e-6) + 1e-4
        assert problem.rules.service != "first" or solution.shortage_bound <= exact.shortage + 1e-4
        assert solution.status != "optimal" or score(problem, solution).equals(exact, problem.rules.gap)
    assert all(score(problem, later).no_worse_than(score(problem, sooner)) for sooner, later in pairwise(solutions))


@pytest.fixture
def short_calendars_count_as_long(monkeypatch):
    monkeypatch.setattr(timeline, "_LONG", 2)
    monkeypatch.setattr(relax_and_fix, "_FEW", 0)
    monkeypatch.setattr(relax_and_fix, "_STEP", 1)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", MUST_ACT)
def test_where_standing_still_breaks_a_rule_the_search_goes_into_overtime(name, engine):
    tables, settings = MUST_ACT[name]
    assert standstill(window_of(*problem_of(tables, **LOOKAHEAD | settings))) is None
    assert assert_valid(tables, LOOKAHEAD | NO_TIME | settings | {"engine": engine})


@pytest.mark.parametrize("engine", ENGINES)
def test_with_no_overtime_either_the_plan_ships_only_what_is_firm(engine, monkeypatch):
    monkeypatch.setattr(engines, "_OVERTIME", -1)
    (step,) = assert_valid(STOCKED | {"firm_shipments": FIRM}, LOOKAHEAD | NO_TIME | {"engine": engine})
    assert step.plan.shipments.quantity.tolist() == [3]
    assert (step.status, step.shortage, step.shortage_bound, step.bound) == ("time_limit", 5, 0, 0)


@pytest.mark.parametrize("policy", ["two-stage", "myopic", "lookahead"])
def test_a_standstill_that_is_offered_passes_the_audit(policy, monkeypatch):
    def out_of_time(*_):
        raise NoPlanInTimeError("out of time")

    monkeypatch.setattr(tuned, "solve", out_of_time)
    valid = [assert_valid(*network(seed, policy, periods=1)) is not None for seed in range(12)]
    assert any(valid) and not all(valid)


@pytest.mark.parametrize(
    ("policy", "seed"), [("two-stage", 0), ("myopic", 1), *(("lookahead", seed) for seed in range(500, 508))]
)
def test_no_time_gives_a_valid_plan_wherever_there_is_one(policy, seed):
    tables, settings = network(seed, policy, window=None, on_shortage=("backlog", "lost")[seed % 2])
    settings |= {} if policy == "lookahead" else {"periods": 1}
    has_plan = first_score(tables, settings | {"engine": "tuned"}) != NO_PLAN
    for engine in ENGINES:
        assert (assert_valid(tables, settings | NO_TIME | {"engine": engine}) is not None) == has_plan, engine


@pytest.mark.parametrize(("engine", "seed"), [("tuned", 0), ("tuned", 1), ("tuned", 2), ("pyomo", 3)])
def test_one_second_gives_a_valid_plan_for_a_long_calendar(engine, seed):
    tables = daily(seed, days=60, products=3)
    tables["stock"].append({"site": "plant", "product": "item 0", "quantity": 300})
    tables["sites"].append({"site": "plant", "capacity": 25})
    assert standstill(window_of(*problem_of(tables, **LOOKAHEAD))) is None
    assert assert_valid(tables, LOOKAHEAD | {"time_limit": 1, "engine": engine})


@pytest.mark.parametrize("habits", [["minimum loads", "packs"], ["setups", "lines", "packs"]])
def test_the_first_plan_of_a_long_calendar_is_far_better_than_standing_still(habits, monkeypatch):
    monkeypatch.setattr(relax_and_fix, "_FEW", 0)
    problem, opening = problem_of(daily(0, habits, days=60, line=2), **LOOKAHEAD)
    program = Model(window_of(problem, opening), may_be_short=True).program
    stage = shortage.LeastShortage(program)
    stage.begin(Goal(1e-4, math.inf))
    assert not program.excess(stage.values).any() and not (stage.values % 1)[program.whole].any()
    assert stage.bound <= stage.shortage <= stage.bound + 0.01 * standstill(window_of(problem, opening)).plan.shortage


@pytest.mark.parametrize("seed", range(520, 528))
def test_plans_never_get_worse_and_every_bound_is_true(seed):
    tables, settings = sparse_network(seed) if seed % 3 == 0 else network(seed, "lookahead")
    problem, opening = problem_of(tables, **settings | {"on_shortage": ("backlog", "lost")[seed % 2]})

    def solutions(engine, seconds):
        return kept_and_final(replace(problem, rules=replace(problem.rules, engine=engine)), opening, seconds)

    try:
        unhurried = solutions("pyomo", math.inf)
    except NoPlanError:
        assert solve(problem, opening, "tuned") is None
        return
    exact = score(problem, unhurried[-1])
    for found in unhurried, solutions("pyomo", 0), solutions("tuned", 0), solutions("tuned", math.inf):
        assert_claims_are_true(problem, found, exact)


@pytest.mark.parametrize("seed", range(540, 552))
def test_the_methods_for_long_calendars_reach_the_optimum(seed, short_calendars_count_as_long):
    tables = daily(seed, days=6 + seed % 4, shops=1)
    assert assert_engines_agree(tables, LOOKAHEAD | {"gap": 0, "on_shortage": ("backlog", "lost")[seed % 2]})


@pytest.mark.parametrize("on_shortage", ["backlog", "lost"])
@pytest.mark.parametrize("seed", range(2))
def test_the_lot_sizing_inequalities_of_a_long_calendar_cut_off_no_plan(seed, on_shortage):
    tables = daily(seed, ["setups", "lines", "forecasts"], days=30, products=1, shops=1, line=0.9)
    program = Model(window_of(*problem_of(tables, **LOOKAHEAD, on_shortage=on_shortage)), may_be_short=True).program
    plain, random = program.without_implied(), np.random.default_rng(seed)
    assert len(plain.role) < len(program.role)
    for _ in range(4):
        optimiser = optimum.Optimiser(replace(plain, cost=random.lognormal(0, 2, len(plain.cost))), Goal(0, math.inf))
        optimiser.begin(Goal(0, math.inf))
        assert not program.excess(optimiser.best.values).any()


def test_shortage_that_one_part_could_spare_is_not_held_against_the_cost_of_another(monkeypatch):
    """Tea is cheap and rice is dear. A plan that is short of tea is no more short than one that is short of rice."""
    tables = {
        "demand": rows("period site product quantity", (1, "shop", "tea", 5), (1, "shop", "rice", 5)),
        "production": rows("site process product unit_cost", ("shop", "a", "tea", 1), ("shop", "b", "rice", 100)),
    }
    program = Model(window_of(*problem_of(tables, **LOOKAHEAD)), may_be_short=True).program
    begin = shortage.LeastShortage.begin

    def makes_no_tea(stage, goal):
        begin(stage, goal)
        if stage.program.cost.max() < 100:
            stage.values, stage.shortage, stage.is_proven = 5.0 * (stage.program.service > 0), 5.0, False

    monkeypatch.setattr(parts, "_BATCH", 1)
    monkeypatch.setattr(shortage.LeastShortage, "begin", makes_no_tea)
    monkeypatch.setattr(shortage.LeastShortage, "finish", lambda *_: None)
    assert len(parts.split(program)) == 2
    outcome = service.least_shortage_then_cost(program, Goal(0, math.inf))
    assert (outcome.bound, outcome.shortage_bound, outcome.is_proven) == (pytest.approx(5), 0, False)


def test_a_part_that_finds_no_plan_stands_still_while_the_others_keep_theirs(monkeypatch):
    tables = {
        "demand": rows("period site product quantity", (1, "shop", "tea", 5), (1, "shop", "rice", 4)),
        "production": rows("site process product unit_cost", ("shop", "a", "tea", 1), ("shop", "b", "rice", 100)),
    }
    begin = optimum.Optimiser.begin
    monkeypatch.setattr(parts, "_BATCH", 1)
    monkeypatch.setattr(
        optimum.Optimiser, "begin", lambda self, goal: 4 in np.abs(self.best.program.row_upper) or begin(self, goal)
    )
    (step,) = assert_valid(tables, LOOKAHEAD)
    assert (step.status, step.shortage, step.objective) == ("time_limit", 4, 5)


def test_values_that_keep_every_row_but_take_a_stock_below_zero_are_refused():
    model = Model(window_of(*problem_of(STOCKED, **LOOKAHEAD)), may_be_short=False)
    loose = replace(model.program, lower=np.full(len(model.program.cost), -1.0), cost=-model.program.cost)
    values = optimum.optimise(loose, Goal(0, math.inf)).values
    assert values.min() < 0 and not model.program.excess(values).any()
    assert not Best(model.program, Goal(0, math.inf)).offer(values)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("service", ["first", "economic"])
def test_a_period_with_no_goods_and_no_demand_costs_nothing(engine, service):
    steps = assert_valid(shop(periods=(1, 3)), {"policy": "myopic", "engine": engine, "service": service})
    assert [(step.status, step.objective) for step in steps] == [("optimal", 20), ("optimal", 0), ("optimal", 20)]


def test_what_slips_past_a_switch_that_is_off_is_left_out_of_the_plan():
    tables = shop(periods=(1,)) | {
        "lanes": rows("origin destination unit_cost fixed_cost", ("Depot", "Shop", 2, 90)),
        "production": rows("site process product setup_cost", ("Depot", "blend", "tea", 27)),
    }
    model = Model(window_of(*problem_of(tables, policy="lookahead", whole_units=False)), may_be_short=True)
    values = np.zeros(len(model.program.cost))
    values[model.goods.made.span] = values[model.goods.shipped.span] = 6e-8
    plan = model.plan(values)
    assert not plan.made.any() and not plan.shipments.quantity.size
