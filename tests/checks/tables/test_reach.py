from datetime import date

import polars as pl
import pytest

from tests.checks.faults import SOUND, assert_faults, faults, project
from tests.projects import inputs_of, rows

GOODS = "period site product quantity"
LANES = "origin destination product unit_cost"
CARRIED = pl.DataFrame(rows("period origin destination product quantity arrives", (0, "Far", "Hull", "sofa", 1.0, 1)))


def test_a_site_that_nothing_reaches_is_an_error_unless_a_scenario_cut_it_off():
    inputs = project(demand=rows(GOODS, (2, "Leds", "sofa", 1), (1, "Closed", "sofa", 0)))
    assert faults(inputs) == ['error: demand.csv row 4, site: nothing reaches "Leds". Did you mean "Leeds"?']
    assert_faults(faults(inputs, cut_off=True), 'warning: demand.csv row 4, site: nothing reaches "Leds" in this')


def test_every_kind_of_source_and_any_path_reaches_a_site():
    inputs = project(
        demand=rows(GOODS, *[(2, site, "sofa", 1) for site in ("Bath", "Ely", "Hull", "Rye", "York")]),
        lanes=rows(LANES, ("Leeds", "Hub", "sofa", 1), ("Hub", "York", None, 1), ("Far", "Rye", None, 1)),
        stock=rows("site product quantity", ("Bath", "sofa", 1)),
        production=rows("site process", ("Ely", "refine")),
        yields=rows("process product quantity", ("refine", "sofa", 2)),
        firm_shipments=rows("period origin destination product quantity", (0, "Far", "Rye", "sofa", 1)),
    )
    assert faults(inputs, carried=CARRIED) == []


def test_a_lane_from_nowhere_reaches_nothing_but_an_origin_may_run_empty_overnight():
    inputs = project(demand=rows(GOODS, (1, "York", "sofa", 1)), lanes=rows(LANES, ("Plnt", "York", None, 1)))
    assert_faults(faults(inputs), 'error: demand.csv row 4, site…come from "Plnt"…Did you mean "Plant"?')
    assert_faults(faults(inputs, carried=CARRIED), "warning: demand.csv row 4, product")


def test_a_product_that_cannot_get_there_and_goods_that_cannot_leave_are_warnings():
    inputs = project(
        demand=rows(GOODS, (1, "York", "sofa", 1), (1, "Leeds", "soffa", 1)),
        supply=rows(GOODS, (1, "Plant", "chair", 1), (1, "Plamt", "sofa", 1)),
        lanes=rows(LANES, ("Plant", "York", "chair", 1)),
    )
    assert_faults(
        faults(inputs),
        'warning: demand.csv row 4, product: "sofa" cannot get to "York"…unit_cost',
        'warning: demand.csv row 5, product…Did you mean "sofa"?',
        'warning: supply.csv row 4: 1 of "sofa" at "Plamt" can serve no demand…Did you mean "Plant"?',
        'warning: supply.csv row 3: 1 of "chair" at "Plant" can serve no demand, as there is none for that product',
    )


@pytest.mark.parametrize(
    ("site", "product", "meant"),
    [
        ("Plant", "1002.0", 'product "1002"'),
        ("Plant", "001002", 'product "1002"'),
        ("Plant", "[1002] Green tea", 'product "1002"'),
        ("Leeds/Stock/Shelf 1", "1002", 'site "Leeds"'),
        ("Plant-WH", "1002", 'site "Plant"'),
    ],
)
def test_stock_under_another_systems_name_is_reported_however_much_else_is_unwanted(site, product, meant):
    dead = [("Plant", f"dead {number}", 9) for number in range(20)]
    stock = rows("site product quantity", *dead, (site, product, 7))
    found = faults(project(demand=rows(GOODS, (1, "Leeds", "1002", 1)), stock=stock))
    assert any(
        f'row 22: 7 of "{product}" at "{site}"' in fault and f"Did you mean the {meant}?" in fault for fault in found
    )


def test_no_source_of_goods_is_one_error():
    assert_faults(faults(inputs_of(SOUND | {"supply": []})), "error: demand.csv: nothing can meet it")


def test_demand_before_the_start_needs_no_source():
    assert faults(project({"start": 2}, demand=rows(GOODS, (1, "Closed", "sofa", 3)))) == []


def test_messages_give_dates_for_a_dated_calendar():
    inputs = project({"service": "economic"})
    calendar = type(inputs.calendar)(date(2026, 11, 1), 2, "month")
    tables = {
        name: frame.with_columns(calendar.periods(pl.col(at) - 1).alias(at) for at in ("period", "made") if at in frame)
        for name, frame in inputs.tables.items()
    }
    assert_faults(faults(inputs, calendar=calendar, tables=tables), "error: demand.csv row 2…period 2026-11-01")
