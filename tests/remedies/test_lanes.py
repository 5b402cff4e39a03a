"""The remedies for lanes, their discounts and firm shipments."""

from tests.remedies.following import SOUND, Fault, Remedy, each, follow

FIRM = "period,origin,destination,product,quantity / "
TIERS = "origin,destination,above,discount / "
BY_AIR = "origin,destination,mode,product,unit_cost / Depot,Shop,,,2 / Depot,Shop,air,"


def lanes(columns, *rows):
    return {"lanes.csv": " / ".join([f"origin,destination,{columns}", *(f"Depot,Shop,{row}" for row in rows)])}


FAULTS = [
    Fault(
        "a lane to itself",
        {"lanes.csv": SOUND["lanes.csv"] + " / Shop,Shop,0"},
        "is also the origin",
        Remedy("Delete the row", lanes("unit_cost", 2), 20),
    ),
    Fault(
        "a shared column on a product's row",
        lanes("product,unit_cost,fixed_cost", "tea,2,7"),
        "all products share it",
        Remedy("with a blank product", lanes("product,unit_cost,fixed_cost", "tea,2,", ",,7"), 20 + 2 * 7),
    ),
    Fault(
        "a lane with no price",
        lanes("lead_time,unit_cost", "0,"),
        "so nothing could ship",
        Remedy("Give one: 0 if freight is free", lanes("lead_time,unit_cost", "0,0"), 0, [(1, 4), (2, 6)]),
    ),
    Fault(
        "a firm shipment on no lane",
        {"firm_shipments.csv": "period,origin,destination,mode,product,quantity / 1,Depot,Shop,air,tea,3"},
        "has no lane",
        Remedy("Add it there", {"lanes.csv": BY_AIR + ",9"}, 3 * 9 + 7 * 2),
        Remedy("the mode is blank", {"firm_shipments.csv": FIRM + "1,Depot,Shop,tea,3"}, 20),
    ),
    Fault(
        "a discount on no lane",
        {"lane_discounts.csv": TIERS + "Depot,Shopp,5,1"},
        "or correct this row",
        Remedy('Did you mean "Shop"?', {"lane_discounts.csv": TIERS + "Depot,Shop,5,1"}, 20 - 1),
    ),
    Fault(
        "containers of no size",
        lanes("unit_cost,container_cost", "2,7"),
        "no container_size",
        Remedy("Give the size", lanes("unit_cost,container_cost,container_size", "2,7,5"), 20 + 3 * 7),
        Remedy("use fixed_cost", lanes("unit_cost,fixed_cost", "2,7"), 20 + 2 * 7),
    ),
    Fault(
        "a minimum load above the capacity",
        lanes("unit_cost,min_load,capacity", "2,4,3"),
        "is above the capacity",
        Remedy("Correct one of them", lanes("unit_cost,min_load,capacity", "2,4,6"), 20),
    ),
    Fault(
        "a firm shipment with no price",
        {
            "lanes.csv": BY_AIR + "jam,9",
            "firm_shipments.csv": "period,origin,destination,mode,product,quantity / 1,Depot,Shop,air,tea,3",
        },
        "so it cannot ship",
        Remedy("Give one in lanes.csv", {"lanes.csv": BY_AIR + "tea,9"}, 3 * 9 + 7 * 2),
        Remedy("correct this row", {"firm_shipments.csv": FIRM + "1,Depot,Shop,tea,3"}, 20, warns='"jam"'),
    ),
    Fault(
        "tiers that each give the whole discount",
        {"lane_discounts.csv": TIERS + "Depot,Shop,3,1 / Depot,Shop,5,1.5"},
        "Shipping would earn money",
        Remedy(
            "only what it adds to the tiers below",
            {"lane_discounts.csv": TIERS + "Depot,Shop,3,1 / Depot,Shop,5,0.5"},
            (3 * 2 + 1) + (3 * 2 + 2 * 1 + 0.5),
        ),
    ),
]


@each(FAULTS)
def test_a_remedy_gives_the_right_plan(fault, tmp_path):
    follow(fault, tmp_path)
