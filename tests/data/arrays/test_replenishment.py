import pytest

from rollplan.data.arrays.replenishment import plan_replenishment
from tests.projects import inputs_of, rows

ITEMS = ("a", 30, 0.25, 15), ("b", 25, 0.2, 10), ("c", 45, 0.3, 20)
TRIPS = {"vehicle_capacity": 200, "trip_cost": 40}
HOURS = {"trip_hours": 4, "day_hours": 8}


def plan(items=ITEMS, **family):
    tables = {
        "families": [{"family": "F", "order_cost": 55, "carrying_rate": 0.077} | family],
        "family_items": rows("family product demand_rate unit_cost order_cost", *(("F", *item) for item in items)),
    }
    return plan_replenishment(inputs_of(tables))


@pytest.mark.parametrize(
    ("family", "cost", "cycle", "trips", "vehicles"),
    [
        ({"unit_freight": 0.2}, 66.01, 9.995, None, None),
        (TRIPS, 66.01, 10, 5, None),
        (TRIPS | HOURS, 66.01, 10, 5, 3),
        (TRIPS | HOURS | {"vehicle_cost": 30}, 73.8453, 12, 6, 3),
    ],
)
def test_raads_examples(family, cost, cycle, trips, vehicles):
    table = plan(**family)
    assert table.select("product", "multiple").rows() == [("a", 1), ("b", 1), ("c", 1)]
    assert table["order_quantity"].to_list() == pytest.approx([30 * cycle, 25 * cycle, 45 * cycle], rel=1e-5)
    assert table.select("family_cost", "cycle").row(0) == pytest.approx((cost, cycle), abs=1e-4)
    assert table.select("trips", "vehicles").row(0) == (trips, vehicles)


def test_one_item_with_no_family_cost_gets_its_economic_order_quantity():
    table = plan([("a", 1000, 5, 10)], order_cost=0, carrying_rate=0.25)
    assert table["order_quantity"].item() == pytest.approx((2 * 1000 * 10 / 1.25) ** 0.5)


def test_free_trips_are_still_counted():
    assert plan(vehicle_capacity=300)["trips"].to_list() == [4, 4, 4]


def test_decimal_hours_give_whole_trips():
    assert plan(**TRIPS, trip_hours=0.1, day_hours=0.3, vehicle_cost=30)["vehicles"][0] == 2


def test_the_order_of_rows_and_repeated_rows_change_nothing():
    assert plan(ITEMS[::-1] + ITEMS[:1]).equals(plan())


def test_a_project_with_no_families_gives_an_empty_table():
    table = plan_replenishment(inputs_of({}))
    assert table.is_empty()
    assert table.schema == plan().schema
