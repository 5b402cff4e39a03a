"""Processes named for their products, bills of materials, open orders and priorities."""

import pytest

from tests.data.readers.saved import DEMAND, column, errors, read, table, warnings, workbook

BILL = "process product quantity"
RANKED = "period,site,product,quantity,priority\n"


def project(**files):
    return {"demand": DEMAND, "production": "site,product\nLeeds,tea\nLeeds,leaf\n", **files}


@pytest.mark.parametrize(
    "production",
    [
        "site,product,unit_cost\nLeeds,TEA,1\nLeeds,Colgate Total,1\n",
        "site,process,product,unit_cost\nLeeds, ,TEA,1\nLeeds,,Colgate Total,1\nTotal,,,2\n",
    ],
)
def test_a_blank_process_is_named_as_its_product_is_spelt(production):
    files = project(production=production, products="product\nTea\n", bom="Parent,Component,Qty\ntea,leaf,2\n")
    inputs = read(files)
    assert column(inputs, "production", "process") == ["Tea", "Colgate Total"]
    assert table(inputs, "components", BILL) == [("Tea", "leaf", 2)]


def test_a_blank_process_is_not_the_one_above():
    inputs = read(project(production="process,site,product\nbuy,Leeds,leaf\n,Leeds,tea\n,York,tea\n"))
    assert column(inputs, "production", "process") == ["buy", "tea", "tea"]


def test_production_needs_a_process_or_a_product():
    assert "has no column process" in errors(project(production="site,unit_cost\nLeeds,1\n"))


@pytest.mark.parametrize(
    "text",
    [
        "Parent Item,Item,Component,Qty per\ntea,0010,leaf,2\n",
        "Parent,Material,Quantity\ntea,leaf,2\n",
        "Process,Product,Component,Qty,Component qty\ntea,tea,leaf,1,2\n",
        "Parent,Component,Base qty,Qty\ntea,leaf,100,200\n",
    ],
)
def test_the_headings_of_a_bill_of_materials(text):
    assert table(read(project(**{"Bill_of_Materials": text})), "components", BILL) == [("tea", "leaf", 2)]


def test_a_sheet_may_be_called_bom():
    book = workbook(BOM=[("Parent", "Child", "Qty"), ("tea", "leaf", 2)])
    assert table(read(project(**{"plan.xlsx": book})), "components", BILL) == [("tea", "leaf", 2)]


def test_a_heading_may_give_the_base_quantity():
    files = project(bom="Parent,Component,Qty per 1000\ntea,leaf,500\n")
    files["rollplan.toml"] = '[columns.components]\nquantity = "Qty per 1000"'
    assert column(read(files), "components", "quantity") == [0.5]


def test_columns_that_change_nothing_do_not_block():
    bom = "Parent,Component,Qty,Alt,Batch size,Scrap %,Level\ntea,leaf,2,1,1.0,0%,1\nleaf,bush,1,2,1,,2\n"
    assert warnings(read(project(bom=bom))).startswith('bom.csv: not used: column "Alt", "Batch size", "Scrap %"')


def test_two_operations_on_one_work_centre_add_up():
    routing = "Material,Operation,Work center,Hours per unit,Setup time\ntea,10,mill,0.5,\ntea,20,mill,0.5,2\n"
    inputs = read(project(process_resources=routing))
    assert table(inputs, "process_resources", "process resource usage setup_usage") == [("tea", "mill", 1, 2)]
    assert '"tea" lists "mill" more than once. The rows are added' in warnings(inputs)


def test_lots_and_lead_times_keep_their_units():
    production = "site,product,Supplier lead time (days),MOQ,Order multiple\nLeeds,tea,10,5 kg,-\nLeeds,cup,0,9 pcs,3\n"
    inputs = read(project(production=production), period_length="week")
    assert table(inputs, "production", "lead_time min_quantity multiple") == [(2, 5, 0), (0, 9, 3)]
    stock = "site,product,quantity,unit\nLeeds,tea,1,t\n"
    assert 'counts "tea" in "kg"' in errors(project(production=production, stock=stock), period_length="week")


def test_an_order_for_a_product_runs_the_process_that_makes_it():
    production = "site,process,product\nLeeds,buy,leaf\nYork,,leaf\n"
    orders = "Plant,Material,Start date,Due date,Order qty\nLeeds,leaf,0,2,5\nYork,leaf,1,2,6\n"
    inputs = read(project(production=production, firm_production=orders))
    assert table(inputs, "firm_production", "period process quantity") == [(0, "buy", 5), (1, "leaf", 6)]


def test_a_due_date_is_not_a_start():
    assert "no column period" in errors(project(firm_production="site,product,Due date,qty\nLeeds,tea,2,5\n"))


def test_a_run_under_way_cannot_be_negative():
    orders = "period,site,process,quantity\n0,Leeds,tea,-5\n"
    assert '"tea" at "Leeds" nets to -5' in errors(project(firm_production=orders))


def test_a_return_comes_off_its_own_priority():
    inputs = read({"demand": RANKED + "1,A,tea,5,1\n1,A,tea,5,2\n1,A,tea,-3,2\n"})
    assert table(inputs, columns="priority quantity") == [(1, 5), (2, 2), (2, 0)]
    assert "with no priority nets to -3" in errors({"demand": RANKED + "1,A,tea,5,1\n1,A,tea,-3,\n"})


def test_each_priority_is_spread_over_the_weeks_by_itself():
    inputs = read({"demand": RANKED + "Feb 2027,A,tea,2,1\nFeb 2027,A,tea,2,2\n"}, period_length="week")
    assert column(inputs, "demand", "quantity") == [1, 0, 1, 0] * 2


def test_a_column_that_goes_with_the_priority_tells_no_rows_apart():
    text = RANKED.replace("\n", ",Customer\n") + "1,A,tea,5,1,Clinic\n1,A,tea,5,2,Kiosk\n"
    assert "added" not in warnings(read({"demand": text}))


def test_a_subtotal_of_one_priority_is_skipped():
    text = RANKED.replace("\n", ",Customer\n") + "1,A,tea,2,1,X\n1,A,tea,3,1,Y\n1,A,tea,5,1,Total\n1,A,tea,9,2,Z\n"
    assert column(read({"demand": text}), "demand", "quantity") == [2, 3, 9]


@pytest.mark.parametrize(
    ("text", "ranks"),
    [
        ("Sum of Qty,,,,\nPriority,site,product,1,2\n1,A,tea,5,\n,B,tea,6,\n(blank),A,tea,7,\n", [1, 1, None]),
        ("Sum of Qty,,,,\nsite,product,Priority,1,2\nA,tea,1,5,\n,,2,6,\n,,(blank),7,\n", [1, 2, None]),
        ("Priority,site,product,1,2\n1,A,tea,5,\n,B,tea,6,\n2,A,tea,7,\n", [1, None, 2]),
    ],
)
def test_a_priority_is_a_label_of_a_pivot_table(text, ranks):
    assert table(read({"demand": text}), columns="priority quantity") == list(zip(ranks, (5, 6, 7), strict=True))


@pytest.mark.parametrize("cell", ["High", "2 weeks", "1.5"])
def test_a_priority_is_no_duration(cell):
    assert "Write 1 for the most urgent" in errors({"demand": f"{RANKED}1,A,tea,5,{cell}\n"}, period_length="week")
