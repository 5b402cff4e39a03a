import json
import shutil

import polars as pl
import pytest

from rollplan.checks.engine import library
from rollplan.checks.own.check import CheckError
from rollplan.checks.own.conditions import row_filter
from rollplan.checks.own.tables import Tables
from rollplan.data.readers import read_project
from tests.checks.own.trying import checks_of, entries, found, project, verdicts


def expect(kind, column, more="", table="demand"):
    return f'table = "{table}"; expect = "expect_column_{kind}"; column = "{column}"; {more}'


def test_a_failure_names_the_file_the_rows_and_the_observed_value(tmp_path):
    findings = found(
        tmp_path,
        expect("values_to_be_between", "quantity", "max_value = 15; row_condition = \"site == 'York'\""),
        expect("sum_to_be_between", "quantity", 'min_value = 40000; name = "Whole export"; severity = "warning"'),
        expect("mean_to_be_between", "quantity", "min_value = 176.67"),
        expect("distinct_values_to_equal_set", "site", 'value_set = ["York", "Hull"]'),
        expect("values_to_not_be_null", "main_group", table="inputs.products"),
    )
    assert verdicts(findings) == ["error", "warning", "error", "error", "error"]
    assert findings[0].detail == (
        'rollplan.toml, check 1 failed. expect_column_values_to_be_between(column = "quantity", max_value = 15) on '
        "demand.csv where site == 'York': 2 of 2 rows unexpected: "
        'row 3 (period 2027-01-01, site "York", product "tea", quantity 500); '
        'row 4 (period 2027-02-01, site "York", product "tea", quantity 20).'
    )
    assert (findings[1].check, findings[1].table) == ("Whole export", "demand")
    assert findings[1].detail.endswith("on demand.csv: the observed value is 530.")
    assert findings[2].detail.endswith("the observed value is 176.667.")
    assert findings[3].detail.endswith('unexpected are ["Leeds"], missing are ["Hull"].')
    assert findings[4].detail.endswith('products.csv: 1 of 2 rows unexpected: row 3 (product "tea", main_group blank).')


def test_a_date_may_be_tomls_or_text(tmp_path):
    findings = found(
        tmp_path,
        *(expect("max_to_be_between", "period", f"min_value = {day}") for day in ("2027-02-01", '"2027-02-02"')),
        expect("values_to_not_be_in_set", "period", 'value_set = ["2027-02-01"]'),
        expect("values_to_be_between", "period", "max_value = 2027-02-01T00:00:00"),
        expect("values_to_be_between", "period", 'max_value = "1 Feb"'),
    )
    assert verdicts(findings) == ["passed", "error", "error", "passed", "error"]
    assert "row 4 (period 2027-02-01" in findings[2].detail
    assert findings[4].detail.endswith("holds dates. Write one as 2027-01-31.")


def test_a_check_with_nothing_to_look_at_does_not_pass_in_silence(tmp_path):
    findings = found(
        tmp_path,
        expect("values_to_be_between", "quantity", "min_value = 1", table="supply"),
        expect("values_to_be_between", "quantity", "min_value = 1", table="history"),
        expect("values_to_be_between", "priority", "min_value = 1"),
        expect("values_to_be_between", "quantity", "min_value = 1; row_condition = \"site == 'Yrok'\""),
        expect("to_exist", "quantty", 'severity = "warning"'),
        expect("values_to_be_null", "priority"),
    )
    assert verdicts(findings) == ["error", "error", "warning", "warning", "warning", "passed"]
    endings = ("no supply table.", '"auto".', "is absent or blank.", "There are no such rows.", 'mean "quantity"?')
    assert all(finding.detail.endswith(ending) for finding, ending in zip(findings, endings, strict=False))


def test_no_shortage_passes_and_only_the_tables_that_are_checked_are_read(tmp_path):
    written = entries(
        expect("max_to_be_between", "quantity", "max_value = 5", table="shortages"),
        expect("values_to_be_between", "quantity", "max_value = 5", table="shipments"),
        expect("values_to_match_json_schema", "site", 'json_schema = {}; severity = "warning"', table="inventory"),
    )
    checks = checks_of(project(tmp_path, written))
    assert checks.before_solve() == []
    none = pl.DataFrame(schema={"quantity": pl.Float64})
    results = {"shortages": none, "shipments": none, "inventory": pl.DataFrame({"site": ["York"]})}
    findings = checks.after_audit(results.__getitem__)
    assert verdicts(findings) == ["passed", "warning", "warning"]
    assert "had nothing to check" in findings[1].detail and "cannot run" in findings[2].detail


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    return Tables(read_project(project(tmp_path_factory.mktemp("shop")), {}))


