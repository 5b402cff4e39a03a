"""The remedies for item masters, bills, routings and open orders as ERP systems export them."""

from dataclasses import replace

import pytest

from rollplan.checks.rules import evaluate
from rollplan.checks.tables import lots
from rollplan.checks.tables import production as processes
from rollplan.checks.tables.project import Project
from tests.data.readers.saved import DEMAND as TEA
from tests.data.readers.saved import column, read, warnings
from tests.remedies.following import Remedy, each, follow, read_and_solve, settings
from tests.remedies.test_factory import DEMAND, bom, fault, firm, ignore, keep, production, table

SPOKES = production("", "", "", "Works,spoke,1")
WEEKS = table("demand", DEMAND, "2027-03-01,Works,bike,4", "2027-03-08,Works,bike,6")
ARRIVING = table("supply", "Due date,site,product,qty", "2,Works,wheel,12") | {"firm_production.csv": None}
"""Saves buying the twelve wheels of period 2."""
BENCH = table("resources", "resource,capacity,overtime_cost", "bench,2,1")
HOURS = table("process_resources", "process,resource,Hours per unit", "bike,bench,0.5")
"""With `BENCH`, one hour of overtime in period 2."""
A_WEEK = production(",Lead time (days)", ",0", ",7") | WEEKS
"""The first four bikes wait a week for their wheels, at 50 each."""


def mapped(name, line):
    return settings(f"[columns.{name}]", line)


FAULTS = [
    fault(
        "every level under the top item",
        bom(",Level", "bike,wheel,2,1", "bike,spoke,6,2", "wheel,spoke,3,1") | SPOKES,
        "the parts of its parts",
        Remedy("Give each line its direct parent", bom("", "bike,wheel,2", "wheel,spoke,3"), 110),
        Remedy("If it takes them all itself", ignore("Level"), 170),
    ),
    fault(
        "an indented list",
        table("bom", "Level,Item,Qty", "0,bike,1", "1,wheel,2"),
        "An indented list",
        Remedy("a column Parent", bom("", "bike,wheel,2"), 50),
    ),
    fault(
        "the quantity of the bill beside that of its line",
        table("bom", "Parent,Quantity,BoM Lines/Component,BoM Lines/Quantity", "bike,4,wheel,8"),
        "is not used",
        Remedy("write base_quantity", mapped("components", 'base_quantity = "Quantity"'), 50),
    ),
    fault(
        "orders with only a due date",
        table("firm_production", "Due date,site,product,qty", "2,Works,wheel,12"),
        '"Due date" is the end',
        Remedy("move the rows to supply", ARRIVING, 38),
    ),
    fault(
        "orders with both dates",
        table("firm_production", "Order date,Due date,site,product,qty", "1,2,Works,wheel,12"),
        "ready one lead time after",
        Remedy("move the rows to supply", ARRIVING, 38),
        Remedy("To hide this warning", ignore("Due date", "firm_production"), 52),
    ),
    fault(
        "arrivals with both dates",
        table("supply", "Date,Due date,site,product,qty", "1,2,Works,wheel,12"),
        'falls due on its "Date"',
        Remedy("write period", mapped("supply", 'period = "Due date" / ignore = "Date"'), 38),
    ),
    fault(
        "orders that are received in part",
        table("supply", "period,site,product,qty,Received", "2,Works,wheel,20,8"),
        "counts as still to come",
        Remedy("Take off what is done", ARRIVING, 38),
    ),
    fault(
        "orders with what remains",
        table("supply", "period,site,product,qty,Qty remaining", "2,Works,wheel,20,12"),
        "counts as still to come",
        Remedy("write quantity", mapped("supply", 'quantity = "Qty remaining" / ignore = "qty"'), 38),
    ),
    fault(
        "orders under their own name",
        table("purchase_orders", "Due date,site,product,qty", "2,Works,wheel,12"),
        "no table has that name",
        Remedy("Name open orders supply", ARRIVING | {"purchase_orders.csv": None}, 38),
    ),
    fault(
        "a routing under its own name",
        {"routing.csv": HOURS["process_resources.csv"]} | BENCH,
        "no table has that name",
        Remedy("name it process_resources", HOURS | {"routing.csv": None}, 51),
    ),
    fault(
        "days with no unit",
        production(",Purchase Lead Time", ",0", ",7") | WEEKS,
        "is read as weeks",
        Remedy("Write the unit in the heading", A_WEEK, 250),
    ),
    fault(
        "a delivery time",
        production(",Planned Deliv. Time", ",0", ",7") | WEEKS,
        "every run is ready at once",
        Remedy("Give the whole wait", A_WEEK, 250),
    ),
    fault(
        "a time for receiving",
        production(",Lead time (days),GR processing time", ",0,0", ",5,2") | WEEKS,
        'takes its "Lead time (days)" alone',
        Remedy("Give the whole wait", A_WEEK, 250),
    ),
    fault(
        "a lead time for making and one for buying",
        production(",Manufacturing lead time (days),Purchase lead time (days)", ",0,", ",,7") | WEEKS,
        "could be lead_time",
        Remedy("merge them into one column", A_WEEK, 250),
    ),
    fault(
        "a fixed lot",
        production(",Fixed lot size", ",0", ",20"),
        "may be of any size",
        Remedy("write multiple", mapped("production", 'multiple = "Fixed lot size"'), 56),
    ),
    fault(
        "safety stock in the item master",
        production(",Safety stock", ",0", ",3"),
        "it keeps no stock",
        Remedy(
            "a table safety_stock",
            production() | table("safety_stock", "site,product,quantity,penalty", "Works,wheel,3,9"),
            59,
        ),
    ),
    fault(
        "a run time",
        table("process_resources", "process,resource,Run time", "bike,bench,0.5") | BENCH,
        "takes 1 of its resource",
        Remedy("write usage", mapped("process_resources", 'usage = "Run time"'), 51),
    ),
    fault(
        "a pace",
        table("process_resources", "process,resource,Units per hour", "bike,bench,2") | BENCH,
        "takes 1 of its resource",
        Remedy("Add a column usage", HOURS, 51),
    ),
    fault(
        "an operation with no run time",
        table("process_resources", "process,resource,Hours per unit", "bike,bench,") | BENCH,
        "a blank is read as 1",
        Remedy("write 0", table("process_resources", "process,resource,Hours per unit", "bike,bench,0"), 50),
    ),
    fault(
        "a line that is not active",
        bom(",Active", "bike,wheel,2,Yes", "bike,spoke,1,No") | SPOKES,
        "every row is read",
        Remedy("To keep only some", keep("Active", "Yes"), 50),
    ),
    fault(
        "minutes beside hours",
        table("process_resources", "process,resource,Hours per unit,Setup (min)", "bike,bench,0.5,60")
        | BENCH
        | mapped("process_resources", 'setup_usage = "Setup (min)"'),
        "is in minutes",
        Remedy(
            "to one unit",
            table("process_resources", "process,resource,Hours per unit,Setup hours", "bike,bench,0.5,1") | settings(),
            53,
        ),
    ),
]


