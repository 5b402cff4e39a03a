"""Priorities and a fair share, in both engines."""

import random
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import polars as pl
import pytest

from rollplan.checks.audit import audit
from rollplan.data.arrays.problem import build_problem
from rollplan.data.arrays.results import step_rows
from rollplan.models.incumbent import Incumbent
from rollplan.models.plan import NoPlanError
from rollplan.models.policies.lookahead import window_of
from rollplan.models.rolling import roll
from rollplan.models.search import Search
from rollplan.models.service import Service
from rollplan.models.size import size_of
from rollplan.models.step import commit
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.pricing import ranked as by_prices
from rollplan.models.tuned.pricing import reach
from rollplan.models.tuned.solver.shortage import LeastShortage
from tests.factories import factory
from tests.models.trials import ENGINES, solve
from tests.networks import extreme, network
from tests.projects import inputs_of, problem_of, rows

EXACT = {"policy": "lookahead", "gap": 0}
DEMAND = "period site product quantity priority"


def results_of(tables, owed=None, **settings):
    """The rolled plan's tables, once they have passed the audit."""
    inputs = replace(inputs_of(tables, **EXACT | settings), owed=owed)
    problem, opening = build_problem(inputs)
    return assert_audited(inputs, problem, roll(problem, opening))


def assert_audited(inputs, problem, steps):
    parts = [step_rows(problem, inputs.calendar, step) for step in steps]
    results = {name: pl.concat(part[name] for part in parts) for name in parts[0]}
    assert not [finding.detail for finding in audit(inputs, results) if not finding.passed]
    return results


def ranked(seed, draw):
    """A seeded network whose demand is split between priorities, and may be shared fairly."""
    chance = random.Random(f"ranked {seed}")
    tables, settings = draw(seed)
    choices = chance.choice([[None], [1, None], [1, 2, 7], [1, 2, 3, None]])
    tables["demand"] = [
        row | {"priority": priority}
        for row in tables["demand"]
        for priority in chance.sample(choices, min(len(choices), chance.randint(1, 2)))
    ]
    fair_share = len(choices) == 1 or chance.random() < 0.5
    on_shortage = chance.choice(["backlog", "lost"])
    return tables, settings | {"service": "first", "on_shortage": on_shortage, "fair_share": fair_share}


def assert_engines_agree(tables, settings):
    problem, opening = problem_of(tables, **settings)
    while opening.period < problem.committed.stop:
        tuned, readable = (solve(problem, opening, engine) for engine in ENGINES)
        assert (tuned is None) == (readable is None)
        if tuned is None:
            return
        service = Service(window_of(problem, opening))
        assert service.measures(tuned.plan) == pytest.approx(service.measures(readable.plan), abs=2e-3)
        assert tuned.objective == pytest.approx(readable.objective, abs=2e-3)
        for solution in tuned, readable:
            assert solution.status == "optimal"
            assert solution.bound == pytest.approx(solution.objective, abs=2e-3)
            assert solution.shortage_bound == pytest.approx(solution.plan.shortage, abs=1e-4)
        opening = commit(problem, opening, readable, 0).closing
    results_of(tables, **settings)


@pytest.mark.parametrize("seed", [3, 6, 7])
def test_the_engines_agree_on_networks(seed):
    assert_engines_agree(*ranked(seed, lambda seed: network(seed, "lookahead")))


@pytest.mark.parametrize("seed", range(3))
def test_the_engines_agree_on_factories(seed):
    assert_engines_agree(*ranked(seed, factory))


