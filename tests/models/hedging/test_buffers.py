"""The buffers against the newsvendor's formula, and against simulated demand."""

import numpy as np
import pytest
from scipy import stats

from rollplan.data.arrays.problem import build_problem
from rollplan.models.hedging.hedge import hedge_of
from rollplan.models.policies.lookahead import window_of
from tests.models.hedging.shops import HOLDING, carried_out, inputs_for, planned, sales, smoothed
from tests.models.trials import ENGINES
from tests.projects import inputs_of, rows


def lane(unit_cost):
    return rows("origin destination unit_cost", ("works", "shop 000", unit_cost))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("holding", "shortage", "price"), [(1, 9, 0), (0.1, 50, 0), (1, 10, 3), (0, 10, 7), (3, 1, 0)])
def test_the_newsvendor_orders_the_critical_fractile(engine, holding, shortage, price):
    costs = {"holding_cost": holding, "shortage_cost": shortage}
    given = {"deviation": 200.0, "costs": costs, "lanes": lane(price), "engine": engine, "gap": 0}
    plan = planned(inputs_for(np.array([[1000.0]]), 0, whole_units=False, **given))
    z = stats.norm.ppf((shortage - price) / (shortage + holding))
    assert plan["shipments"]["quantity"].item() == pytest.approx(1000 + 200 * z, abs=2.5)
    assert plan["solves"]["objective"].item() == pytest.approx(
        price * 1000 + (shortage + holding) * 200 * stats.norm.pdf(z), rel=1e-3
    )
    expected = 200 * (stats.norm.pdf(z) - z * stats.norm.sf(z))
    assert plan["buffers"]["expected_shortage"].item() == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize(
    ("mean", "deviation", "shortage"), [(4.3, 1.5, 9), (7.75, 2, 30), (2.5, 1.2, 2), (12.1, 3, 0.5)]
)
def test_in_whole_units_it_orders_the_best_whole_number(mean, deviation, shortage):
    def cost(order):
        z = (order - mean) / deviation
        return order - mean + (1 + shortage) * deviation * (stats.norm.pdf(z) - z * stats.norm.sf(z))

    costs = {"holding_cost": 1, "shortage_cost": shortage}
    plan = planned(inputs_for(np.array([[mean]]), 0, deviation=float(deviation), costs=costs, gap=0))
    assert plan["shipments"]["quantity"].item() == min(range(30), key=cost)


def test_a_buffer_covers_the_lead_time_and_one_period_more():
    plan = planned(inputs_for(np.full((6, 1), 1000.0), 3, deviation=100.0, on_shortage="backlog", gap=0))
    buffers = plan["buffers"].tail(2)
    assert buffers["exposure"].to_list() == [4, 4]
    assert buffers["stock"].to_list() == pytest.approx([200 * stats.norm.ppf(2 / 2.1)] * 2, abs=3)


def test_the_price_of_goods_does_not_thin_a_buffer_that_later_periods_will_use():
    given = {"deviation": 200.0, "lanes": lane(50), "service": "first", "periods": 1, "gap": 0}
    plan = planned(inputs_for(np.full((3, 1), 1000.0), 0, **given))
    assert plan["buffers"]["stock"].item() == pytest.approx(200 * stats.norm.ppf(2 / 2.1), abs=3)


def scarce(units, **settings):
    demand = [(t, shop, "tea", 100, spread) for t in (1, 2, 3) for shop, spread in (("calm", 5), ("wild", 40))]
    tables = {
        "demand": rows("period site product quantity deviation", *demand),
        "stock": rows("site product quantity", ("depot", "tea", units)),
        "lanes": rows("origin destination unit_cost", ("depot", "calm", 0), ("depot", "wild", 0)),
        "costs": [{"holding_cost": 0.01, "shortage_cost": 5}],
    }
    return planned(inputs_of(tables, policy="lookahead", hedge=True, on_shortage="lost", **settings))


