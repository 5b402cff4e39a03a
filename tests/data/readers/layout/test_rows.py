import pytest

from tests.data.readers.saved import DEMAND, HEAD, ROWS, column, errors, read, table, warnings

FIRST, SECOND = "1,Leeds,tea,5\n", "2,York,tea,7\n"


@pytest.mark.parametrize(
    "text",
    [
        "Forecast\nLocation:,all\nDate,2026-01-01\n\n" + DEMAND,
        "Keys,,,Values\n" + DEMAND,
        "```csv\n" + DEMAND + "```\n",
        HEAD + ",,,(pcs)\n" + FIRST + SECOND,
        HEAD + "------,----,-------,--------\n" + FIRST + SECOND + "\n(2 rows affected)\n",
        HEAD + FIRST + "  \n,,,\n# moved from Hull\n" + HEAD + SECOND,
        HEAD + FIRST + ",Leeds Total,,5\n" + SECOND + "2,Total York,,7\nGrand Total,,,12\n",
        DEMAND + "Summe:,,,12\n\nConfidential",
        DEMAND + "Total,Total,Total,12\n",
        DEMAND + ",,,12\n",
        "".join(f",{line}\n" for line in DEMAND.splitlines()) + "Total,,,,12\n",
    ],
)
def test_what_a_report_adds_is_left_out(text):
    inputs = read({"demand": text})
    assert (table(inputs), inputs.findings) == (ROWS, ())


def test_skipped_rows_are_shown():
    reading = read({"demand": "Title\n" + DEMAND + "Total,,,12\n"}).sources["demand"].reading
    assert "headings on row 2; skipped row 5 (total)" in reading


def test_a_total_that_is_not_the_sum_warns():
    assert "the total is 50, but the rows above add up to 12" in warnings(read({"demand": DEMAND + "Total,,,50\n"}))


def test_total_may_be_a_name():
    demand = HEAD + "1,Total,Colgate Total,5\n"
    inputs = read(
        {"demand": demand, "sites": "site,capacity\nTotal,9\n", "products": "product,space\nColgate Total,2\nTotal,2\n"}
    )
    assert table(inputs) == [(1, "Total", "Colgate Total", 5)]
    assert column(inputs, "sites", "site") == ["Total"]
    assert column(inputs, "products", "product") == ["Colgate Total"]


def test_a_subtotal_with_every_name_filled_in_warns():
    assert "Remove it if it is a sum" in warnings(read({"demand": DEMAND + "2,York,Total,7\n"}))


def test_rows_with_blanks_are_left_for_the_checks():
    inputs = read({"demand": DEMAND + "2,,tea,1\n2,York,tea,\n,,,3\n", "costs": "site,holding_cost\n,2\n"})
    assert table(inputs)[2:] == [(2, None, "tea", 1), (2, "York", "tea", None), (None, None, None, 3)]
    assert table(inputs, "costs", "site holding_cost") == [(None, 2)]


def test_data_that_was_sorted_above_the_headings_is_not_taken_for_a_title():
    assert "row 1 looks like data" in errors({"demand": FIRST + HEAD + SECOND})


def test_a_row_with_a_blank_is_not_a_total_for_a_word_in_it():
    rows = "1,Leeds,Colgate Total,5,\n1,,Colgate Total,6,\n1,,tea,7,total order\n"
    assert column(read({"demand": HEAD.replace("\n", ",note\n") + rows}), "demand", "quantity") == [5, 6, 7]


def test_a_name_that_is_also_a_unit_is_kept():
    assert column(read({"demand": DEMAND, "sites": "site,capacity\nT,\n"}), "sites", "site") == ["T"]


def test_a_title_that_scales_the_numbers_warns():
    assert "read as they stand" in warnings(read({"demand": "Forecast, in thousands\n" + DEMAND}))
