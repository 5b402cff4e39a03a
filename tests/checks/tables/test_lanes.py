from tests.checks.faults import assert_faults, faults, project
from tests.projects import rows

FIRM = "period origin destination mode product quantity"


def lane(**cells):
    return {"origin": "Plant", "destination": "Leeds"} | cells


def test_lanes_that_would_be_misread_are_refused():
    lanes = [
        lane(product="sofa", capacity=5),
        lane(mode="rail", lead_time=1),
        lane(destination="Plant", unit_cost=0),
        lane(container_cost=40),
        lane(period=1, container_size=10),
        lane(mode="van", unit_cost=1, min_load=8, capacity=6),
    ]
    assert_faults(
        faults(project(lanes=lanes)),
        'error: lanes.csv row 3, capacity: 5 is on a row for "sofa"',
        'error: lanes.csv row 4, unit_cost: no row gives one for "Plant" to "Leeds" by "rail"',
        'error: lanes.csv row 5, destination: "Plant" is also the origin',
        "error: lanes.csv row 6, container_size…no container_size in period 2",
        "warning: lanes.csv row 8, min_load: 8 is above the capacity of 6",
    )


def test_discounts_and_firm_shipments_need_their_lane():
    inputs = project(
        lane_discounts=[lane(destination="Leds", above=5, discount=1)],
        firm_shipments=rows(FIRM, (0, "Plant", "Leeds", "rail", "sofa", 1)),
    )
    assert_faults(
        faults(inputs),
        'error: lane_discounts.csv row 2: lanes.csv has no lane "Plant" to "Leds"…Did you mean "Leeds"?',
        'error: firm_shipments.csv row 2…by "rail"…the mode is blank',
    )


def test_only_a_planned_firm_shipment_needs_a_price():
    inputs = project(
        lanes=[lane(mode="rail", period=1, unit_cost=1)],
        firm_shipments=rows(FIRM, *[(period, "Plant", "Leeds", "rail", "sofa", 1) for period in (0, 1, 2, 3)]),
    )
    assert_faults(
        faults(inputs),
        'error: firm_shipments.csv row 4, product: "sofa" has no unit_cost…period 2',
        "warning: firm_shipments.csv row 5, period: period 3 is after the calendar",
    )


def test_discounts_count_per_space_unit_and_may_not_exceed_the_freight():
    def with_space(space):
        tiers = [lane(above=5, discount=0.1), lane(above=9, discount=0.2), lane(above=9, discount=0.2)]
        products = rows("product space", ("sofa", space), ("never stocked", 100))
        return faults(project(lanes=[lane(period=2, unit_cost=0.6)], lane_discounts=tiers, products=products))

    assert with_space(2) == []
    assert_faults(
        with_space(3), 'error: lane_discounts.csv…0.9 off a unit of "sofa", whose unit_cost is 0.6 in period 2'
    )


def test_a_fault_on_the_row_of_each_period_is_said_once():
    days = range(1, 9)
    shared = rows("origin destination product period capacity", *(("Plant", "Leeds", "sofa", day, 50) for day in days))
    assert_faults(faults(project(lanes=shared)), "error: lanes.csv row 3, capacity…8 periods (1 to 8)")
    unpriced = project(
        lanes=rows("origin destination product unit_cost", ("Plant", "York", "lamp", 1)),
        firm_shipments=rows(
            "period origin destination product quantity", *((day, "Plant", "York", "sofa", 1) for day in (1, 2))
        ),
    )
    errors = [fault for fault in faults(unpriced) if fault.startswith("error")]
    assert_faults(errors, "error: firm_shipments.csv row 2, product…in 2 periods (1 to 2)")