LINES = production(",process,resource", ",,", ",,", "Works,bike,4,line 2,bench") | BENCH
CHECKED = [
    fault(
        "a second line with no bill",
        LINES,
        "out of nothing",
        Remedy("its own rows", bom("", "bike,wheel,2", "line 2,wheel,2"), 50),
        Remedy("a quantity of 0", bom("", "bike,wheel,2", "line 2,wheel,0"), 46),
    ),
    fault(
        "an order below the minimum",
        production(",MOQ", ",", ",20") | firm("1,Works,wheel,8"),
        "is planned as 20",
        Remedy("write that", firm("1,Works,wheel,20"), 56),
        Remedy(
            "move the row to supply", table("supply", DEMAND, "1,Works,wheel,8") | {"firm_production.csv": None}, 58
        ),
    ),
]


def with_checks_of_runs(folder):
    """Much quicker than all the checks."""
    planned = read_and_solve(folder)
    project = Project(planned.inputs, [])
    findings = evaluate([*lots.rules(project), *processes.rules(project)], planned.inputs)
    return replace(planned, warnings=(*planned.warnings, *(found.detail for found in findings if not found.passed)))


@each(CHECKED)
def test_a_remedy_of_the_checks_gives_the_right_plan(fault, tmp_path):
    follow(fault, tmp_path, with_checks_of_runs)


def test_hours_per_hundred_are_for_one_unit():
    files = {
        "demand": TEA,
        "production": "site,product\nLeeds,tea\n",
        "process_resources": "item,machine,Hours per 100\ntea,a,50\n",
        "rollplan.toml": '[columns.process_resources]\nusage = "Hours per 100"',
    }
    assert column(read(files), "process_resources", "usage") == [0.5]


@each(FAULTS)
def test_a_remedy_gives_the_right_plan(fault, tmp_path):
    follow(fault, tmp_path, read_and_solve)


@pytest.mark.parametrize(
    ("name", "text", "quantity"),
    [
        ("firm_production", "period,site,product,Quantity,Open qty\n1,Leeds,tea,20,5\n", 5),
        ("components", "Parent,Component,Qty,Component unit\ntea,leaf,2,KG\n", 2),
        ("components", "Parent,Member Item,Member Quantity\ntea,leaf,2\n", 2),
    ],
)
def test_the_right_one_of_similar_columns_is_read(name, text, quantity):
    inputs = read({"demand": TEA, "production": "site,product\nLeeds,tea\n", name: text})
    assert column(inputs, name, "quantity") == [quantity]


def test_an_operation_is_not_taken_for_a_location_and_zeros_change_no_plan():
    made = "site,product,Safety stock\nLeeds,tea,0\n"
    said = warnings(
        read({"demand": TEA, "production": made, "process_resources": "item,machine,Operation\ntea,a,10\n"})
    )
    assert 'not used: column "Operation"' in said and 'not used: column "Safety stock"' in said


def test_the_top_of_each_bill_is_no_line_of_it():
    levels = "Level,Parent,Component,Qty\n0,,tea,1\n1,tea,leaf,2\n0,,jam,1\n1,jam,plum,3\n"
    inputs = read({"demand": TEA, "production": "site,product\nLeeds,tea\nLeeds,jam\n", "bom": levels})
    assert inputs.tables["components"].select("process", "product").rows() == [("tea", "leaf"), ("jam", "plum")]


def test_what_is_shipped_is_named_and_a_balance_of_stock_is_not():
    orders = "period,site,product,qty,Shipped qty,Opening balance,Open\n1,Leeds,tea,9,4,7,1\n"
    said = warnings(read({"demand": orders, "production": "site,product\nLeeds,tea\n"}))
    assert '"Shipped qty" is not used, so all of' in said and 'not used: column "Opening balance", "Open"' in said
