"""Rows that share a key, and rows that concern no plan."""

import pytest

from tests.data.readers.saved import DEMAND, HEAD, ROWS, column, errors, read, table, warnings

ORDERS = "period,site,product,Status,Order,quantity\n1,Leeds,tea,Open,7,5\n1,Leeds,tea,closed,8,n/a\n2,York,tea,,9,7\n"


@pytest.mark.parametrize(
    ("choice", "rows"),
    [
        ('status = "open"', ROWS[:1]),
        ('Status = ["OPEN", ""]', ROWS),
        ("Order = [7, 9.0]", ROWS),
        ('Order = [7, 9]\nsite = "york"', ROWS[1:]),
    ],
)
def test_rows_are_chosen_before_their_cells_are_read(choice, rows):
    assert table(read({"demand": ORDERS, "rollplan.toml": f"[rows.demand]\n{choice}"})) == rows


def test_a_mistyped_value_in_a_list_is_named():
    files = {
        "demand": ORDERS.replace(",,9", ",released,9"),
        "rollplan.toml": '[rows.demand]\nStatus = ["open", "relesed"]',
    }
    assert 'Did you mean "released"?' in warnings(read(files))


def test_rows_are_chosen_by_the_label_that_a_pivot_table_writes_once():
    text = "Sum of Qty,,,,\nStatus,site,product,1,2\nopen,Leeds,tea,5,\n,York,tea,,7\nclosed,Leeds,tea,9,9\n"
    assert table(read({"demand": text, "rollplan.toml": '[rows.demand]\nStatus = "open"'})) == ROWS


def test_a_reversal_comes_off_the_row_with_its_price():
    supply = HEAD.replace("\n", ",unit_cost\n") + "1,A,tea,50,2\n1,A,tea,50,20\n1,A,tea,-50,20\n"
    assert column(read({"demand": DEMAND, "supply": supply}), "supply", "quantity") == [50, 0, 0]


@pytest.mark.parametrize("mark", ["Total Wine", "*"])
def test_two_equal_orders_are_not_an_order_and_its_total(mark):
    text = HEAD.replace("\n", ",Customer\n") + f"1,A,tea,24,Costco\n1,A,tea,24,{mark}\n"
    assert column(read({"demand": text}), "demand", "quantity") == [24, 24]


def test_a_total_counts_the_rows_that_are_not_chosen():
    files = {"demand": ORDERS.replace("n/a", "100") + "Total,,,,,112\n", "rollplan.toml": "[rows.demand]\nOrder = 7"}
    assert "total" not in warnings(read(files))


def test_a_status_is_named_even_if_no_two_rows_share_a_key():
    said = warnings(read({"demand": ORDERS.replace("1,Leeds,tea,closed,8,n/a", "3,Leeds,tea,closed,8,1")}))
    assert 'every row is read, whatever its "Status" ("", "Open", "closed")' in said


def test_returns_come_off_the_oldest_rows_and_prices_stay():
    supply = HEAD.replace("\n", ",unit_cost\n") + "1,A,tea,4,1\n1,A,tea,10,2\n1,A,tea,-6,\n2,A,tea,3,5\n"
    rows = table(read({"demand": DEMAND, "supply": supply}), "supply", "period quantity unit_cost")
    assert [row for row in rows if row[1]] == [(1, 8, 2), (2, 3, 5)]


def test_a_net_below_zero_in_the_past_matters_only_if_the_past_is_kept():
    files = {"demand": HEAD + "1,A,tea,5\n2,A,tea,-2\n3,A,tea,1\n"}
    assert read(files, start=3).findings == ()
    assert sum(column(read(files, start=3, overdue="keep"), "demand", "quantity")) == 4
    assert "nets to -2 in period 2" in errors(files)


