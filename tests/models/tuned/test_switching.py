"""The search for trucks and setups, on networks small enough for the Pyomo engine to prove."""

import math
import time
from functools import partial
from itertools import pairwise

import numpy as np
import pytest

from benchmarks.families import fixed_charge, many_levels, network_design, setup_times
from benchmarks.networks import trucks_and_setups
from rollplan.data.arrays.problem import build_problem
from rollplan.data.readers import read_project
from rollplan.models.policies import lookahead
from rollplan.models.search import Search
from rollplan.models.tuned.annealing import netting
from rollplan.models.tuned.annealing.cooling import anneal
from rollplan.models.tuned.annealing.deliveries import Deliveries
from rollplan.models.tuned.annealing.pivots import Pivots, graph_of
from rollplan.models.tuned.annealing.supply import supply_of
from rollplan.models.tuned.pricing.reach import MANY_FEES, may_have_many_fees
from rollplan.models.tuned.solver import optimum
from rollplan.models.tuned.solver.first_order import FirstOrder
from rollplan.models.tuned.solver.goal import Best
from rollplan.models.tuned.switching import cores, fresh_plans, replanning, search
from rollplan.models.tuned.switching.dives import dive
from rollplan.models.tuned.switching.first_plan import rounded_up, settle_near
from rollplan.models.tuned.tightening.arcs import Arcs
from rollplan.models.tuned.tightening.links import with_links
from tests.factories import factory
from tests.fixed_costs import FEATURES, fixed_costs
from tests.models.trials import assert_engines_agree, assert_valid, solve
from tests.models.tuned.test_tightening import NO_HURRY, model_of, relaxed
from tests.networks import network
from tests.projects import problem_of, rows


@pytest.fixture
def every_method(monkeypatch):
    """As for a large network, but with less patience."""
    monkeypatch.setattr(search, "_FEW_SWITCHES", 0)
    monkeypatch.setattr(search, "MANY_FEES", 1)
    monkeypatch.setattr(search, "_FIRST_REGIONS", 3)
    monkeypatch.setattr(replanning, "_PATIENCE", 3)


def read(folder):
    return build_problem(read_project(folder, {"gap": 0, "whole_units": False, "on_shortage": "fail"}))


def found_by(method, problem, opening):
    """The cost of the relaxation rounded up, and that of the method's plan."""
    arcs = Arcs(model_of(problem, opening).program)
    start, best = rounded_up(arcs.program, relaxed(arcs.program.without_implied())[0]), Best(arcs.program, NO_HURRY)

    def settle(guide):
        settle_near(guide, arcs, best, NO_HURRY)
        return best.values

    method(arcs, start, settle)
    return arcs.program.value(start), best.objective


def by_deliveries(arcs, start, settle):
    anneal(partial(Deliveries, supply_of(arcs)), start, 2, np.random.default_rng(0), NO_HURRY, settle)


def by_pivots(arcs, start, settle):
    anneal(partial(Pivots, graph_of(arcs)), start, 2, np.random.default_rng(0), NO_HURRY, settle)


def by_diving(arcs, _, settle):
    relaxation = FirstOrder(with_links(arcs))
    relaxation.converge(NO_HURRY, 3000, 1e-4)
    for seed in range(3):
        settle(dive(relaxation, arcs, 4, np.random.default_rng(seed), NO_HURRY))


@pytest.mark.parametrize("method", [by_deliveries, by_pivots, by_diving])
def test_each_method_finds_the_optimum_of_wagner_and_whitin(method):
    """The example of Wagner and Whitin (1958), whose least cost is 864."""
    demand = 69, 29, 36, 61, 61, 26, 34, 67, 45, 67, 79, 56
    setups = 85, 102, 102, 101, 98, 114, 105, 86, 119, 110, 98, 114
    tables = {
        "demand": rows("period site product quantity", *[(t + 1, "plant", "tea", d) for t, d in enumerate(demand)]),
        "production": rows(
            "period site process product setup_cost", *[(t + 1, "plant", "tea", "tea", s) for t, s in enumerate(setups)]
        ),
        "costs": rows("site holding_cost", ("plant", 1)),
    }
    rounded, found = found_by(method, *problem_of(tables, policy="lookahead", on_shortage="fail"))
    assert rounded > found == pytest.approx(864)


@pytest.mark.parametrize(
    ("method", "project"),
    [
        (by_deliveries, partial(trucks_and_setups, plants=1, hubs=1, shops=3, products=2, periods=5)),
        (by_deliveries, partial(setup_times, products=3, periods=8)),
        (by_deliveries, partial(many_levels, levels=(2, 2, 1), periods=5)),
        (by_pivots, partial(fixed_charge, sources=4, sinks=7)),
        (by_diving, partial(network_design, nodes=6, arcs=16, commodities=14)),
    ],
    ids=["trucks", "setup times", "many levels", "fixed charge", "network design"],
)
def test_each_method_alone_closes_most_of_the_distance_to_the_optimum(tmp_path, method, project):
    problem, opening = read(project(tmp_path))
    least, (rounded, found) = solve(problem, opening, "pyomo").objective, found_by(method, problem, opening)
    assert least - 1e-6 <= found < least + 0.2 * (rounded - least)


