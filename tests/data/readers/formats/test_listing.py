import random

import pytest

from rollplan.data.readers.formats.delimited import read_delimited
from rollplan.data.readers.layout.headings import read_headings
from rollplan.data.tables.findings import InputError
from tests.data.readers.saved import DEMAND, errors, read, table, warnings

MAPPED = '[columns.stock]\nproduct = "Material Number"\nsite = "Plnt"\nquantity = "Unrestricted"\n'
STOCK = [("New York", "green tea", 3000), ("Leeds", "jam", 548)]
PLAIN = """\
site      product    quantity
New York  green tea     3,000
Leeds     jam             548
"""
LISTINGS = {
    "plain": PLAIN,
    "copied from a web page": PLAIN.replace(" ", "\xa0"),
    "copied from a terminal": PLAIN.replace("site", "\x1b[1;32msite").replace("quantity", "quantity\x1b[0m"),
    "a title that names the columns": "The quantity of each product at each site\n\n" + PLAIN,
    "tight": """\
Material Number Material description Plnt     SLoc BUn Unrestricted

green tea       Tea, 40 bags; boxed  New York 0001 CS         3,000
jam                                  Leeds    0001 CS           548
""",
    "numbers wider than their heading, or beside it": """\
Site       Item              Qty   Note
New York   green tea    3 000.00
Leeds      jam            548.00   new
""",
    "numbers to the right of their heading": """\
Site      Qty           Item
New York       3000     green tea
Leeds           548     jam
""",
    "pages": """\
24.12.2026    Stock by plant, all materials     Page 1

site      product    quantity
-----------------------------
New York  green tea     3,000

\f24.12.2026    Stock by plant, all materials     Page 2

site      product    quantity
-----------------------------
Leeds     jam             548
=============================
Total                   3,548

*** End of report, printed by Ann ***
""",
    "SAP": """\
24.12.2026        Dynamic List Display              1
-----------------------------------------------------
|  |Plnt    |Material Number|Text      |Unrestricted|
|---------------------------------------------------|
|  |New York|green tea      |"Best|Tea |      3,000 |
|* |New York|               |          |      3,000 |
-----------------------------------------------------
24.12.2026        Dynamic List Display              2
-----------------------------------------------------
|  |Plnt    |Material Number|Text      |Unrestricted|
|---------------------------------------------------|
|  |Leeds   |jam            |          |        548 |
|**|        |               |          |      3,548 |
-----------------------------------------------------
""",
    "psql": """\
   site   |  product  | quantity
----------+-----------+----------
 New York | green tea |     3000
 Leeds    | jam       |      548
(2 Zeilen)
""",
    "sqlcmd": """\
Changed database context to 'erp'.
site     product   note quantity
-------- --------- ---- -----------
New York green tea             3000
Leeds    jam       a b          548

(2 rows affected)
""",
}


def stock(text):
    mapped = 'decimal = "."\n' + MAPPED * ("Plnt" in text)
    return {"demand": DEMAND, "stock.txt": text, "rollplan.toml": mapped}


def rows(text):
    return table(read(stock(text)), "stock", "site product quantity")


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("name", LISTINGS)
def test_a_listing_gives_its_table(name, end):
    assert rows(LISTINGS[name].replace("\n", end)) == STOCK


@pytest.mark.parametrize(
    "text",
    [
        "site product quantity\n---- ------- --------\nA BB 5\n\n(1 row affected)\n",
        "site   product   quantity\nA   BB   5\n",
        'site   product   quantity\n"A"   "BB"   5\n',
        "site,   product,   quantity\nA,      BB,        5\n",
    ],
)
def test_text_that_is_spaced_but_not_in_columns_is_read_by_its_separator(text):
    assert rows(text) == [("A", "BB", 5)]


def test_a_thousands_separator_is_read_by_the_size_of_the_other_numbers_with_a_warning():
    inputs = read({"demand": DEMAND, "stock.txt": PLAIN})
    assert table(inputs, "stock", "site product quantity") == STOCK
    assert '"3,000" could be 3 or 3000. It is read with a decimal point.' in warnings(inputs)


def test_a_spaced_title_does_not_make_a_listing_of_separated_text():
    lanes = "Rates from Hull to the shops    2026\nFrom / To,Leeds,York\nHull,   1,   2\n"
    assert table(read({"demand": DEMAND, "lanes": lanes}), "lanes", "destination unit_cost") == [
        ("Leeds", 1),
        ("York", 2),
    ]


