"""The example factory, as its planner sees it in the terminal, the report and the workbook."""

import html
import re
from datetime import datetime

import openpyxl
import polars as pl
import pytest
from typer.testing import CliRunner

from rollplan.cli import app

SEALS = "=<b>seals"
"""A name that a page or a spreadsheet might run."""


def command(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return " ".join(done.stdout.split())


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """The output folder, and the summary."""
    command("init", project := tmp_path_factory.mktemp("factory"), "--example", "factory")
    for file in project.glob("*.csv"):
        file.write_text(file.read_text().replace("buy seals", SEALS))
    return project / "out", command("run", project, "--direct")


def test_the_summary_names_the_supplier_the_sites_and_the_overtime(planned):
    out, summary = planned
    # The first three weeks want 535 pumps, and 50 are in stock. There are 220 wet ends, and seals for 230 more.
    wanted = pl.read_csv(out.parent / "demand.csv").filter(pl.col("period") < "2027-03-22")["quantity"].sum()
    for line in (
        f"Short {wanted - 50 - 220 - 230} units late, by 1 period on average",
        "By priority 1: 100.00%, 2: 9",
        f"Held back by lead time: {SEALS} at Brno plant (100%)",
        "Overtime test bench: ",
        "Warnings 0",
    ):
        assert line in summary
    assert re.search(r"Worst served L\w+ depot 9\d\.\d\d%", summary)
    assert re.search(rf"Start now {SEALS} at Brno plant \(\d00, ready in period 2027-03-29\), and \d more", summary)
    assert pl.read_parquet(out / "parquet/solves.parquet")["status"].to_list() == ["optimal"]


def test_the_report_says_what_starts_now_and_reads_more_than_full_as_overtime(planned):
    page = (planned[0] / "report.html").read_text(encoding="utf-8")
    text = " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())
    first_screen = text.partition("Cost by period")[0]
    assert "<b>" not in page and re.search(rf"Order or start now .* {SEALS} Brno plant \d00 2027-03-29", first_screen)
    for told in "Priority 1: 100.00%", "Worst served: L", "the component seal is lacking", "A higher priority":
        assert told in first_screen
    for told in "Orange is overtime", "Periods with overtime", "The worst-served sites", "By priority":
        assert told in text


def test_the_workbook_has_the_same(planned):
    command("export", planned[0].parent)
    book = openpyxl.load_workbook(planned[0] / "plan.xlsx")
    first = book["Order or start now"][2]
    assert (first[1].value, first[1].data_type, first[3].value) == (SEALS, "s", datetime(2027, 3, 29))
    assert next(book["Service by priority"].iter_rows(2, values_only=True))[2:] == (0, 1)
    headings, *use = book["Utilisation"].values
    above = [(used - capacity, overtime) for *_, used, capacity, _, overtime in use if overtime]
    assert headings[-1] == "Overtime" and above and all(one == pytest.approx(other) for one, other in above)
    facts = {label: value for label, value, _ in book["Summary"].values}
    assert facts["Worst served"].startswith(book["Service by site"]["A2"].value) and "test bench" in facts["Overtime"]
