import pytest

from tests.data.readers.saved import DEMAND, HEAD, column, errors, read, warnings


def demand(*sites):
    return HEAD + "".join(f"1,{site},tea,1\n" for site in sites)


def test_names_are_text():
    names = ["007", "7", "NA", "1E5", "10-12-01", "1.50", "null", "=1+1", "<b>", "Total", "#1"]
    assert column(read({"demand": demand(*names)}), "demand", "site") == names


def test_the_listing_table_gives_the_spelling():
    inputs = read({"demand": demand(" Zürich", "zu\u0308rich\xa0", "Ｚürich\0"), "sites": "site\nZÜRICH\n"})
    assert column(inputs, "demand", "site") == ["ZÜRICH"] * 3


@pytest.mark.parametrize("sites", [("LEEDS", "leeds", "Leeds"), ("Leeds", "leeds", "LEEDS")])
def test_otherwise_mixed_case_wins_in_any_order(sites):
    assert column(read({"demand": demand(*sites)}), "demand", "site") == ["Leeds"] * 3


def test_a_code_that_was_guarded_from_excel_is_the_code():
    assert column(read({"demand": demand('="007"', '"=""007"""')}), "demand", "site") == ["007", "007"]


def test_a_name_of_spaces_is_blank():
    inputs = read({"demand": DEMAND, "lanes": 'origin,destination,mode,product,unit_cost\nA,B, ,"",1\n'})
    assert inputs.tables["lanes"].select("mode", "product").rows() == [(None, None)]


@pytest.mark.parametrize(("site", "words"), [("#REF!", "spreadsheet error"), ("4.00638E+12", "taken for a number")])
def test_a_name_that_a_spreadsheet_destroyed_is_refused(site, words):
    assert words in errors({"demand": demand(site)})


def test_a_word_for_all_warns():
    inputs = read({"demand": DEMAND, "costs": "site,holding_cost\nALL,1\n"})
    assert '"ALL" is read as a name. For all, leave the cell blank' in warnings(inputs)
