"""The remedies for a file that cannot be found, opened or split into cells."""

import gzip
import io
from functools import partial
from pathlib import Path

import polars as pl
import pytest

from rollplan.data.readers import limits
from tests.data.readers.formats.books import xlsx
from tests.remedies.following import SOUND, Fault, Remedy, each, follow, messages, read_and_solve, write

TEXT = b"period,site,product,quantity\n1,Shop,tea,4\n2,Shop,tea,6\n"
ROWS = [["period", "site", "product", "quantity"], [1, "Shop", "tea", 4], [2, "Shop", "tea", 6]]
BOOK = xlsx({"Sheet": ROWS})
PAGE = "<table>" + "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in ROWS) + "</table>"
LISTING = b"period  site  product  quantity\n1       Shop  tea             4\n2       Shop  tea             6\n"
NO_DEMAND = SOUND | {"demand.csv": None}
POLISH = {name: SOUND[name].replace("Shop", "Łódź") for name in ("demand.csv", "lanes.csv")}


def parquet(text):
    pl.read_csv(text).write_parquet(file := io.BytesIO())
    return file.getvalue()


def archive(*pages):
    parts = "".join(f"--part\nContent-Type: text/html\n\n{page}\n" for page in pages)
    return f'MIME-Version: 1.0\nContent-Type: multipart/related; boundary="part"\n\n{parts}--part--\n'.encode()


def encoded(page):
    return {name: f"{text}\n".replace(" / ", "\n").encode(page) for name, text in POLISH.items()}


def saved(name, content, says, words, *formats):
    """The demand is in a faulty file, and is then saved whole in each of these formats."""
    whole = {"csv": TEXT, "xlsx": BOOK, "parquet": parquet(TEXT), "csv.gz": gzip.compress(TEXT, mtime=0)}
    whole |= {"html": PAGE, "mht": archive(PAGE)}
    remedies = (Remedy(words, {name: None} | {f"demand.{kind}": whole[kind]}, 20) for kind in formats or ["csv"])
    return Fault(f"{name} {says}", {name: content}, says, *remedies, base=NO_DEMAND)


AGAIN = "Export it again"
FAULTS = [
    saved("demand.csv", b"", "is empty", AGAIN),
    saved("demand.csv", b"\n \n", "is empty, as after", AGAIN),
    saved("demand.csv", TEXT[:-9] + b"\0" * 9, "ends in zero bytes", AGAIN),
    saved("demand.csv", TEXT.decode().encode("utf-16")[:-3], "not whole UTF-16", AGAIN),
    saved("demand.csv", TEXT + "3,Łó".encode()[:-1], "in the middle of a letter", AGAIN),
    saved("demand.csv.gz", gzip.compress(TEXT)[:-12], "does not unpack", AGAIN, "csv.gz"),
    saved("demand.parquet", parquet(TEXT)[:-20], "not whole Parquet", AGAIN, "parquet"),
    saved("demand.html", PAGE[:-20], "ends inside a", AGAIN, "html"),
    saved("demand.html", PAGE + "<![x[]]>", "not whole HTML", AGAIN, "html"),
    saved("demand.html", "<table><tr><td>" * 999, "tables inside tables", "Export it as .xlsx or CSV", "xlsx", "csv"),
    saved("demand.html", "<html><p>Sign in</p></html>", "no table in it", "as .xlsx or CSV", "xlsx", "csv"),
    saved("demand.mht", archive(PAGE)[:-30], "not a whole web archive", AGAIN, "mht"),
    saved("demand.mht", archive(PAGE, PAGE), "with 2 sheets", "Save it as .xlsx", "xlsx"),
    saved("demand.xlsx", BOOK[:-50], "cannot be opened as a workbook", "Save it again as .xlsx", "xlsx"),
    saved("demand.json", "[]", "format that is not read", "Save it as CSV, .xlsx or Parquet", "csv", "xlsx", "parquet"),
    saved(
        "demand.prn",
        b"period  site  product  quantity\n" + 2 * b"1       Shop  tea             2\n" + b"2       Shop  tea",
        "stops short",
        AGAIN,
    ),
    Fault(
        "a value out of its column",
        {"demand.prn": LISTING.replace(b" 6\n", b" 6    2\n")},
        "the fixed columns are unclear",
        Remedy("Put each value under its heading", {"demand.prn": LISTING}, 20),
        Remedy("save the table as CSV", {"demand.prn": None, "demand.csv": TEXT}, 20),
        base=NO_DEMAND,
    ),
    saved("demnad.csv", TEXT, "is not used", 'Did you mean "demand"?'),
    Fault(
        "an open quote",
        {"demand.csv": TEXT.replace(b"1,Shop", b'1,"Shop')},
        "is not closed",
        Remedy("Close it", {"demand.csv": TEXT.replace(b"1,Shop", b'1,"Shop"')}, 20),
        Remedy("export a cut file again", {"demand.csv": TEXT}, 20),
    ),
    Fault(
        "stray quotes",
        {"demand.csv": TEXT.replace(b"1,Shop", b'1,"Shop').replace(b"2,Shop", b'2,Shop"')},
        "takes in the rows below",
        Remedy("Remove it", {"demand.csv": TEXT}, 20),
    ),
    Fault(
        "an empty table that is not needed",
        {"stock.csv": b""},
        "is empty",
        Remedy("remove it", {"stock.csv": None}, 20),
    ),
    Fault(
        "a table in two files",
        {"demand.xlsx": BOOK},
        "each hold the table",
        Remedy("one in the folder", {"demand.csv": None}, 20),
    ),
    Fault(
        "a table as a folder",
        {"stock.parquet/part-0.parquet": parquet(b"site,product,quantity\nShop,tea,4\n")},
        "it is a folder",
        Remedy(
            "Save its table as one file",
            {"stock.parquet/part-0.parquet": None, "stock.csv": "site,product,quantity / Shop,tea,4"},
            6 * 2 + 2 * 4,
        ),
    ),
    Fault(
        "two sheets that could be the table",
        {"demand.csv": None, "demand.xlsx": xlsx({"Old": ROWS[:2], "New": ROWS})},
        "has the sheets",
        Remedy('to be read "demand"', {"demand.xlsx": xlsx({"Old": ROWS[:2], "demand": ROWS})}, 20, warns="Old"),
    ),
    Fault(
        "misspelt settings",
        {"rollplan.toml": None, "rolplan.toml": "periods = 1"},
        "is not used",
        Remedy('Did you mean "rollplan.toml"?', {"rollplan.toml": "periods = 1", "rolplan.toml": None}, 4 * 2),
    ),
    Fault(
        "a code page that is guessed",
        encoded("cp1250"),
        "not Unicode",
        Remedy("Save as UTF-8", POLISH, 20),
        Remedy("name the code page", {"rollplan.toml": 'encoding = "cp1250"'}, 20),
    ),
    Fault(
        "the wrong code page",
        encoded("cp1250") | {"rollplan.toml": 'encoding = "ascii"'},
        "is no letter in ascii",
        Remedy("Save the file as UTF-8", POLISH, 20),
        Remedy("name its code page", {"rollplan.toml": 'encoding = "cp1250"'}, 20),
    ),
]