@pytest.mark.parametrize(
    "condition",
    [
        "site == 'York' & quantity > 100 | product == '1002'",
        "10 < quantity <= 20",
        "not (site in ['Leeds', 'a&b']) and ~(priority > 1)",
        "priority != 1 and priority.isnull() and site not in ['York']",
        "`site`.str.startswith('Y') and product.isin(['tea']) and quantity > -1",
        "site.str.contains('e+d') or site == product",
    ],
)
def test_a_condition_keeps_the_rows_that_pandas_keeps(tables, condition):
    rows = tables.source("inputs.demand")
    kept = rows.filter(row_filter(condition, "inputs.demand", tables))["source_row"].to_list()
    assert kept and kept == rows.to_pandas().query(condition)["source_row"].tolist()


def test_a_condition_may_name_a_column_of_the_users_own(tables):
    chosen = row_filter("main_group.notnull()", "inputs.products", tables)
    assert tables.source("inputs.products").filter(chosen)["product"].to_list() == ["1002"]


def test_a_condition_runs_no_code(tables, tmp_path):
    target = tmp_path / "written.csv"
    for condition in (f"site.to_csv({str(target)!r})", "@data", "site.__class__", "quantity > 9 ** 9 ** 9", "a b"):
        with pytest.raises(CheckError, match="row_condition may compare columns with values"):
            row_filter(condition, "inputs.demand", tables)
    with pytest.raises(CheckError, match='Did you mean "site"'):
        row_filter("sites == 'York'", "inputs.demand", tables)
    assert not target.exists()


def test_a_json_schema_reads_no_file(tmp_path):
    (tmp_path / "schema").write_text('{"type": "integer"}')
    only = "row_condition = \"site == 'Leeds'\"; json_schema = "
    schemas = (f'{{allOf = [{{"$ref" = "{(tmp_path / "schema").as_uri()}"}}]}}', '{allOf = [{type = "integer"}]}')
    refused, mended = found(tmp_path, *(expect("values_to_match_json_schema", "product", only + s) for s in schemas))
    assert refused.blocks and "a check reads no file" in refused.detail and mended.passed


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_suites_that_great_expectations_saved_run_with_their_own_severity(tmp_path):
    from great_expectations.data_context.store import ExpectationsStore
    from great_expectations.expectations.row_conditions import Column

    gx, folder = library(), project(tmp_path)
    between, filled = gx.expectations.ExpectColumnValuesToBeBetween, gx.expectations.ExpectColumnValuesToNotBeNull
    in_york = Column("site").is_in(["York"]) & Column("product").is_not_null() & (Column("site") != Column("product"))
    suites = {
        "demand": [
            between(column="quantity", max_value={"$PARAMETER": "most"}, description="No typing slip"),
            between(column="quantity", min_value=15, row_condition=in_york, result_format="BOOLEAN_ONLY"),
            between(column="period", max_value=pl.Series(["2027-01-01"]).str.to_date()[0], severity="info"),
            between(column="quantity", max_value=10, row_condition='site=="Leeds"', condition_parser="pandas"),
        ],
        "inputs.products": [filled(column="main_group", severity="warning")],
    }
    # The store of a file context, which would itself become the context of the whole process.
    backend = {"class_name": "TupleFilesystemStoreBackend", "base_directory": str(folder / "checks")}
    store = ExpectationsStore(store_backend=backend)
    for name, expectations in suites.items():
        store.add(store.get_key(name), gx.ExpectationSuite(name, expectations, suite_parameters={"most": 100}))
    findings = checks_of(folder).before_solve()
    assert verdicts(findings) == ["error", "passed", "warning", "passed", "warning"]
    assert findings[0].detail.startswith('checks/demand.json, expectation 1 "No typing slip" failed.')
    assert "max_value = 100) on demand.csv: 1 of 3 rows unexpected: row 3 " in findings[0].detail
    assert findings[4].detail.startswith("checks/inputs/products.json, expectation 1 failed.")

    shutil.rmtree(folder / "checks/inputs")
    saved = json.loads((folder / "checks/demand.json").read_text())
    (folder / "checks/demand.json").write_text(json.dumps(saved | {"suite_parameters": None}))
    fault = checks_of(folder).before_solve()[0]
    assert fault.blocks and fault.detail.endswith('max_value is the parameter "most". Give it in suite_parameters.')


def test_other_files_in_the_folder_warn_and_stop_nothing(tmp_path):
    folder = project(tmp_path) / "checks"
    folder.write_text("to do")
    assert verdicts(checks_of(tmp_path).before_solve()) == ["warning"]
    folder.unlink()
    folder.mkdir()
    suite = '{"expectations": [{"type": "expect_table_row_count_to_equal", "kwargs": {"value": 3}}]}'
    files = {"demnad.json": suite, "stock.json": suite[:30], "supply.json": "[]", "bank.pdf": "", ".gitkeep": ""}
    for name, text in files.items():
        (folder / name).write_text(text)
    findings = checks_of(tmp_path).before_solve()
    assert verdicts(findings) == ["warning"] * 4
    reasons = ('Did you mean "demand"?', "stock.json is not used: it is not JSON", "no expectations", "bank.pdf is not")
    assert all(reason in finding.detail for finding, reason in zip(findings, reasons, strict=True))
    (folder / "demnad.json").rename(folder / "demand.json")
    assert checks_of(tmp_path).before_solve()[-1].passed