@pytest.mark.parametrize("feature", sorted(set(FEATURES) - {"minimums", "lateral"}))
def test_the_books_of_an_annealing_are_those_of_its_flows(feature):
    """After thousands of changes, most of them undone."""
    tables, settings = fixed_costs(3, [feature, "containers", "components"])
    arcs = Arcs(model_of(*problem_of(tables, **settings)).program)
    supply, values = supply_of(arcs), relaxed(arcs.program)[0]
    annealing = Deliveries(supply, values)
    annealing.change(0.2, 0.3, 0)
    flows = annealing._draft.figures[netting.FLOW, : len(supply.column)] / supply.gives
    assert not np.allclose(flows, values[supply.column]) and flows.min() > -1e-6
    values[supply.column] = flows
    anew = Deliveries(supply, values)
    for kind in netting.TAKEN, netting.STOCK:
        assert annealing._draft.figures[kind] == pytest.approx(anew._draft.figures[kind], abs=1e-5)
    assert annealing._draft.figures[netting.LOAD] == pytest.approx(anew._draft.figures[netting.LOAD], abs=1e-5)


def test_pivots_keep_every_balance(tmp_path):
    arcs = Arcs(model_of(*read(fixed_charge(tmp_path, 6, 9))).program)
    values = relaxed(arcs.program)[0]
    pivots = Pivots(graph_of(arcs), values)
    pivots.change(0.1, 0, 0)
    assert not np.allclose(pivots.guide(), rounded_up(arcs.program, values))
    assert not arcs.program.excess(pivots.guide()).any()


@pytest.mark.parametrize("seed", range(len(FEATURES) + 3))
def test_all_methods_together_prove_the_optimum(seed, every_method):
    tables, settings = fixed_costs(seed)
    assert assert_engines_agree(tables, settings)


@pytest.mark.parametrize("seed", range(620, 645))
@pytest.mark.parametrize("draw", [factory, lambda seed: network(seed, "lookahead")], ids=["factory", "network"])
def test_all_methods_together_agree_with_pyomo_on_any_network(draw, seed, every_method):
    tables, settings = draw(seed)
    assert assert_engines_agree(tables, settings) == (assert_valid(tables, settings) is not None)


def test_a_better_bound_is_passed_on_though_the_plan_stands_still(tmp_path, every_method, monkeypatch):
    monkeypatch.setattr(cores, "_NEWS", 0)
    problem, opening = read(many_levels(tmp_path, (2, 2, 2), 7))
    kept, least = [], solve(problem, opening, "pyomo").objective
    lookahead.POLICY.solve(problem, opening, Search(time.monotonic() + 600, kept.append))
    assert all(each.bound - 1e-6 <= least <= each.objective + 1e-6 for each in kept)
    pairs = pairwise(kept)
    assert any(later.objective == sooner.objective and later.bound > sooner.bound for sooner, later in pairs)


def test_whole_units_take_one_more_truck_only_where_they_do_not_fit():
    """In fractions, 15 units of space go in 3 trucks of 5. Units of 3 go one to a truck, or three to two."""
    tables = {
        "demand": rows("period site product quantity", *[(t, "shop", "tea", 5 * (t == 3)) for t in (1, 2, 3)]),
        "production": rows("site process product", ("plant", "tea", "tea")),
        "products": rows("product space", ("tea", 3)),
        "lanes": rows("origin destination unit_cost container_size container_cost", ("plant", "shop", 0, 5, 100)),
    }
    model = model_of(*problem_of(tables, policy="lookahead", on_shortage="fail"))
    program, trucks = model.program, model.columns["containers"].numbers
    loose = relaxed(program.without_implied().fixing(trucks, 1))[0]
    whole = optimum._whole_units(program, loose, NO_HURRY)
    assert not program.excess(whole).any() and not (whole % 1).any()
    assert program.value(loose) == 300 and program.value(whole) <= 400


@pytest.mark.parametrize("shops", [1, 4, 9])
def test_numba_is_loaded_before_the_clock_starts_wherever_the_search_needs_it(tmp_path, shops):
    problem, opening = read(trucks_and_setups(tmp_path, plants=1, hubs=1, shops=shops, products=2, periods=6))
    fees = Arcs(model_of(problem, opening).program).fees
    assert may_have_many_fees(problem, 6) == (fees >= MANY_FEES) == (shops > 1)


def test_loading_compiles_the_very_types_that_the_methods_use():
    from rollplan.models.tuned.annealing import changes, pivots
    from rollplan.models.tuned.solver import first_order

    fresh_plans.load()
    tables, settings = fixed_costs(0, [])
    for method in by_deliveries, by_pivots, by_diving:
        assert found_by(method, *problem_of(tables, **settings))[1] < math.inf
    kernels = changes.begin, changes.try_changes, pivots._try_pivots, first_order._steps
    assert [len(kernel.signatures) for kernel in kernels] == [1] * 4