@pytest.mark.parametrize("on_shortage", ["backlog", "lost"])
@pytest.mark.parametrize("seed", range(2))
def test_priorities_equal_brute_force(seed, on_shortage):
    """Every way to ship to two shops, and every way for each to hand out or keep what it has."""
    chance, periods = random.Random(seed), range(3)
    freight, holding = [chance.randint(1, 9) for _ in range(2)], [chance.randint(0, 3) for _ in range(3)]
    capacity, supply = [chance.randint(1, 2) for _ in range(2)], [3, *(chance.randint(0, 1) for _ in range(2))]
    claims = (0, 0), (0, 2), (1, 1), (1, 2)  # shop and rank
    demand = [[chance.choice([0, 1, 1, 2]) for _ in claims] for _ in periods]

    @cache
    def best(t, stock, owed):
        """The shortage of each rank, and then the cost."""
        if t == len(periods):
            return 0, 0, 0, 0
        due, found = np.add(owed, demand[t]), []
        for sent in product(*(range(most + 1) for most in capacity)):
            for served in product(*(range(each + 1) for each in due)) if sum(sent) <= stock[2] + supply[t] else ():
                left = [stock[shop] + sent[shop] - sum(served[2 * shop : 2 * shop + 2]) for shop in range(2)]
                left.append(stock[2] + supply[t] - sum(sent))
                if min(left) >= 0:
                    short = due - served
                    now = short[0], short[2], short[1] + short[3], np.dot(sent, freight) + np.dot(left, holding)
                    found.append(tuple(np.add(now, best(t + 1, tuple(left), tuple(short * (on_shortage != "lost"))))))
        return min(found)

    sites = "A", "B", "Depot"
    wanted = [
        (t, sites[shop], "x", demand[t][n], [1, 2, None][rank])
        for t in periods
        for n, (shop, rank) in enumerate(claims)
    ]
    tables = {
        "demand": rows(DEMAND, *wanted),
        "supply": rows("period site product quantity", *[(t, "Depot", "x", supply[t]) for t in periods]),
        "lanes": rows(
            "origin destination unit_cost capacity", *zip(["Depot"] * 2, "AB", freight, capacity, strict=True)
        ),
        "costs": rows("site holding_cost", *zip(sites, holding, strict=True)),
    }
    for engine in ENGINES:
        results = results_of(tables, on_shortage=on_shortage, engine=engine)
        short = dict(results["priorities"].group_by("priority").agg((pl.col("backlog") + pl.col("lost")).sum()).rows())
        found = *(short.get(priority, 0) for priority in (1, 2, None)), results["kpis"]["total_cost"].sum()
        assert found == pytest.approx(best(0, (0, 0, 0), (0, 0, 0, 0)))


@pytest.mark.parametrize("engine", ENGINES)
def test_a_site_keeps_stock_for_tomorrows_urgent_order_though_more_is_short_for_it(engine):
    tables = {
        "demand": rows(DEMAND, (1, "Shop", "x", 4, 2), (3, "Shop", "x", 3, 1)),
        "stock": rows("site product quantity", ("Shop", "x", 5)),
    }
    results = results_of(tables, engine=engine)
    assert results["priorities"].select("period", "priority", "demand", "backlog").rows() == [
        *((1, 2, 4, 2), (2, 2, 0, 2), (3, 1, 3, 0), (3, 2, 0, 2))
    ]
    assert results["solves"].select("status", "shortage", "shortage_bound").rows() == [("optimal", 6, 6)]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("whole_units", "unit"), [(True, 1), (False, 2**-20)])
def test_a_rolled_plan_carries_backlog_by_priority(engine, whole_units, unit):
    """The far shop's urgent backlog goes before the near shop's new order, and that before its own other backlog."""
    wanted = (1, "Far", "x", 5 * unit, 1), (1, "Far", "x", 5 * unit, 3), (2, "Near", "x", 5 * unit, 2)
    tables = {
        "demand": rows(DEMAND, *wanted),
        "supply": rows("period site product quantity", (2, "Depot", "x", 7 * unit), (3, "Depot", "x", 4 * unit)),
        "lanes": rows("origin destination unit_cost", ("Depot", "Far", 9), ("Depot", "Near", 1)),
    }
    owed = results_of(tables, window=1, engine=engine, whole_units=whole_units)["priorities"]
    assert owed.select("period", "site", "priority", (pl.col("backlog") / unit).round(9)).rows() == [
        *((1, "Far", 1, 5), (1, "Far", 3, 5), (2, "Far", 3, 5), (2, "Near", 2, 3), (3, "Far", 3, 4))
    ]


def test_opening_backlog_has_its_known_priority_or_else_the_least_urgent_of_its_demand():
    tables = {
        "demand": rows(DEMAND, (1, "A", "x", 1, 2), (1, "A", "x", 1, 5)),
        "stock": rows("site product backlog", ("A", "x", 10), ("B", "x", 3)),
    }
    owed = pl.DataFrame(rows("site product priority quantity", ("A", "x", 1, 4.0)))
    found = results_of(tables, owed)["priorities"].select("site", "priority", "backlog").rows()
    assert found == [("A", 1, 4), ("A", 2, 1), ("A", 5, 7), ("B", None, 3)]


def test_dozens_of_priorities_are_served_in_order():
    shops = [f"Shop {number:02}" for number in range(30)]
    tables = {
        "demand": rows(DEMAND, *[(1, shop, "x", 10, 100 - number) for number, shop in enumerate(shops)]),
        "supply": rows("period site product quantity", (1, "Depot", "x", 254)),
        "lanes": rows("origin destination unit_cost", *[("Depot", shop, number) for number, shop in enumerate(shops)]),
    }
    assert results_of(tables)["priorities"]["backlog"].to_list() == [10] * 4 + [6] + [0] * 25


