"""`forecast = "auto"`, from the files to what is published."""

import rollplan
from tests.projects import rows, write_project

AUTO = {"forecast": "auto", "policy": "lookahead", "window": 3, "whole_units": False}


def shop(last=8, **more):
    """Sells 10 tea and 4 jam in each period."""
    sales = [(t, "York", *item) for t in range(1, last + 1) for item in (("tea", 10), ("jam", 4))]
    return {
        "history": rows("period site product quantity", *sales),
        "production": rows("site process product unit_cost", ("York", "brew", "tea", 1), ("York", "boil", "jam", 1)),
        "costs": rows("site holding_cost shortage_cost", ("York", 1, 9)),
    } | more


def tea(table, *columns):
    return table.filter(product="tea").select(columns).rows()


def test_the_plan_takes_the_larger_of_the_forecast_and_the_orders(tmp_path):
    orders = rows("period site product quantity priority", (9, "York", "tea", 3, 1), (10, "York", "tea", 25, 2))
    result = rollplan.run(write_project(tmp_path, shop(demand=orders), **AUTO), direct=True)
    assert tea(result.forecast, "period", "quantity", "deviation") == [(9, 10, 0), (10, 10, 0), (11, 10, None)]
    assert set(tea(result.priorities, "period", "priority", "demand")) == {
        *[(9, 1, 3), (9, None, 7), (10, 2, 25), (11, None, 10)]
    }
    assert tea(result.forecast_accuracy, "ahead", "forecasts", "demand") == [(1, 4, 40), (2, 3, 30), (3, 2, 20)]
    assert not result.warnings
