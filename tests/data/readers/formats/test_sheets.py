"""Every format of workbook gives the same cells, and refuses the same ones."""

import io
import re
from datetime import date

import pytest
import xlsxwriter

from rollplan.data.readers.formats.workbook import Workbook
from tests.data.readers.formats import books
from tests.data.readers.formats.books import Cell, altered
from tests.data.readers.saved import DEMAND, ROWS, column, errors, read, table, warnings

COLUMNS = ["period", "site", "product", "quantity"]
PLAIN = {"Demand": [COLUMNS, *ROWS]}
NAMES = {
    books.xlsx: "plan.xlsx",
    books.strict: "plan.xlsx",
    books.xlsb: "plan.xlsb",
    books.xls: "plan.xls",
    books.ods: "plan.ods",
    books.xml_2003: "plan.xls",
}
every_format = pytest.mark.parametrize("write", NAMES)


@every_format
@pytest.mark.parametrize("mac", [False, True])
def test_cells_keep_their_digits_zeros_merges_and_rows(write, mac):
    day = date(2027, 1, 4)
    rows = [
        [],
        [None, "Title"],
        [],
        [None, *COLUMNS],
        [None, day, Cell("Köln & Bonn", down=2), Cell(417, "00000"), 0.1234567890123456],
        [None, day, None, 1002, 1e-7],
    ]
    assert read({NAMES[write]: write({"Other": [[1]], "Demand": rows}, mac)}).tables["demand"].drop(
        "priority", "deviation"
    ).rows() == [
        (day, "Köln & Bonn", "00417", 0.1234567890123456, 5),
        (day, "Köln & Bonn", "1002", 1e-7, 6),
    ]


@every_format
@pytest.mark.parametrize("mac", [False, True])
def test_a_grid_knows_the_day_that_serial_numbers_count_from(write, mac):
    assert Workbook(write(PLAIN, mac), NAMES[write]).grid("Demand").epoch == books.EPOCHS[mac]


@every_format
@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("#DIV/0!", '"#DIV/0!" is a spreadsheet error'),
        (Cell(0.05, "0%"), '"5%" is a percentage'),
        (date(2026, 5, 1), '"2026-05-01" is a date, not a number'),
    ],
)
def test_a_cell_that_would_pass_for_a_blank_or_a_number_is_refused(write, cell, words):
    lanes = [["origin", "destination", "unit_cost", "capacity"], ["A", "Leeds", 1, cell]]
    assert f"sheet Lanes row 2, capacity: {words}" in errors({"demand": DEMAND, NAMES[write]: write({"Lanes": lanes})})


@pytest.mark.parametrize("write", [write for write in NAMES if write is not books.xls])
def test_a_formula_with_no_result_is_refused(write):
    book = write({"Demand": [COLUMNS, ROWS[0], [2, "York", "tea", "=7"]]})
    assert re.search('row 3, quantity: "=." is a formula that was saved without', errors({NAMES[write]: book}))


