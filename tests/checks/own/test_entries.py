import os
import time

import duckdb
import pytest
import xlsxwriter

from rollplan.data.tables.findings import InputError
from tests.checks.own.trying import TABLES, checks_of, entries, found, project, verdicts

SUM = 'table = "demand"; expect = "expect_column_sum_to_be_between"; column = "quantity"; min_value = 1'
AGE = 'table = "stock"; max_age = "26h"'
KPI = 'table = "kpis"; expect = "expect_column_values_to_be_between"; column = "fill_rate"; min_value = 0.9'
MENDED = [
    # The sound check, the slip, and what the message says.
    (SUM, ('"demand"', '"demnad"'), 'there is no table "demnad". Did you mean "demand"?'),
    (SUM, ("to_be_between", "between"), 'Did you mean "expect_column_sum_to_be_between"?'),
    (SUM, ('"quantity"', '"Qty"'), 'demand.csv has no column "Qty". Did you mean "quantity"?'),
    (SUM, ("min_value", "min_val"), 'there is no argument "min_val". Did you mean "min_value"?'),
    (SUM, ("; min_value = 1", ""), "it needs min_value or max_value."),
    (SUM, ('; column = "quantity"', ""), "it needs column."),
    (SUM, ("expect =", "expects ="), 'Did you mean "expect" for "expects"?'),
    (SUM, ("table", "tables"), 'Did you mean "table" for "tables"?'),
    (SUM, ('"quantity"', '"site"'), "crashed in Great Expectations"),
    (SUM, ("= 1", "= 1; window = 3"), "the setting window is inside [[checks]]. Move it above"),
    (f'{AGE}; severity = "warning"', ("warning", "warnign"), 'no severity "warnign". Did you mean "warning"?'),
    (f'{AGE}; name = "Fresh"', ("name", "nme"), 'there is no key "nme". Did you mean "name"?'),
    (AGE, ('"26h"', "26"), 'max_age should be text in quotes, such as "26h"'),
    (AGE, ("26h", "26"), 'max_age cannot be "26". Write a time such as'),
    (AGE, ("26h", "26 huors"), 'Did you mean "hours"?'),
    (AGE, ("stock", "kpis"), "kpis is a result"),
    (AGE, ('"26h"', '"26h"; sql = "select 1"'), "it has sql and max_age. Give each a [[checks]] of its own."),
    (KPI, ("fill_rate", "fillrate"), 'the result kpis has no column "fillrate". Did you mean "fill_rate"?'),
    (KPI, ("0.9", '"0.9"'), "which holds numbers. Write one with no quotes."),
    (KPI, ("0.9", "0.9; max_value = 0.5"), "min_value cannot be greater than max_value"),
    (KPI, ("0.9", "0.9; mostly = 95"), "mostly: ensure this value is less than or equal to 1"),
    (KPI, ("be_between", "match_like_pattern"), "only in a database. Write it as an sql check."),
    (
        'table = "inputs.products"; expect = "expect_column_values_to_not_be_null"; column = "product"',
        ('"product"', '"Main group"'),
        'Did you mean "main_group"?',
    ),
    (
        'table = "demand"; expect = "expect_column_values_to_not_be_in_set"; column = "product"; value_set = ["7"]',
        ('"7"', "7"),
        "which holds text. Write the value in quotes.",
    ),
]


def test_every_fault_comes_at_once_and_names_its_entry(tmp_path):
    findings = found(tmp_path, *(sound.replace(*slip) for sound, slip, _ in MENDED))
    for position, (_, _, message) in enumerate(MENDED, 1):
        (fault,) = [each for each in findings if f"rollplan.toml, check {position} cannot run: " in each.detail]
        assert message in fault.detail and fault.blocks
    assert set(verdicts(found(tmp_path, *{sound for sound, _, _ in MENDED}))) == {"passed"}


def test_a_name_that_is_an_input_and_a_result_means_the_result(tmp_path):
    check = 'table = "{}"; expect = "expect_column_values_to_be_between"; column = "capacity"; min_value = 5'
    tables = TABLES | {"sites": [{"site": "York", "capacity": 900}]}
    (fault,) = checks_of(project(tmp_path, entries(check.format("sites")), tables)).before_solve()
    assert fault.detail.endswith('The input has one: name the table "inputs.sites".')
    (finding,) = checks_of(project(tmp_path, entries(check.format("inputs.sites")), tables)).before_solve()
    assert finding.passed and finding.table == "sites"


def test_the_section_needs_its_name_and_both_brackets(tmp_path):
    (fault,) = checks_of(project(tmp_path, entries(AGE).replace("[[checks]]", "[checks]"))).before_solve()
    assert fault.blocks and "write [[checks]], with two pairs of brackets" in fault.detail
    with pytest.raises(InputError, match=r'no section "check". Did you mean \[\[checks\]\]\?'):
        checks_of(project(tmp_path, entries(AGE).replace("checks", "check")))


def test_a_project_with_no_checks_has_no_step_for_them(tmp_path):
    assert checks_of(project(tmp_path)) is None


def aged(path, hours):
    os.utime(path, (time.time() - 3600 * hours,) * 2)


def test_max_age_is_that_of_the_file_or_the_workbook(tmp_path):
    ages = ("26h", "1d 3h 1m", "1 week")
    checks = [f'table = "stock"; max_age = "{age}"' for age in ages]
    project(tmp_path, entries(*checks, 'table = "products"; max_age = "1h"', 'table = "supply"; max_age = "1h"'))
    aged(tmp_path / "stock.csv", 27)
    (tmp_path / "products.csv").unlink()
    with xlsxwriter.Workbook(tmp_path / "plan.xlsx") as book:
        book.add_worksheet("Products").write_column(0, 0, ["product", "tea"])
    aged(tmp_path / "plan.xlsx", 240)
    findings = checks_of(tmp_path).before_solve()
    assert verdicts(findings) == ["error", "passed", "passed", "error", "error"]
    assert findings[0].detail.endswith(
        'stock.csv was last changed 27.0 hours ago, and max_age is "26h". Export it again.'
    )
    assert "plan.xlsx sheet Products was last changed 10.0 days ago" in findings[3].detail
    assert findings[4].detail.endswith("failed. The project has no supply table.")
    aged(tmp_path / "stock.csv", -48)
    assert "stock.csv is dated 48.0 hours from now" in checks_of(tmp_path).before_solve()[0].detail
    aged(tmp_path / "stock.csv", 0)
    assert checks_of(tmp_path).before_solve()[0].passed


def test_a_database_has_no_age_and_its_query_can_stand_in(tmp_path):
    with duckdb.connect(str(tmp_path / "erp.duckdb")) as connection:
        connection.execute("CREATE TABLE s AS SELECT 'York' site, 'tea' product, 1 quantity, now() - INTERVAL 2 DAY t")
    source = (
        "[sources.stock]\nfile = 'erp.duckdb'\nquery = 'select * exclude t from s where t > now() - interval {} day'\n"
    )
    (fault,) = checks_of(project(tmp_path, source.format(9) + entries(AGE))).before_solve()
    assert fault.blocks and "stock comes from a database" in fault.detail
    some = entries('table = "stock"; expect = "expect_table_row_count_to_be_between"; min_value = 1')
    for days, verdict in (3, "passed"), (1, "error"):
        assert verdicts(checks_of(project(tmp_path, source.format(days) + some)).before_solve()) == [verdict]