@each(FAULTS)
def test_a_remedy_gives_the_right_plan(fault, tmp_path):
    follow(fault, tmp_path, read_and_solve)


def test_a_file_that_grows_as_it_is_read_is_planned_whole_once_the_export_has_finished(tmp_path, monkeypatch):
    project, read = write(tmp_path, SOUND | {"demand.csv": TEXT[:42]}), Path.read_bytes

    def read_as_the_export_ends(path):
        data = read(path)
        if path.name == "demand.csv":
            path.write_bytes(TEXT)
        return data

    with monkeypatch.context() as patch:
        patch.setattr(Path, "read_bytes", read_as_the_export_ends)
        assert "Run again when the export has finished" in messages(project, read_and_solve)[0]
    assert read_and_solve(project).cost == 20


SPLIT = TEXT[:29] + b"1,Shop,tea,0.001\n" * 4000 + b"2,Shop,tea,6\n"
NOTED = (
    TEXT.replace(b"quantity", b"quantity,note").replace(b"4\n", b"4," + b"x" * 9000 + b"\n").replace(b"6\n", b"6,\n")
)
PAST_LIMITS = {
    ("FILE_BYTES", 8000): [
        saved("demand.csv", NOTED, "over the limit", "Leave out what the plan does not need"),
        Fault(
            "as Parquet",
            {"demand.csv": SPLIT},
            "over the limit",
            Remedy("save it as Parquet", {"demand.csv": None, "demand.parquet": parquet(SPLIT)}, 20),
        ),
    ],
    ("ROWS", 100): [saved("demand.csv", SPLIT, "over the limit", "sum the rows by period")],
    ("WORKBOOK_BYTES", 500): [saved("demand.xlsx", BOOK, "unpacks to more", "as CSV or Parquet", "csv", "parquet")],
    ("SHEET_CELLS", 20): [
        saved(
            "demand.xlsx",
            xlsx({"Sheet": [*ROWS, [None] * 9 + ["x"]]}),
            "spans",
            "Delete what is beside and below the table, or save it as CSV",
            *("xlsx", "csv"),
        )
    ],
}


@pytest.mark.parametrize(("limit", "size"), PAST_LIMITS)
def test_a_remedy_brings_a_file_within_its_limit(limit, size, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, limit, size)
    for number, fault in enumerate(PAST_LIMITS[limit, size]):
        # A planner of its own, so that no plan is taken from a test that had no such limit.
        follow(fault, tmp_path / str(number), partial(read_and_solve))