def shops_short_of(share, sizes, periods):
    """Each further shop is dearer to reach. `share(period)` is the part of the period's demand that comes."""
    shops, periods = [f"Shop {number}" for number in range(len(sizes))], range(1, periods + 1)
    wanted = [(period, shop, "x", size, None) for period in periods for shop, size in zip(shops, sizes, strict=True)]
    supply = [(period, "Depot", "x", round(share(period) * sum(sizes))) for period in periods]
    return {
        "demand": rows(DEMAND, *wanted),
        "supply": rows("period site product quantity", *supply),
        "lanes": rows("origin destination unit_cost", *[("Depot", shop, 1 + n) for n, shop in enumerate(shops)]),
    }


def spread_of_fill_rates(tables, results, *by):
    """In points, between the best and the worst served shop, as the report counts them."""
    demand = pl.DataFrame(tables["demand"]).filter(pl.col("site").str.starts_with("Shop"))
    both = demand.join(results["inventory"], on=["period", "site", "product"], how="left").fill_null(0)
    missed = pl.min_horizontal("quantity", pl.col("backlog") + pl.col("lost"))
    rates = both.group_by("site", "product", *by).agg(rate=100 * missed.sum() / pl.sum("quantity"))
    return rates.group_by("product", *by).agg(pl.max("rate") - pl.min("rate"))["rate"].max()


@pytest.mark.parametrize("on_shortage", ["backlog", "lost"])
@pytest.mark.parametrize("settings", [{}, {"window": 2}, {"whole_units": False, "engine": "pyomo"}], ids=str)
def test_fill_rates_differ_by_five_points_at_most(on_shortage, settings):
    tables = shops_short_of(lambda period: 0.84, [100, 700, 60], periods=3)
    settings = settings | {"on_shortage": on_shortage}
    fair = results_of(tables, **settings, fair_share=True)
    assert spread_of_fill_rates(tables, fair) <= 5
    assert spread_of_fill_rates(tables, fair, "period") <= (10 if "window" in settings else 5)  # a window catches up
    assert fair["inventory"]["stock"].sum() == 0


@pytest.mark.parametrize("on_shortage", ["backlog", "lost"])
@pytest.mark.parametrize("window", [1, 4])
def test_shops_that_want_single_units_take_turns(on_shortage, window):
    lean = 0.5, 1.5 if on_shortage == "backlog" else 1
    tables = shops_short_of(lambda period: lean[1 - period % 2], [1] * 2, periods=4)
    results = results_of(tables, on_shortage=on_shortage, window=window, fair_share=True)
    assert spread_of_fill_rates(tables, results) == 0


def test_shops_that_want_goods_in_different_periods_share_them():
    tables = shops_short_of(lambda period: 0.5 * (period == 1), [100, 100], periods=2)
    tables["demand"] = [tables["demand"][0], tables["demand"][3]]
    assert spread_of_fill_rates(tables, results_of(tables, on_shortage="lost", fair_share=True)) <= 5


def test_goods_are_not_held_back_only_to_make_the_periods_alike():
    tables = shops_short_of(lambda period: period == 1, [100, 100], periods=2)
    results = results_of(tables, on_shortage="lost", fair_share=True)
    assert results["kpis"]["fill_rate"].to_list() == [1, 0]


@pytest.mark.parametrize("on_shortage", ["backlog", "lost"])
def test_a_site_that_is_cut_off_or_has_its_own_stock_does_not_spoil_the_sharing(on_shortage):
    tables = shops_short_of(lambda period: 0.7, [100, 300, 200], periods=2)
    tables["demand"] += rows(DEMAND, (1, "Island", "x", 500, None), (2, "Hoard", "x", 500, None))
    tables["stock"] = rows("site product quantity", ("Hoard", "x", 900))
    assert spread_of_fill_rates(tables, results_of(tables, on_shortage=on_shortage, fair_share=True)) <= 5


def test_a_plan_that_is_less_short_in_all_neither_displaces_nor_bounds_one_that_serves_the_urgent():
    tables = {
        "demand": rows(DEMAND, (1, "Shop", "x", 4, 2), (3, "Shop", "x", 3, 1)),
        "stock": rows("site product quantity", ("Shop", "x", 5)),
        "costs": rows("holding_cost", (1,)),
    }
    problem, opening = problem_of(tables, **EXACT)
    urgent = replace(solve(problem, opening, "tuned"), bound=0.0, status="time_limit")
    blind = solve(replace(problem, priorities=(), demand_by_priority=None), opening, "tuned")
    assert (blind.plan.shortage, blind.bound) == (2, 2)
    incumbent = Incumbent(problem.rules, None, Service(window_of(problem, opening)))
    incumbent.offer(urgent)
    incumbent.offer(replace(blind, status="time_limit"))
    assert (incumbent.best.plan.shortage, incumbent.best.bound) == (6, 0)


