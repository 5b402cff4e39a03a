"""The remedies for joint replenishment. At K for each order, an item costs sqrt(2 * 1000 * K * 0.25 * 40)."""

from tests.remedies.following import Fault, Remedy, each, follow


def families(columns, *rows):
    return {
        "families.csv": " / ".join(
            [f"family,carrying_rate,{columns}", *(row.replace(",", ",0.25,", 1) for row in rows)]
        )
    }


def items(*names, order_cost=20):
    rows = (f"{name},item {number},1000,40,{order_cost}" for number, name in enumerate(names))
    return {"family_items.csv": " / ".join(["family,product,demand_rate,unit_cost,order_cost", *rows])}


TEAS = families("order_cost", "teas,30") | items("teas")
ONE = 1000 + 1000 * 40
"""K is 50, so it orders 100 at a time and costs 1000, beside the goods."""
BOTH = (2 * 2000 * 70 * 10) ** 0.5 + 2000 * 40
"""Two such items in each order."""
FLEET = "order_cost,vehicle_capacity,vehicle_cost,trip_hours,day_hours"


def fault(*arguments):
    return Fault(*arguments, base=TEAS)


FAULTS = [
    fault(
        "an item of no family",
        items("teas", "teass"),
        'has no family "teass"',
        Remedy("Add it there", families("order_cost", "teas,30", "teass,30"), 2 * ONE),
        Remedy('Did you mean "teas"?', items("teas", "teas"), BOTH),
    ),
    fault(
        "a family with no items",
        families("order_cost", "teas,30", "teass,30"),
        "has no items",
        Remedy("List them in family_items.csv", items("teas", "teass"), 2 * ONE),
        Remedy("delete the row", TEAS, ONE),
    ),
    fault(
        "a family on two rows",
        families("order_cost,unit_freight", "teas,30,", "teas,30,0.5"),
        "is also on row 2",
        Remedy("Merge the rows", families("order_cost,unit_freight", "teas,30,0.5"), ONE + 500),
    ),
    fault(
        "a free cycle",
        families("order_cost", "teas,0") | items("teas", order_cost=0),
        "so no cycle is the best",
        Remedy("Give the cost of an order", families("order_cost", "teas,50"), ONE),
    ),
    fault(
        "trips of no size",
        families("order_cost,trip_cost", "teas,10,20"),
        "no vehicle_capacity",
        Remedy("Give one", families("order_cost,trip_cost,vehicle_capacity", "teas,10,20,500"), ONE),
    ),
    fault(
        "vehicles with no hours",
        families(FLEET, "teas,10,500,20,4,"),
        "day_hours blank",
        Remedy("give both, with a trip no longer than the day", families(FLEET, "teas,10,500,20,4,8"), ONE),
    ),
    fault(
        "no time to prove a cycle",
        items("teas", "teas") | {"rollplan.toml": "time_limit = 1e-9"},
        "the time ran out",
        Remedy("Raise time_limit", {"rollplan.toml": None}, BOTH),
    ),
]


@each(FAULTS)
def test_a_remedy_gives_the_right_plan(fault, tmp_path):
    follow(fault, tmp_path)
