import html
import json
import re

import pytest
from typer.testing import CliRunner

from rollplan.checks.data_docs.folder import write_pages
from rollplan.cli import app
from rollplan.data.tables.findings import InputError
from tests.projects import rows
from tests.shops import shop, write_shop

ODD = "</script><script>hit=1</script><img src=x onerror=hit=1> $a $$ $PARAMETER {{ 7*7 }} &lt; *b*"
OWN = f"""
[[checks]]
name = "Enough demand"
table = "demand"
expect = "expect_column_sum_to_be_between"
column = "quantity"
min_value = 40000

[[checks]]
table = "demand"
expect = "expect_column_values_to_be_in_set"
column = "site"
value_set = ["Leeds"]
description = 'Described {ODD}'
notes = 'Noted {ODD}'

[[checks]]
table = "demand"
expect = "expect_column_distinct_values_to_equal_set"
column = "site"
value_set = ['Listed {ODD}']

[[checks]]
table = "demand"
expect = "expect_column_to_exist"
column = 'Headed {ODD}'

[[checks]]
table = "shipments"
expect = "expect_column_values_to_be_between"
column = "quantity"
max_value = 100
"""


def check(project, docs, *more):
    return CliRunner().invoke(app, ["check", str(project), "--data-docs", str(docs), *more], catch_exceptions=False)


def words(path):
    page = path.read_text(encoding="utf-8")
    return " ".join(html.unescape(re.sub(r"<(style|script)>.*?</\1>|<[^>]*>", " ", page, flags=re.DOTALL)).split())


def result_of(docs, table):
    return words(docs / "validations" / table / "rollplan/latest/result.html")


def files(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def add_settings(project, text):
    with (project / "rollplan.toml").open("a", encoding="utf-8") as file:
        file.write(text)


def test_a_browser_shows_the_failures_offline_and_users_text_as_text(tmp_path, browser, caplog):
    costs = rows("site holding_cost", (f"Unknown {ODD}", 1), (ODD, 1))
    project, docs = write_shop(tmp_path / "<img src=x> $$", shop(store=ODD) | {"costs": costs}), tmp_path / "docs"
    add_settings(project, OWN)
    done = check(project, docs)
    assert done.exit_code == 2 and f"Data Docs: {docs / 'index.html'}" in done.stdout
    assert not [record for record in caplog.records if record.levelname == "ERROR"]
    page = browser.new_page(offline=True)

    def shown():
        assert page.evaluate("window.hit") is None and page.locator("img[src=x], .ge-section script").count() == 0
        return " ".join(page.inner_text("body").split())

    def follow(table, link):
        page.get_by_role("link", name=table, exact=True).nth(link).click()
        page.wait_for_load_state()
        return shown()

    page.goto((docs / "index.html").as_uri())
    index = shown()
    assert "Data Docs | <img src=x> $$ |" in index and "Not ready to plan" in index
    assert "Failed demand demand.csv 3 " in index and "Warning costs costs.csv 2 " in index
    assert "Passed supply" in index and "shipments" not in index

    demand = follow("demand", 0)
    for text in (
        "Data asset: demand.csv, 3 rows",
        "Unsuccessful Expectations 4",
        "sum must be greater than or equal to 40000",
        f"Described {ODD} 3 unexpected values found. 100% of 3 total rows. Unexpected Value Count {ODD} 3",
        f"Listed {ODD}",
        "values must never be null",
    ):
        assert text in demand
    assert f"Headed {ODD}" in page.locator("h5").all_inner_texts()
    assert f"Headed {ODD}" in [text.strip() for text in page.locator("#navigation a").all_inner_texts()]
    page.get_by_text("Failed Only").click()
    assert "values must never be null" not in shown() and "Described" in shown()

    assert f"Described {ODD}" in follow("demand", 0)
    page.locator(".fa-comment").click()
    assert f"Noted {ODD}" in shown()
    follow("Home", 0)
    assert f"50% of 2 total rows. Unexpected Value Count source_row Unknown {ODD} 1 2" in follow("costs", 0)


def test_faults_that_no_expectation_saw_fail_the_pages_until_they_are_mended(tmp_path):
    project = write_shop(tmp_path)
    docs, sound = project / "docs", (project / "demand.csv").read_text()
    (project / "demand.csv").write_text(sound.replace(",10", ",lots", 1))
    assert check(project, docs).exit_code == 2
    assert "Failed demand" in words(docs / "index.html")
    assert re.search('Status: Failed Error: demand.csv row 2.*"lots"', result_of(docs, "demand"))

    (project / "demand.csv").write_text(sound)
    (project / "rollplan.toml").write_text("window = ")
    assert check(project, docs).exit_code == 2
    assert "Not ready to plan" in words(docs / "index.html") and "rollplan.toml" in result_of(docs, "project")
    assert files(docs) == ["expectations/project.html", "index.html", "validations/project/rollplan/latest/result.html"]

    (project / "rollplan.toml").write_text(
        '[scenarios.more]\nscale = [{ table = "demand", column = "quantity", by = 0.5 }]\n'
    )
    done = check(project, docs, "--format", "json")
    assert done.exit_code == 0 and json.loads(done.stdout) and "Data Docs: " in done.stderr
    assert "Ready to plan" in words(docs / "index.html") and not (docs / "validations/project").exists()
    assert result_of(docs, "demand").count("condition (2): the goods cover demand") == 1


def test_only_its_own_pages_are_replaced_or_deleted(tmp_path):
    write_pages(tmp_path, {"index.html": "old", "expectations/stock.html": "old"})
    (tmp_path / "expectations/kept.html").write_bytes((tmp_path / "expectations/stock.html").read_bytes())
    (tmp_path / "expectations/lanes.html").write_text("mine")
    new = {"index.html": "new", "expectations/lanes.html": "new"}
    with pytest.raises(InputError, match=r"lanes.html, which rollplan did not write. Move it, or .* another folder"):
        write_pages(tmp_path, new)
    assert (words(tmp_path / "index.html"), words(tmp_path / "expectations/lanes.html")) == ("old", "mine")

    (tmp_path / "expectations/lanes.html").rename(tmp_path / "expectations/mine.html")
    assert words(write_pages(tmp_path, new)) == "new"
    assert files(tmp_path) == [*(f"expectations/{name}.html" for name in ("kept", "lanes", "mine")), "index.html"]

    with pytest.raises(InputError, match=r"could not be written: .* another folder"):
        write_pages(tmp_path / "index.html", new)
    assert words(write_pages(tmp_path / "another", new)) == "new"


def test_a_folder_that_is_refused_does_not_hide_the_faults_of_the_project(tmp_path):
    (tmp_path / "index.html").write_text("mine")
    done = check(tmp_path, tmp_path)
    assert done.exit_code == 2 and "demand" in done.stderr and "The Data Docs were not written" in done.stderr
    assert "Data Docs: " not in done.stdout and files(tmp_path) == ["index.html"]
