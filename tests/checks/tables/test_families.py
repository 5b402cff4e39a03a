from tests.checks.faults import assert_faults, faults
from tests.projects import inputs_of


def family(name, **cells):
    return {"family": name, "order_cost": 55, "carrying_rate": 0.1} | cells


def item(name, product="bolt"):
    return {"family": name, "product": product, "demand_rate": 30, "unit_cost": 1, "order_cost": 15}


def test_families_need_no_other_table():
    families = [family("A", vehicle_capacity=200, vehicle_cost=3, trip_hours=8, day_hours=8), family("B", order_cost=0)]
    assert faults(inputs_of({"families": families, "family_items": [item("A"), item("B")]})) == []


def test_a_family_that_cannot_be_planned_is_refused():
    families = [
        family("A", trip_cost=40),
        family("B", vehicle_capacity=200, trip_hours=9, day_hours=8),
        family("C", vehicle_capacity=200, vehicle_cost=30),
        family("D", order_cost=0),
        family("E"),
        family("E", unit_freight=1),
        family("Fasteners"),
    ]
    items = [*map(item, "ABCDE"), item("D", "nut"), item("Fastners")]
    assert_faults(
        faults(inputs_of({"families": families, "family_items": items})),
        'error: families.csv row 2, vehicle_capacity: "A" has trip_cost',
        'error: families.csv row 3, trip_hours: "B" has trip_hours 9 and day_hours 8',
        'error: families.csv row 4, trip_hours: "C" has trip_hours blank',
        'error: families.csv row 5, order_cost: 0 makes a cycle of "D" free',
        'error: families.csv row 7, family: "E" is also on row 6',
        'error: families.csv row 8, family: "Fasteners" has no items',
        'error: family_items.csv row 8, family…Did you mean "Fasteners"?',
    )


def test_a_lone_item_needs_an_order_cost_of_its_own_or_of_its_family():
    tables = {"families": [family("A", order_cost=0)], "family_items": [item("A") | {"order_cost": 0}]}
    assert_faults(faults(inputs_of(tables)), 'error: families.csv row 2, order_cost: 0 makes a cycle of "A" free')