def test_scarce_goods_go_to_the_buffer_that_saves_most():
    stock = dict(scarce(645)["buffers"].filter(period=3).select("site", "stock").rows())
    assert stock["calm"] + stock["wild"] == 45 and stock["wild"] == pytest.approx(40, abs=3)


@pytest.mark.parametrize("service", ["first", "economic"])
def test_no_shop_turns_customers_away_to_keep_its_buffer(service):
    inventory = scarce(450, service=service)["inventory"]
    assert inventory["lost"].sum() >= 150 and (inventory["lost"] * inventory["stock"]).max() == 0


@pytest.mark.parametrize(
    ("level", "lead_time", "on_shortage", "kind"),
    [
        (0.95, 0, "lost", "normal"),
        (0.99, 0, "backlog", "normal"),
        (0.95, 2, "lost", "normal"),
        (0.9, 3, "backlog", "normal"),
        (0.95, 0, "lost", "skewed"),
        (0.97, 1, "backlog", "skewed"),
    ],
)
def test_a_service_level_is_met_within_a_point(level, lead_time, on_shortage, kind):
    """The errors are measured on 60 periods, and the buffers tried on 1,000 others."""
    actual = sales(kind, 1060, 50, seed=1)[0]
    forecast = np.broadcast_to(actual.mean(axis=0), (len(actual), lead_time + 2, 50))
    given = {"costs": {"holding_cost": HOLDING, "service_level": level}, "on_shortage": on_shortage}
    buffers = planned(inputs_for(forecast[0], lead_time, (actual[:60], forecast[:60]), **given))["buffers"]
    buffers = buffers.filter(period=lead_time + 2)
    buffer = np.broadcast_to(buffers["stock"].to_numpy(), actual.shape)
    assert carried_out(actual[60:], forecast, buffer, lead_time, on_shortage == "lost")[1] == pytest.approx(
        level, abs=0.01
    )
    assert buffers["expected_fill_rate"].min() >= level - 1e-6


@pytest.mark.parametrize("lead_time", [0, 2])
@pytest.mark.parametrize("kind", ["weekly", "skewed", "intermittent", "mixed"])
def test_hedging_does_not_lose_to_the_best_fixed_cover(kind, lead_time):
    """The cover is chosen with hindsight. The buffers come from the year before, and are kept for a year."""
    actual, season = sales(kind, 140, 120, seed=0)
    forecast = smoothed(actual, season, lead_time + 1)
    past, actual, forecast = (actual[36:88], forecast[36:88]), actual[88:], forecast[88:]
    # Each period's plan sees its own forecast, so they stand one after the other in one long calendar.
    problem, opening = build_problem(inputs_for(forecast.reshape(-1, 120), lead_time, past, periods=1))
    hedged = hedge_of(window_of(problem, opening), problem.errors, may_round=False).window
    buffer = hedged.tiers.as_safety_stock(HOLDING)[0][lead_time :: lead_time + 1]
    covers = [carried_out(actual, forecast, forecast[:, -1] * share, lead_time)[0] for share in np.arange(0, 6, 0.25)]
    assert carried_out(actual, forecast, buffer, lead_time)[0] <= min(covers)


def depot_stock(actual):
    shops = actual.shape[1]
    lanes = rows("origin destination unit_cost lead_time", ("works", "depot", 0, 2))
    lanes += [{"origin": "depot", "destination": f"shop {number:03}", "unit_cost": 0} for number in range(shops)]
    forecast = np.full((len(actual), 5, shops), 1000.0)
    inputs = inputs_for(forecast[0], 0, (actual, forecast), lanes=lanes, gap=0)
    held = planned(inputs)["inventory"].filter(period=4)
    return held.filter(site="depot")["stock"].sum(), held["stock"].sum()


def test_a_depot_keeps_little_if_its_shops_errors_cancel_out_and_much_if_they_do_not():
    errors = 200 * np.random.default_rng(0).standard_normal((60, 20))
    (apart, _), (together, _) = depot_stock(1000 + errors), depot_stock(1000 + errors[:, [0] * 20])
    assert apart < 200 * (2 * 20) ** 0.5 and together > 0.5 * 200 * 20 * 2**0.5
