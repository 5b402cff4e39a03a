import pytest

from tests.data.readers.saved import DEMAND, HEAD, column, errors, load, read, warnings

COMMA_COSTS = "site;holding_cost\nLeeds;1,25\n"
POINT_COSTS = "site,holding_cost\nLeeds,1.25\n"


def demand(*cells, separator=","):
    return HEAD.replace(",", separator) + "".join(separator.join(["1", "Leeds", "tea", f'"{c}"\n']) for c in cells)


def quantities(files, **settings):
    return column(read(files, **settings), "demand", "quantity")


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("13,75", 13.75),
        ("0,125", 0.125),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1.234.567", 1234567),
        ("1\u202f234,5", 1234.5),
        ("1'234.50", 1234.5),
        ("12,34,567", 1234567),
        ("$1,234.50", 1234.5),
        ("13,75 €", 13.75),
        ("CHF 12.–", 12),
        ("12 pcs", 12),
        ("1,5E+03", 1500),
        ("9.000000E+02", 900),
        ("９００", 900),
        (" 7 ", 7),
        (" $ -  ", 0),
        ("", None),
        ("NULL", None),
    ],
)
def test_a_number_is_read_as_people_write_it(cell, value):
    assert quantities({"demand": demand(cell)}) == [value]


@pytest.mark.parametrize("cell", ["-5", "(5)", "5-", "−5", "($5.00)", "-$5", "$-5", "(5,00 €)"])
def test_a_negative_number_is_read_as_people_write_it(cell):
    assert column(read({"demand": DEMAND, "costs": f'holding_cost\n"{cell}"\n'}), "costs", "holding_cost") == [-5]


@pytest.mark.parametrize(
    "cell",
    [
        "n/a",
        "NaN",
        "inf",
        "1e400",
        "about 9",
        "1,23,4",
        "1.2.3",
        "5k",
        "10-12",
        "10²",
        "(5",
        "--5",
        "5%",
        "1 2",
        ".",
        "TRUE",
    ],
)
def test_anything_else_is_an_error_with_its_place(cell):
    assert f'demand.csv row 3, quantity: "{cell}"' in errors({"demand": demand(1, cell)})


@pytest.mark.parametrize("cell", ["#N/A", "#DIV/0!", "#WERT!", "#NAME?", "#####", "Err:502"])
def test_a_spreadsheet_error_is_called_that(cell):
    assert f'"{cell}" is a spreadsheet error' in errors({"demand": demand(cell)})


@pytest.mark.parametrize(
    ("files", "values"),
    [
        ({"demand": demand("1.090", "2,5", separator=";")}, [1090, 2.5]),
        ({"demand": demand("1,090", "2.5")}, [1090, 2.5]),
        ({"demand": demand("1.090", separator=";"), "costs": COMMA_COSTS}, [1090]),
        ({"demand": demand("1.090", separator="\t"), "costs": COMMA_COSTS}, [1090]),
        ({"demand": demand("1,090", separator=";"), "costs": COMMA_COSTS}, [1.09]),
        ({"demand": demand("1,090"), "costs": POINT_COSTS}, [1090]),
        ({"demand": demand("1200", "1,300"), "costs": POINT_COSTS}, [1200, 1300]),
        ({"demand": demand("995", "1,115")}, [995, 1115]),
        ({"demand": demand("995", "1.115", separator=";")}, [995, 1115]),
        ({"demand": demand("2", "1.125")}, [2, 1.125]),
    ],
)
def test_evidence_settles_the_decimal_mark(files, values):
    assert quantities(files) == values


@pytest.mark.parametrize(
    "files",
    [
        {"demand": demand("1.090", separator="\t")},
        {"demand": demand("1,090")},
        {"demand": demand("1.090", separator=";"), "costs": POINT_COSTS},
        {"demand": demand("995", "1.090"), "costs": POINT_COSTS},
        {"demand": demand("1.090", separator="\t"), "costs": POINT_COSTS, "products": "product;space\ntea;0,5\n"},
    ],
)
def test_without_it_the_setting_is_asked_for_and_obeyed(files):
    assert 'could be 1.09 or 1090. Name the decimal mark in rollplan.toml: decimal = "."' in errors(files)
    assert {quantities(files, decimal=mark)[-1] for mark in ".,"} == {1.09, 1090}


def test_quantities_that_all_have_three_decimals_warn():
    assert "could be 1.9 or 1900" in warnings(read({"demand": demand("1.900", "2.010")}))


def test_a_column_is_never_read_two_ways():
    assert 'row 4, quantity: "3.5" does not fit the decimal comma' in errors({"demand": demand("1,5", "2,5", "3.5")})


def test_one_slip_does_not_overrule_the_setting():
    assert '"3.5" does not fit' in errors({"demand": demand("1.090", "2.100", "3.5")}, decimal=",")


def test_one_slip_does_not_turn_thousands_into_fractions():
    files = {"demand": demand("1.090", "2.100", "3.500", "3.5", separator=";"), "costs": COMMA_COSTS}
    assert "decimal" in errors(files)


def test_degrees_are_never_thousands():
    inputs = read({"demand": DEMAND, "sites": "site;lat\nLeeds;53.801\n", "costs": COMMA_COSTS})
    assert column(inputs, "sites", "latitude") == [53.801]


def test_two_currencies_in_a_column_are_refused():
    message = errors({"demand": DEMAND, "costs": "site,holding_cost\nA,$1\nB,$2\nC,£3\n"})
    assert 'row 4, holding_cost is in "£", but costs.csv row 2, holding_cost is in "$"' in message


def test_a_dash_is_no_price_and_a_lead_time_is_whole():
    message = errors({"demand": DEMAND, "lanes": "origin,destination,unit_cost,capacity,lead_time\nA,B,-,1,1.5\n"})
    assert 'unit_cost: "-" is not a number' in message
    assert 'lead_time: "1.5" is not a whole number' in message


def test_repeats_are_counted_and_their_rows_dropped():
    inputs = load({"demand": demand(1, *["x"] * 40)})
    assert len(inputs.findings) == 6
    assert "and 35 more" in inputs.findings[-1].detail
    assert column(inputs, "demand", "source_row") == [2]
