"""An output folder from before `production.ready`, `priorities` and a factory's tables. `mill.py` has its story."""

import json
import tarfile

import openpyxl
import polars as pl
import pytest

import rollplan
from tests.release.mill import RECORD
from tests.release.test_output_folder import printed
from tests.shops import query
from tests.stars import loose_ends


@pytest.fixture
def project(tmp_path):
    with tarfile.open(RECORD) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "mill"


def test_its_runs_are_compared_and_exported(project):
    changes = json.loads(printed("diff", project, "--format", "json"))
    made = [row for row in changes if row["topic"] == "production"]
    assert [(row["change"], row["period"], row["ready"], row["before"], row["after"]) for row in made] == [
        ("resized", 2, 2, 7, 8)
    ]
    assert "run 2" in printed("export", project)
    book = openpyxl.load_workbook(project / "out" / "plan.xlsx")
    assert list(book["Order or start now"].values)[1:] == [("Mill", "grind", 4, 1)]


def test_the_new_tables_and_columns_are_no_change(project):
    result = rollplan.run(project, direct=True)
    assert (result.warnings, result.runs["input_hash"].tail(2).n_unique()) == ((), 1)
    assert printed("diff", project) == "Nothing changed from run 2 to run 3.\n"


def test_the_next_night_opens_from_it_with_lead_times_and_publishes_the_new_column(project):
    (project / "production.csv").write_text("site,process,product,unit_cost,lead_time\nMill,grind,flour,1,1\n")
    (project / "firm_production.csv").write_text("period,site,process,quantity\n2,Mill,grind,8\n")
    result = rollplan.run(project, direct=True, start=3)
    # The 8 of period 2 were ready at once, and 2 of them are in stock.
    assert result.inventory.select("period", "backlog", "served").rows() == [(3, 10, 2), (4, 0, 16)]
    made = "period", "quantity", "ready"
    assert query(result.out / "plans.duckdb", f"SELECT {', '.join(made)} FROM production") == [(3, 16, 4)]
    assert pl.read_parquet(result.out / "parquet" / "production.parquet", columns=made).rows() == [(3, 16, 4)]
    assert query(result.out / "plans.duckdb", "SELECT count(priority) FROM priorities") == [(0,)]


def test_its_production_stays_in_the_history_with_its_product_once_the_process_is_gone(project):
    (project / "production.csv").write_text("site,process,product,unit_cost\nMill,buy,flour,1\n")
    result = rollplan.run(project, direct=True, keep_runs=3, on_drift="warn")
    columns = "run_id", "period", "arrives", "process_key", "product", "quantity"
    assert result.plan_history.filter(process="grind").select(columns).rows() == [
        (run, period, period, "grind at Mill", "flour", units)
        for run, period, units in ((1, 1, 4), (1, 2, 7), (2, 1, 4), (2, 2, 8))
    ]
    assert result.processes.select("process", "product", "is_current").rows() == [
        ("buy", "flour", True),
        ("grind", "flour", False),
    ]
    assert loose_ends(result) == []
