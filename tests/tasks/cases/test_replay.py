from pathlib import Path

import pytest

from rollplan.data.tables.calendar import Calendar
from rollplan.data.what_if.backtest.forecasts import Forecast, within
from rollplan.data.what_if.backtest.nights import forecasts_of, with_rows
from rollplan.data.what_if.backtest.results import Way, side_by_side
from rollplan.data.what_if.backtest.rewinding import rewound
from rollplan.data.what_if.backtest.span import Span, span_of
from rollplan.tasks.cases.jobs import plan_case
from rollplan.tasks.cases.replay import replay_case
from rollplan.tasks.watchdog import Solver
from tests.factories import factory
from tests.networks import network
from tests.projects import inputs_of, rows
from tests.what_if import on_paper, past_shop


@pytest.fixture(scope="module")
def solver():
    with Solver() as solver:
        yield solver


def replayed(solver, tables, periods, warm_up=1, /, cover=None, **settings):
    inputs = inputs_of(tables, **{"policy": "lookahead", "window": 3, "on_shortage": "lost"} | settings)
    span = span_of(inputs, periods=periods, warm_up=warm_up)
    return replay_case(rewound(inputs, span.nights)[0], span, forecasts_of(inputs, span.nights), cover, solver)


def test_backlog_is_served_later_but_for_that_of_the_warm_up(solver):
    sales = 9, 24, 6, 12
    kpis = replayed(solver, past_shop(sales), 3, on_shortage="backlog").kpis
    paper = list(on_paper(sales, lambda _: 10, 0, loses=False))
    assert kpis.select("transport_cost", "holding_cost", "shortage_cost", "missed").rows() == paper


@pytest.mark.parametrize("drawn", [factory(8), network(17, "lookahead")], ids=["factory", "network"])
def test_a_forecast_that_comes_true_costs_what_the_plan_of_all_periods_does(solver, drawn):
    tables, settings = drawn
    today = "stock", "firm_shipments", "firm_production", "safety_stock"
    tables = {name: given for name, given in tables.items() if name not in today}
    settings = {name: value for name, value in settings.items() if name not in ("start", "periods", "window")}
    inputs = inputs_of(tables, **settings | {"closing_stock": "free", "on_shortage": "lost", "gap": 0})
    calendar, demand = inputs.calendar, inputs.tables["demand"].drop("priority")
    inputs = with_rows(inputs, demand=demand, history=demand)
    rests = [Calendar(calendar.period(now), calendar.size - now) for now in range(calendar.size)]
    found = replay_case(
        inputs, Span(calendar, 0), [Forecast(rest, within(demand, rest)) for rest in rests], None, solver
    )
    assert found.figures["total_cost"] == pytest.approx(plan_case(inputs, solver).figures["total_cost"])


@pytest.mark.parametrize("lanes", [[], [("Shop", "Yard", 1, 0)]], ids=["a dead end", "a way out that is shut"])
def test_stock_above_a_hard_capacity_stops_no_night(solver, lanes):
    """Ten come each period, so with no sales the shop holds 10 and then 20. It may hold 3."""
    tables = past_shop((10, 0, 0, 0)) | {"sites": rows("site capacity", ("Shop", 3))}
    tables["lanes"] += rows("origin destination unit_cost capacity", *lanes)
    found = replayed(solver, tables, 3)
    assert found.kpis.select("stock", "over_capacity", "shipped").rows() == [(10, 7, 10), (20, 17, 0), (20, 17, 0)]
    (warning,) = side_by_side([(Way("base", "base"), found)], Span(Calendar(1, 4), 1), (), Path()).warnings
    assert "by up to 17 space units" in warning and warning.endswith("give the sites an overflow_cost.")


def test_rent_prices_the_stock_above_a_capacity(solver):
    tables = past_shop((10, 0)) | {"sites": rows("site capacity overflow_cost", ("Shop", 3, 2))}
    assert replayed(solver, tables, 1).kpis.select("overflow_cost", "over_capacity").rows() == [(2 * 7, 0)]


def test_a_cover_is_kept_where_a_shortage_has_no_price_and_may_not_happen(solver):
    tables = past_shop((9, 14, 6)) | {"costs": rows("holding_cost", (1,))}
    found = replayed(solver, tables, 2, cover=0.5, on_shortage="fail")
    # The first night orders its own 10, the next period's 10 and the cover of 5.
    assert found.kpis.select("stock", "shipped").rows() == [(25 - 14, 0), (11 - 6, 14)]


def test_frozen_holds_a_night_to_the_plan_of_the_night_before(solver):
    """Nothing is sold in period 2, so a free plan would ship nothing in period 3."""
    assert replayed(solver, past_shop((10, 0, 10)), 2, frozen=1).kpis["shipped"].to_list() == [10, 10]


def test_a_night_whose_solver_fails_ends_the_case_and_raises_nothing(solver):
    found = replayed(solver, past_shop((10,)), 1, 0, engine="pyomo", solver="absent")
    assert (found.status, found.notes[0], found.kpis) == ("failed", "It stopped on the night of 1.", None)


def test_a_hedge_with_too_few_errors_says_so_and_a_later_night_has_enough(solver):
    sales = (7, 7, 13, 13) * 4
    early, late = (replayed(solver, past_shop(sales[:count]), 1, 0, hedge=True) for count in (1, 16))
    assert early.notes[0].startswith("On 1 of 1 night, too few past errors") and early.kpis["shipped"][0] == 10
    assert late.notes == () and late.kpis["shipped"][0] > 10


@pytest.mark.parametrize("settings", [{"hedge": True}, {"hedge": True, "forecast": "auto"}], ids=str)
def test_changing_the_future_changes_no_earlier_decision(solver, settings):
    sales = (9, 14, 6, 12, 15, 7, 11, 8, 13, 5, 16, 10, 9, 14, 6, 12, 15, 7, 11, 8, 13, 5, 16, 10, 12, 9)
    usual, other = past_shop(sales), past_shop((*sales[:-2], 90, 0))
    for row in other["forecasts"]:
        row["quantity"] = 70 if row["made"] == len(sales) else row["quantity"]
    other["history"] += rows("period site product quantity", (len(sales), "Depot", "tea", 40))
    other["demand"] = [row | {"quantity": 500} for row in other["demand"]]
    other["stock"] = rows("site product quantity backlog", ("Shop", "tea", 0, 30), ("Depot", "tea", 800, 0))
    other["firm_shipments"] = rows(
        "period origin destination product quantity", (len(sales) - 1, "Depot", "Shop", "tea", 99)
    )
    one, two = (replayed(solver, tables, 2, service="economic", **settings) for tables in (usual, other))
    assert one.notes == (), "every night hedges"
    decided = "forecast", "shipped", "started", "on_the_road"
    assert one.kpis.select(decided).row(0) == two.kpis.select(decided).row(0)
    assert one.kpis.select(decided).row(1) != two.kpis.select(decided).row(1)
