import pytest

from tests.data.readers.saved import DEMAND, HEAD, ROWS, column, errors, read, table, warnings

LANES = "origin,destination,unit_cost,capacity\n"


@pytest.mark.parametrize(
    "text",
    [
        *(DEMAND.replace(",", separator) for separator in (";", "\t", "|", ", ", "   ")),
        *(DEMAND.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n")),
        DEMAND.rstrip(),
        "".join(f'"{line}"\n' for line in DEMAND.splitlines()),
        DEMAND + "\x1a",
        "sep=~\n" + DEMAND.replace(",", "~"),
        "Sales, by site, product, week, and so on\n" + DEMAND.replace(",", ";"),
        HEAD + '1, "Leeds", "tea", 5\n2,York,tea,7,\n',
    ],
)
def test_any_separator_and_line_end_reads_the_same(text):
    inputs = read({"demand": text})
    assert table(inputs) == ROWS
    assert inputs.findings == ()


@pytest.mark.parametrize("product", ["tea", '5" pipe'])
def test_a_row_has_the_number_of_its_line(product):
    text = f'Title\n\nperiod,site,product,quantity,note\n1,A,{product},1,"two\nlines, here"\n\n2,A,tea,1,\n'
    assert table(read({"demand": text}), columns="product source_row") == [(product, 4), ("tea", 7)]


@pytest.mark.parametrize(
    ("lanes", "words"),
    [
        (LANES + "A,B,1,2\nA,C,13,75,2\n", "row 3 has 5 fields under 4 headings"),
        (LANES + "A,B,1,\nA,C,13,75,\n", "row 3 has 5 fields under 4 headings"),
        (LANES + "A,B,1,\n" * 200 + "A,C,13,75,\n", "row 202 has 5 fields under 4 headings"),
        ("origin,destination,unit_cost\nA,B,13,75\n", "row 2 has 4 fields under 3 headings"),
        ("origin,destination,unit_cost,\nA,B,1,\nA,C,13,75,\n", "row 3 has 5 fields"),
        (LANES + "A,B,1,2\nA,C,1", "row 3 has 3 fields under 4 headings. The file was cut short"),
        (LANES + '"A, B",C,1,\nNew Yo', "row 3 has 1 field under 4 headings. The file was cut short"),
        (LANES + 'A,B,1,2\nA,"C', "row 3: a quote opens here"),
        (LANES + 'A,"B,1,2\nA,C,1,2\nA,"D",1,2\n', "row 2: a quote opens here"),
        ('origin,destination,unit_cost,note\nA,B,1,"\nA,C,2,"\n', "row 2: a quote opens here"),
        (LANES + "A,B,1,2" + "\0" * 64, "cut short"),
        ((LANES + "A,B,1,2\n").encode("utf-16")[:-1], "cut short"),
        ("origin destination mode unit_cost\nA B sea 1\nA C 2\n", "Spaces cannot show a blank cell"),
    ],
)
def test_fields_that_slipped_or_were_cut_off_are_refused(lanes, words):
    assert words in errors({"demand": DEMAND, "lanes": lanes})


def test_a_short_row_inside_the_file_warns():
    inputs = read({"demand": DEMAND, "lanes": LANES + "A,B,1\nA,C,1,2\n"})
    assert column(inputs, "lanes", "capacity") == [None, 2]
    assert "row 2 has 3 fields under 4 headings" in warnings(inputs)


@pytest.mark.parametrize("heading", ["product", "Item Number"])
def test_one_column_needs_no_separator(heading):
    inputs = read({"demand": DEMAND, "products": f"{heading}\ngreen tea\nblack tea\n"})
    assert column(inputs, "products", "product") == ["green tea", "black tea"]