def test_a_stage_that_runs_out_of_time_leaves_a_plan_that_is_not_called_optimal(monkeypatch):
    def keep_what_there_is(stage, values, goal):
        stage.values, stage.shortage = values, float(stage.program.service @ values)

    monkeypatch.setattr(LeastShortage, "begin_at", keep_what_there_is)
    monkeypatch.setattr(LeastShortage, "finish", lambda stage, goal: None)
    tables = shops_short_of(lambda period: 0.8, [100, 100], periods=1)
    tables["demand"][1]["priority"] = 1
    solves = results_of(tables)["solves"]
    assert solves.select("status", "shortage", "shortage_bound", "objective").rows() == [("time_limit", 40, 0, 260)]


def test_weights_on_top_of_costs_in_the_millions_leave_a_plan():
    tables, settings = ranked(12, lambda seed: extreme(seed, "lookahead"))
    assert solve(*problem_of(tables, **settings), "tuned").status == "optimal"


def assert_prices_are_true(tables, settings):
    """No plan of theirs beats the optimum, none is called optimal wrongly, and no bound is too high. Gives the last."""
    problem, opening = problem_of(tables, **settings)
    window, exact, found = window_of(problem, opening), solve(problem, opening, "tuned"), []
    with suppress(NoPlanError):
        found.append(by_prices.solve(window, Search(keep=found.append), may_serve_all=True)[0])
    service = Service(window)
    for solution in filter(None, found):
        more = np.r_[
            service.measures(solution.plan) - service.measures(exact.plan), solution.objective - exact.objective
        ].round(3)
        assert tuple(more) >= tuple(0 * more)
        assert solution.status != "optimal" or not more.any()
        assert solution.bound <= exact.objective + 1e-6 or (more[:-1] < 0).any()
        assert solution.shortage_bound <= exact.plan.shortage + 1e-6 or (more[: len(service.ranks) - 1] < 0).any()
        step = commit(problem, opening, solution, 0)
        if step.closing.period == len(problem.periods):
            assert_audited(inputs_of(tables, **settings), problem, [step])
    return found[-1] if found else None


def test_no_plan_from_prices_beats_the_optimum_and_no_bound_exceeds_it():
    found = [assert_prices_are_true(*ranked(seed, lambda seed: network(seed, "lookahead"))) for seed in (3, 6, 7)]
    assert sum(solution is not None for solution in found) > 1


@pytest.mark.parametrize("on_shortage", ["backlog", "lost"])
@pytest.mark.parametrize("part", [0, 0.4])
def test_a_large_network_serves_the_urgent_and_shares_out_the_rest(on_shortage, part, monkeypatch):
    """By prices alone, also where whole units meet a forecast in fractions."""
    monkeypatch.setattr(reach, "_MOST_BANDS", 0)
    monkeypatch.setattr(reach, "_LARGE", 1)
    monkeypatch.delattr("rollplan.models.tuned.engine._solve_widening")
    tables = shops_short_of(lambda period: 1.7, [60 + part + 30 * shop for shop in range(5)], periods=4)
    tables["demand"] += [row | {"priority": 1} for row in tables["demand"]]
    results = results_of(tables, on_shortage=on_shortage, fair_share=True, gap=1e-4)
    short = (
        results["priorities"].group_by("site", "priority").agg((pl.sum("backlog") + pl.sum("lost")) / pl.sum("demand"))
    )
    urgent, rest = (short.filter(pl.col("priority").is_null() == is_last)["backlog"] for is_last in (False, True))
    assert urgent.max() == 0
    assert 0.25 < rest.min() <= rest.max() <= rest.min() + 0.05
    assert results["solves"]["status"].item() == ("optimal" if (on_shortage, part) == ("lost", 0) else "time_limit")


def test_prices_keep_the_fractions_that_an_urgent_forecast_will_need():
    wanted = [(t, "Shop", "x", quantity, priority) for t in (1, 2, 3) for quantity, priority in ((1.25, 1), (5, 2))]
    tables = {"demand": rows(DEMAND, *wanted), "stock": rows("site product quantity", ("Shop", "x", 6))}
    problem, opening = problem_of(tables, **EXACT, on_shortage="lost")
    window = window_of(problem, opening)
    solution, _ = by_prices.solve(window, Search(), may_serve_all=False)
    assert Service(window).measures(solution.plan).tolist() == [0, 12.75]


def test_the_size_of_a_solve_counts_the_bands_of_a_fair_share():
    problem, opening = problem_of(shops_short_of(lambda period: 0.8, [7, 500], periods=3), **EXACT, fair_share=True)
    window = window_of(problem, opening)
    columns = len(Model(window, may_be_short=True, service=Service(window)).program.cost)
    assert columns <= size_of(problem, opening).variables < 1.05 * columns