@every_format
def test_a_workbook_that_was_cut_short_is_refused(write):
    book = write(PLAIN)
    assert "cut short" in errors({NAMES[write]: book[: len(book) // 3 if write is books.xls else -30]})


@pytest.mark.parametrize(
    ("write", "change"),
    [
        (books.xlsx, lambda part: part.partition(b'<row r="3"')[0]),
        (books.xlsx, lambda part: part.replace(b't="s"><v>6<', b't="s"><v>60<')),
        (books.xlsb, lambda part: part.partition(books.record(146))[0]),
        (books.xlsb, lambda part: part.replace(b"\x05\x10\x03\0\0\0", b"\x10\x0c")),
    ],
)
def test_a_sheet_with_cells_that_would_be_lost_is_refused(write, change):
    assert "cannot be opened as a workbook" in errors({NAMES[write]: altered(write(PLAIN), change)})


@pytest.mark.parametrize(
    "change",
    [
        lambda part: re.sub(rb' r="[A-Z]*\d+"', b"", part),
        lambda part: re.sub(rb' r="[B-Z]\d+"', b"", part),
        lambda part: re.sub(rb"<(/?)(row|c|v|f)\b", rb"<\1x:\2", part).replace(
            b"<worksheet", b'<worksheet xmlns:x="x"'
        ),
        lambda part: part.replace(b"><", b">\n  <").replace(b'"', b"'") if b"<sheetData" in part else part,
    ],
    ids=["no places", "some places", "prefixes", "indented"],
)
def test_any_spelling_of_the_xml_keeps_zeros_and_errors(change):
    rows = [COLUMNS, [1, "Leeds", Cell(417, "00000"), 5]]
    assert column(read({"plan.xlsx": altered(books.xlsx({"Demand": rows}), change)}), "demand", "product") == ["00417"]
    book = altered(books.xlsx({"Demand": [*rows, [2, "York", "tea", "#N/A"]]}), change)
    assert 'row 3, quantity: "#N/A" is a spreadsheet error' in errors({"plan.xlsx": book})


@pytest.mark.parametrize("error", ["#SPILL!", "#CALC!", "#GETTING_DATA"])
def test_an_error_of_a_newer_kind_is_named_with_its_place(error):
    book = books.xlsx({"Demand": [COLUMNS, [1, "Leeds", "tea", "#N/A"]]})
    book = altered(book, lambda part: part.replace(b"#N/A", error.encode()))
    assert f'row 2, quantity: "{error}" is a spreadsheet error' in errors({"plan.xlsx": book})


def test_a_long_code_and_an_iso_date_keep_their_values():
    book = books.strict({"Demand": [COLUMNS, [1, "Leeds", 2, 5]]})
    book = altered(book, lambda part: part.replace(b'<v>2</v></c><c r="D2', b'<v>9007199254740993</v></c><c r="D2'))
    book = altered(book, lambda part: re.sub(rb'<c r="A2".*?</c>', b'<c r="A2" t="d"><v>2027-01-04</v></c>', part))
    assert table(read({"plan.xlsx": book})) == [(date(2027, 1, 4), "Leeds", "9007199254740993", 5)]


def with_stray_cell(place):
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        book.add_chartsheet("Stock").set_chart(chart := book.add_chart({"type": "line"}))
        chart.add_series({"values": "=Demand!D2:D3"})
        sheet = book.add_worksheet("Demand")
        sheet.hide()
        for row, cells in enumerate(PLAIN["Demand"]):
            sheet.write_row(row, 0, cells)
        sheet.write_blank("XFD1048575", None, book.add_format({"bold": True}))
        sheet.write(place, "x")
    return {"plan.xlsx": data.getvalue()}


def test_a_cell_far_from_the_table_is_refused_before_it_fills_the_memory():
    assert "spans 1,048,576 rows and 16,384 columns, over the limit" in errors(with_stray_cell("XFD1048576"))
    assert table(read(with_stray_cell("AB1"))) == ROWS


def test_repeats_and_entities_are_not_expanded_without_bound():
    cell = '<table:table-cell table:number-columns-repeated="16000"><text:p>x</text:p></table:table-cell>'
    rows = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    assert "over the limit" in errors({"demand.ods": books.ods_of(f'<table:table table:name="A">{rows}</table:table>')})
    book = books.xml_2003(PLAIN).replace(b"<Workbook", b'<!DOCTYPE Workbook [<!ENTITY a "tea">]><Workbook')
    assert "cannot be opened" in errors({"demand.xls": book.replace(b">tea<", b">&a;<")})


def test_equal_cells_and_rows_of_an_ods_file_are_repeated():
    row = '<table:table-row table:number-rows-repeated="{}">{}</table:table-row>'.format
    cell = '<table:table-cell table:number-columns-repeated="{}"><text:p>{}</text:p></table:table-cell>'.format
    rows = row(3, "") + row(2, cell(2, "a<text:s/><text:span>b</text:span>") + cell(1, "c"))
    book = Workbook(books.ods_of(f'<table:table table:name="A">{rows}</table:table>'), "plan.ods")
    assert book.grid("A").cells.rows() == [("a b", "a b", "c", 4), ("a b", "a b", "c", 5)]


@pytest.mark.parametrize(("start", "page"), [("\n", "utf-8"), ("", "utf-16"), ("", "cp1250")])
def test_excel_2003_xml_is_read_in_its_encoding(start, page):
    text = books.xml_2003({"Sheet1": [COLUMNS, [1, "Łódź", "tea", 5]]}).decode()
    data = (start + text.replace('"1.0"', f'"1.0" encoding="{page}"')).encode(page)
    assert column(read({"demand.xml": data}), "demand", "site") == ["Łódź"]


def test_an_export_is_read_in_place_of_the_document_that_it_was_made_from():
    inputs = read({"demand": DEMAND, "plan.ods": books.ods({"Demand": [COLUMNS, [1, "Hull", "jam", 1]]})})
    assert table(inputs) == ROWS
    assert warnings(inputs) == "plan.ods sheet Demand is not used: demand.csv holds the same table."