def test_batches_add_up_with_their_corrections_and_backlog():
    stock = "site,product,Lot,quantity,backlog\nLeeds,tea,1,60,\nYork,tea,1,5,\nLeeds,tea,2,60,3\nLeeds,tea,3,-10,\n"
    inputs = read({"demand": DEMAND, "stock": stock})
    assert table(inputs, "stock", "site quantity backlog") == [("Leeds", 110, 3), ("York", 5, None)]


def test_a_batch_that_was_exported_twice_is_left_for_the_checks():
    stock = "site,product,Lot,quantity\nLeeds,tea,1,60\nLeeds,tea,2,30\nLeeds,tea,1,60\n"
    assert column(read({"demand": DEMAND, "stock": stock}), "stock", "quantity") == [60, 30, 60]


@pytest.mark.parametrize(("name", "key"), [("resources", "resource"), ("sites", "site")])
@pytest.mark.parametrize("toml", ["", '[columns]\nignore = ["Shift"]'])
def test_shifts_add_up_and_never_in_silence(name, key, toml):
    text = f"{key},Shift,capacity\nA,early,8\nA,late,8\nA,late,8\nB,early,5\n"
    inputs = read({"demand": DEMAND, name: text, "rollplan.toml": toml})
    assert column(inputs, name, "capacity") == [16, 16, 16, 5]
    assert '"Shift" ("early", "late"). Their capacities are added' in warnings(inputs)


def test_shifts_and_days_add_up_together():
    rows = "".join(f"line,2027-01-0{day},{shift},4\n" for day in (4, 5, 6) for shift in "ab")
    inputs = read({"demand": HEAD + "2027-W01,A,tea,1\n", "resources": "resource,date,Shift,capacity\n" + rows})
    assert set(column(inputs, "resources", "capacity")) == {24}


@pytest.mark.parametrize(
    ("name", "sound", "faulty"),
    [
        ("stock", "site,product,quantity\nLeeds,tea,1", "Leeds,{},#N/A"),
        ("stock", "site,product,quantity\nLeeds,tea,1", "Leeds,{},-3"),
        ("supply", HEAD + "1,Leeds,tea,1", "soon,Leeds,{},1"),
        ("supply", HEAD + "1,Leeds,tea,1", "1,,{},1"),
        ("products", "product,space\nsoap,1", "{},none"),
    ],
)
def test_a_fault_stops_the_run_only_if_its_product_matters(name, sound, faulty):
    inputs = read({"demand": DEMAND, name: f"{sound}\n{faulty.format('card')}\n"})
    assert inputs.tables[name]["space" if name == "products" else "quantity"].sum() == 1
    assert f"{name}.csv row 3" in warnings(inputs)
    if ",," not in faulty:
        assert f"{name}.csv row 3" in errors({"demand": DEMAND, name: f"{sound}\n{faulty.format('tea')}\n"})


@pytest.mark.parametrize(
    ("last", "total"),
    [(",tea,Leeds,Total,60", 60), ("*,tea,Leeds,,60", 60), (",tea,Leeds,Total,70", 130), (",tea,Leeds,,60", 120)],
)
def test_a_marked_row_is_a_subtotal_only_if_it_is_the_sum(last, total):
    stock = f",Material,Plant,Batch,Qty\n,tea,Leeds,A,30\n,tea,Leeds,B,30\n{last}\n"
    assert column(read({"demand": DEMAND, "stock": stock}), "stock", "quantity") == [total]


@pytest.mark.parametrize(("cells", "total"), [("5,5", 10), ("5,7", 22)])
def test_a_name_with_total_in_it_is_a_subtotal_only_if_all_its_figures_are_sums(cells, total):
    files = {"demand": f"site,product,1,2\nLeeds,tea,5,5\nLeeds,Leeds Total,{cells}\n", "supply": DEMAND}
    assert sum(column(read(files), "demand", "quantity")) == total


def test_a_fault_is_an_error_while_another_table_cannot_be_read():
    files = {"demand": DEMAND, "stock": "site,product,quantity\nLeeds,jam,x\n", "supply": "a,b\n1,jam\n"}
    assert "stock.csv row 2" in errors(files)
