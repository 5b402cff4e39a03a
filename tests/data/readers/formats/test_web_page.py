from email.message import EmailMessage

import pytest

from tests.data.readers.saved import DEMAND, ROWS, column, errors, read, table, warnings


def rows(*lines):
    return "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in line) + "</tr>\n" for line in lines)


HEAD = rows(["period", "site", "product", "quantity"])
TABLE = f"<table>{HEAD}{rows(*ROWS)}</table>"
POLISH = TABLE.replace("Leeds", "Łódź")


def archive(*pages):
    message = EmailMessage()
    message["Subject"] = "Report"
    message.set_content("<html><script>write('<table>')</script><frameset></frameset></html>", subtype="html")
    for page in pages:
        message.add_related(page, subtype="html", charset="cp1250", cte="quoted-printable")
    return message.as_bytes()


@pytest.mark.parametrize(
    "page",
    [
        TABLE,
        f"\ufeff\n<!DOCTYPE html><html><head><title>Sales</title><style>td {{}}</style></head><body>{TABLE}</html>",
        f"<meta charset=utf-8>{TABLE.replace('</td>', '').replace('</tr>', '').replace('td>', 'TH>')}",
        TABLE.replace("<td>", "<td>\n &nbsp;<b><span>").replace("</td>", "</span></b><br></td><!-- <td>9</td> -->"),
        f"<h1>Sales</h1><table>{rows(['Run by', 'Ann'], ['Site', 'all'])}</table>{TABLE}<p>Thank you</p>",
        f"<table><tr><td><table>{rows(['Sales'])}</table><tr><td><td>{TABLE}<tr><td>ACME Ltd</table>",
        TABLE.replace(">tea<", "><table><tr><td>tea</td></tr></table><"),
        "".join(f"<p>Sales, page {row[0]}</p><table>{HEAD}{rows(row)}</table>" for row in ROWS),
        f"<script>document.write('<table><tr><td>1</td></tr>')</script>{TABLE}",
        f"<table><tr><th colspan=4>Sales</tr>{HEAD}{rows(*ROWS)}<tr><td colspan=3>Total<td>12</table>",
        TABLE.encode("utf-16"),
        archive(TABLE),
    ],
    ids=range(12),
)
def test_a_web_page_gives_its_table(page):
    inputs = read({"demand.xls": page})
    assert table(inputs) == ROWS
    assert inputs.findings == ()


@pytest.mark.parametrize("name", ["demand.html", "Demand.HTM", "demand.mht"])
def test_a_web_page_may_have_its_own_name(name):
    assert table(read({name: archive(TABLE) if name.endswith("mht") else TABLE})) == ROWS


@pytest.mark.parametrize(
    ("page", "settings"),
    [
        (f'<meta http-equiv="Content-Type" content="text/html; charset=windows-1250">{POLISH}'.encode("cp1250"), {}),
        (f"<meta charset=iso-8859-1>{POLISH}".encode(), {}),
        (POLISH.encode("cp1250"), {"encoding": "cp1250"}),
        (TABLE.replace("Leeds", "&#321;&oacute;d&#x17A;"), {}),
        (archive(POLISH), {}),
    ],
    ids=["stated", "wrongly stated", "set", "entities", "archive"],
)
def test_letters_come_in_any_encoding(page, settings):
    inputs = read({"demand.xls": page}, **settings)
    assert column(inputs, "demand", "site") == ["Łódź", "York"]
    assert inputs.findings == ()


def test_spans_fill_their_cells_and_move_the_others():
    body = "<tr><td rowspan=2>1<td>A<td rowspan='0'>tea<td>5<tr><td>B<td>6<tr><td>2<td>C<td>7"
    assert table(read({"demand.xls": f"<table>{HEAD}{body}</table>"})) == [
        (1, "A", "tea", 5),
        (1, "B", "tea", 6),
        (2, "C", "tea", 7),
    ]


def test_the_number_behind_a_rounded_cell_is_read():
    body = '<tr><td x:num="46391">4 Jan 2027<td>A<td sdval="417">00417<td x:num="1234.5">1,235'
    [(day, *others)] = table(read({"demand.xls": f"<table>{HEAD}{body}</table>"}))
    assert [str(day), *others] == ["2027-01-04", "A", "00417", 1234.5]


def test_a_title_in_thousands_warns():
    assert 'row 1 says "In thousands"' in warnings(read({"demand.xls": f"<h2>In thousands</h2>{TABLE}"}))


@pytest.mark.parametrize(
    ("page", "words"),
    [
        (TABLE.removesuffix("</td></tr>\n</table>"), "was cut short"),
        (archive(TABLE)[:-60], "was cut short"),
        (f"{TABLE}<h2>Last year</h2>{TABLE}", '"Last year"'),
        (f"<p>Sales</p>{TABLE.replace('>7<', '>#N/A<')}", 'demand.xls row 4, quantity: "#N/A"'),
        (f"<table>{HEAD}<tr><td>1<td>A<td>tea<td rowspan=2>5<tr><td>2<td>A<td>tea</table>", "is merged"),
        (f"<table><tr>{'<td colspan=999999999>x' * 20}</table>", "over the limit"),
        ('<!DOCTYPE x [<!ENTITY a "7">]>' + TABLE.replace(">7<", ">&a;<"), '"&a;" is not a number'),
        ("<table><tr><td>a<td>" * 2_000 + "</html>", "more than 100 deep"),
        (archive(TABLE, TABLE), "a web archive with 2 sheets"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_a_page_that_would_be_misread_is_refused(page, words):
    assert words in errors({"demand.xls": page})


def test_a_page_may_have_one_column():
    page = f"<table>{rows(['product'], ['green tea'], ['jam'])}</table>"
    assert column(read({"demand": DEMAND, "products.html": page}), "products", "product") == ["green tea", "jam"]