def test_one_known_heading_is_enough_beside_commas_in_the_values():
    products = "product  text\ntea      Tea, green\njam      Jam, plum\n"
    assert table(read({"demand": DEMAND, "products.txt": products}), "products", "product") == [("tea",), ("jam",)]


def test_a_last_row_that_starts_as_a_footer_might_is_kept():
    text = "product      site   Qty, pcs\njam          Leeds         1\n\nPrinted box  York          2\n"
    assert rows(text + "\nPrinted by Ann, on a Monday\n") == [("Leeds", "jam", 1), ("York", "Printed box", 2)]


def test_a_blank_cell_moves_no_other():
    lanes = """\
origin     destination  unit cost  capacity  lead time
New York   Leeds             1.50                    1
Hull       York              2.00        40
"""
    inputs = read({"demand": DEMAND, "lanes.prn": lanes})
    assert table(inputs, "lanes", "origin unit_cost capacity") == [("New York", 1.5, None), ("Hull", 2, 40)]


@pytest.mark.parametrize(("name", "row"), [("pages", 11), ("SAP", 12), ("psql", 4), ("sqlcmd", 5)])
def test_a_row_has_the_number_of_its_line(name, row):
    assert f"stock.txt row {row}, " in errors(
        stock(LISTINGS[name].replace(" 548", " 5x8")) | {"supply": DEMAND + "1,Leeds,jam,1\n"}
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLAIN + "San Francisco jam           1\n", "row 4: the fixed columns are unclear"),
        (PLAIN + "Hull\tjam\t1\n", "row 4: the fixed columns are unclear"),
        (PLAIN + "A  jam                      1\n", "row 4: the fixed columns are unclear"),
        (PLAIN + "Hull      jam               1    2\n", "row 4: the fixed columns are unclear"),
        ("product  Quantity reserved Site\njam      5                 Leeds\n", "row 1: the fixed columns are unclear"),
        ("site   product  Quantity reserved\nLeeds  jam      5\n", "has no column quantity"),
        (PLAIN + "Hull      jam             1", "row 4 stops short of the others. The file was cut short"),
        (LISTINGS["SAP"].partition("48 |")[0], "row 12 stops short of the others"),
        (LISTINGS["tight"].replace("Plnt", "Werk").replace("Unre", "Re"), '"Werk", "SLoc", "BUn", "Restricted"'),
    ],
)
def test_columns_that_are_unclear_are_refused(text, words):
    assert words in errors(stock(text))


def test_the_remedies_for_unclear_columns_work():
    spaced = "product  Quantity  reserved  Site\njam      5                   Leeds\n"
    assert rows(spaced) == rows("product,Quantity,reserved,Site\njam,5,,Leeds\n") == [("Leeds", "jam", 5)]


def test_random_layouts_are_read_right_or_refused():
    knows = read_headings({})["lanes"].knows
    names = ["A", "York", "New York", "St. John, NB", "Rio de Janeiro", "007"]
    numbers = ["", "5", "12.50", "1,250", "1 250 000.5"]
    pools = {"origin": names, "To": names, "Unit cost": numbers, "capacity": numbers, "Carrier name": ["", *names]}
    refused = 0
    for seed in range(150):
        rng = random.Random(seed)
        headings = rng.sample(list(pools), len(pools))
        values = [[rng.choice(pools[heading]) for heading in headings] for _ in range(rng.choice([1, 3, 20]))]
        widths = [max(map(len, cells)) + rng.choice([0, 0, 4]) for cells in zip(headings, *values, strict=True)]
        sides, gap = [">" if pools[heading] is numbers else "<" for heading in headings], " " * rng.randint(1, 3)
        text = "".join(
            gap.join(f"{cell:{side}{width}}" for cell, side, width in zip(line, sides, widths, strict=True)) + "\n"
            for line in [headings, *values]
        )
        try:
            grid = read_delimited(text.encode(), "lanes.txt", "UTF-8", knows)
        except InputError:
            refused += 1
            continue
        found = {
            cells[0]: [cell or "" for cell in cells[1:]] for cells in grid.cells.select(grid.columns).transpose().rows()
        }
        written = {cells[0]: list(cells[1:]) for cells in zip(headings, *values, strict=True) if knows(cells[0])}
        if written.keys() <= found.keys():
            assert {heading: found[heading] for heading in written} == written, text
        else:
            refused += 1
    assert refused < 30
