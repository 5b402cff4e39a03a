import pytest

from tests.data.readers.saved import HEAD, column, errors, read, warnings

TOWNS = {
    "cp1252": ["Köln", "Besançon", "São Paulo", "Malmö"],
    "cp1250": ["Łódź", "Gdańsk", "Białystok", "Poznań"],
    "cp1251": ["Москва", "Казань", "Новосибирск", "Екатеринбург"],
    "cp932": ["東京センター", "大阪倉庫", "名古屋", "さいたま"],
    "gb18030": ["北京仓库", "上海", "广州", "深圳中心"],
    "cp949": ["서울", "부산", "인천 물류센터", "대구"],
    "mac_roman": ["Köln", "Zürich", "Besançon"],
}


def demand(sites):
    return HEAD + "".join(f"1,{site},tea,1\n" for site in sites)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_needs_no_evidence(encoding):
    inputs = read({"demand": demand(["Köln", "東京"]).encode(encoding)})
    assert column(inputs, "demand", "site") == ["Köln", "東京"]
    assert inputs.findings == ()


@pytest.mark.parametrize("page", TOWNS)
def test_the_names_in_another_file_settle_the_code_page(page):
    inputs = read({"demand": demand(TOWNS[page]).encode(page), "sites": "\n".join(["site", *TOWNS[page]])})
    assert column(inputs, "demand", "site") == TOWNS[page]
    assert inputs.findings == ()


@pytest.mark.parametrize("page", TOWNS)
def test_a_guess_is_shown_and_the_setting_replaces_it(page):
    files = {"demand": demand(TOWNS[page]).encode(page)}
    guessed = read(files)
    assert f'"{column(guessed, "demand", "site")[0]}"' in warnings(guessed)
    stated = read(files, encoding=page)
    assert (column(stated, "demand", "site"), stated.findings) == (TOWNS[page], ())


@pytest.mark.parametrize("page", ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949"])
def test_common_code_pages_are_guessed(page):
    assert column(read({"demand": demand(TOWNS[page]).encode(page)}), "demand", "site") == TOWNS[page]


def test_a_windows_letter_in_utf8_is_mended():
    data = demand(["Köln", "Zürich"]).encode() + "1,Zürich,tea,1\n".encode("cp1252")
    assert column(read({"demand": data}), "demand", "site") == ["Köln", "Zürich", "Zürich"]


def test_a_byte_that_the_stated_code_page_lacks_is_located():
    assert "row 3: byte 0x81" in errors({"demand": demand(["A", "\x81"]).encode("latin-1")}, encoding="cp1252")
