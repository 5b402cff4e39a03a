import io
import zipfile
from datetime import date, datetime

import pytest
import xlsxwriter
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.data.readers.saved import DEMAND, ROWS, column, errors, read, table, workbook

COLUMNS = ["period", "site", "product", "quantity"]


def test_cells_keep_their_digits_zeros_and_rows():
    book = workbook(Demand=[["Title"], [], COLUMNS, [], [datetime(2026, 1, 1), 1002, 417, 0.1234567890123]])
    book["Demand"]["C5"].number_format = "00000"
    book.epoch = CALENDAR_MAC_1904
    assert read({"plan.xlsx": book}).tables["demand"].drop("priority", "deviation").rows() == [
        (date(2026, 1, 1), "1002", "00417", 0.1234567890123, 5)
    ]


def test_number_cells_are_not_subject_to_the_decimal_mark_of_text():
    book = workbook(Demand=[COLUMNS, [1, "A", "tea", 1.125], [1, "B", "tea", "2,5"], [1, "C", "tea", "1.125"]])
    assert column(read({"plan.xlsx": book}), "demand", "quantity") == [1.125, 2.5, 1125]


@pytest.mark.parametrize(
    ("cell", "value", "style", "words"),
    [
        ("D3", "#DIV/0!", "General", 'plan.xlsx sheet Demand row 3, quantity: "#DIV/0!" is a spreadsheet error'),
        ("D3", "=D2*2", "General", '"=D2*2" is a formula that was saved without its result'),
        ("D3", datetime(2026, 5, 1), "d-mmm", "is a date, not a number"),
        ("D3", 0.05, "0%", '"5%" is a percentage'),
        ("C3", datetime(2001, 12, 10), "dd-mm-yy", "is a date, not a name"),
        ("A3", 2026.1, "General", "is not a period"),
    ],
)
def test_a_cell_that_would_be_misread_is_refused(cell, value, style, words):
    book = workbook(Demand=[COLUMNS, *ROWS])
    book["Demand"][cell] = value
    book["Demand"][cell].number_format = style
    assert words in errors({"plan.xlsx": book})


def with_formula(*result):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet = book.add_worksheet("Demand")
        for row, cells in enumerate([COLUMNS, *ROWS]):
            sheet.write_row(row, 0, cells)
        sheet.write_formula("D3", "=D2+2", None, *result)
    return {"plan.xlsx": data.getvalue()}


def test_a_formula_gives_its_result_but_never_a_placeholder():
    assert table(read(with_formula(7))) == ROWS
    assert "saved without its result" in errors(with_formula())


def test_merged_names_and_costs_fill_their_range():
    lanes = [["Freight"], ["origin", "destination", "unit_cost"], ["A", "Leeds", 2], [None, "York"], ["Total", None, 4]]
    book = workbook(Lanes=lanes)
    for cells in ("A1:C1", "A3:A4", "C3:C4", "A5:B5"):
        book["Lanes"].merge_cells(cells)
    inputs = read({"demand": DEMAND, "plan.xlsx": book})
    assert table(inputs, "lanes", "origin destination unit_cost") == [("A", "Leeds", 2), ("A", "York", 2)]


def test_a_merged_quantity_is_not_counted_twice():
    book = workbook(Demand=[COLUMNS, *ROWS])
    book["Demand"].merge_cells("D2:D3")
    assert 'row 3, quantity: "5" is merged' in errors({"plan.xlsx": book})


def test_headings_may_be_merged_over_two_rows():
    book = workbook(
        Demand=[["site", "product", "Forecast"], [None, None, 1, 2], ["Leeds", "tea", 5], ["York", "tea", None, 7]]
    )
    for cells in ("A1:A2", "B1:B2", "C1:D1"):
        book["Demand"].merge_cells(cells)
    assert table(read({"plan.xlsx": book})) == ROWS


def test_rows_beyond_the_stated_size_of_a_sheet_are_read():
    saved, altered = io.BytesIO(), io.BytesIO()
    workbook(Demand=[COLUMNS, *ROWS]).save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(altered, "w") as target:
        assert b'"A1:D3"' in source.read("xl/worksheets/sheet1.xml")
        for part in source.namelist():
            target.writestr(part, source.read(part).replace(b'"A1:D3"', b'"A1:D2"'))
    assert table(read({"plan.xlsx": altered.getvalue()})) == ROWS


def test_excel_97_is_read_alike():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Demand")
    for index, heading in enumerate(COLUMNS):
        sheet.write(0, index, heading)
    sheet.write_merge(1, 2, 0, 0, date(2026, 1, 1), xlwt.easyxf(num_format_str="mmm-yy"))
    for row in (1, 2):
        sheet.write(row, 1, "Köln")
        sheet.write(row, 2, row, xlwt.easyxf(num_format_str="000"))
        sheet.write(row, 3, 1.125)
    assert table(read({"plan.xls": book})) == [(date(2026, 1, 1), "Köln", code, 1.125) for code in ("001", "002")]
    sheet.row(3).set_cell_error(3, "#N/A!")
    assert 'row 4, quantity: "#N/A" is a spreadsheet error' in errors({"plan.xls": book})
