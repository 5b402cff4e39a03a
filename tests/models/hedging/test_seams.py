"""Where the hedge meets other features, on projects small enough to work out by hand."""

import numpy as np
import pytest
from scipy import stats

from rollplan.data.forecasting.results import forecast_tables
from tests.models.hedging.shops import inputs_for, planned
from tests.models.trials import ENGINES
from tests.projects import inputs_of, rows

MAKES = [{"site": "shop", "process": "blend", "product": "tea"}]
PRICED = [{"holding_cost": 1, "shortage_cost": 9}]


def shop(periods):
    return rows("period site product quantity deviation", *((t + 1, "shop", "tea", 100, 20) for t in range(periods)))


def hedged(tables, **settings):
    return planned(inputs_of(tables, policy="lookahead", hedge=True, **settings))


def test_the_critical_fractile_lies_between_the_points_of_a_shape():
    plan = hedged({"demand": shop(1), "production": MAKES, "costs": PRICED}, whole_units=False)
    assert plan["production"]["quantity"].item() == pytest.approx(100 + 20 * stats.norm.ppf(0.9), abs=0.01)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_service_level_with_no_costs_keeps_its_buffer_and_no_more(engine):
    tables = {"demand": shop(3), "production": MAKES, "costs": [{"service_level": 0.98}]}
    plan = hedged(tables, engine=engine, service="economic")
    assert plan["buffers"]["stock"].to_list() == [19, 19, 19]
    assert plan["solves"].select("objective", "gap").row(0) == (0, 0)


def test_goods_beyond_a_service_level_wait_at_a_depot_that_holds_them_as_cheaply():
    tables = {
        "demand": shop(3),
        "stock": rows("site product quantity", ("depot", "tea", 1000)),
        "lanes": rows("origin destination unit_cost", ("depot", "shop", 0)),
        "costs": [{"holding_cost": 1, "service_level": 0.98}],
    }
    assert hedged(tables)["shipments"]["quantity"].to_list() == [119, 100, 100]


def scarce(*demand, **tables):
    tables |= {
        "demand": rows("period site product quantity deviation priority", *demand),
        "production": [MAKES[0] | {"capacity": 60}],
        "costs": PRICED,
    }
    return hedged(tables, on_shortage="lost")["inventory"].select("stock", "lost").rows()


def test_a_short_shop_holds_back_only_what_a_more_urgent_order_needs():
    low = [(t, "shop", "tea", 100, 20, 2) for t in (1, 2)]
    assert scarce(*low, (2, "shop", "tea", 10, 2, 1)) == [(0, 40), (0, 50)]
    assert scarce(*low, (2, "shop", "tea", 65, 2, 1)) == [(5, 45), (0, 100)]


def test_a_short_shop_holds_back_no_more_than_its_safety_stock():
    safety = rows("site product quantity penalty", ("shop", "tea", 2, 1))
    assert scarce(*((t, "shop", "tea", 100, 20, 1) for t in (1, 2)), safety_stock=safety)[0] == (2, 42)


def test_a_forecast_that_is_always_too_high_is_expected_to_cost_the_surplus():
    past = np.full((12, 1), 50.0), np.full((12, 1, 1), 100.0)
    plan = planned(inputs_for(np.array([[100.0]]), 0, past, costs=PRICED[0], service="first"))
    assert plan["solves"]["objective"].item() == pytest.approx(50)


def test_a_firm_order_with_no_deviation_does_not_make_the_forecast_beside_it_certain():
    def buffer(*demand):
        tables = {
            "demand": rows("period site product quantity deviation", *((1, "shop", "tea", *row) for row in demand)),
            "history": rows("period site product quantity", *((-t, "shop", "tea", 80 + t % 2 * 40) for t in range(12))),
            "forecasts": rows("made period site product quantity", *((-t, -t, "shop", "tea", 100) for t in range(12))),
        }
        inputs = inputs_of(tables | {"production": MAKES, "costs": PRICED}, policy="lookahead", hedge=True)
        deviation = planned(inputs)["buffers"]["deviation"].to_list()
        assert forecast_tables(inputs, None)["forecast"]["deviation"].to_list() == pytest.approx(deviation)
        return deviation

    assert buffer((3, 0), (97, None)) == buffer((100, None)) == pytest.approx([20])
    assert buffer((3, 30), (97, None)) == [30] and buffer((0, 5), (100, None)) == [5]


def test_stock_that_a_series_with_no_error_holds_back_is_not_expected_to_serve():
    demand = [(1, "shop", "tea", 10, None, 2), (2, "shop", "tea", 10, None, 1), (2, "shop", "rum", 10, 2, 1)]
    tables = {
        "demand": rows("period site product quantity deviation priority", *demand),
        "stock": rows("site product quantity", ("shop", "tea", 10), ("shop", "rum", 50)),
        "costs": PRICED,
    }
    assert hedged(tables, on_shortage="lost")["kpis"]["expected_fill_rate"].to_list() == [0, 1]
