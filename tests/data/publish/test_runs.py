"""A night with no plan, as BI tools see it in the output folder."""

import os
import shutil
import tarfile
from pathlib import Path

import duckdb
import polars as pl
import pytest

import rollplan
from rollplan.data.publish import swap
from rollplan.data.publish.folder import OutputFolder
from rollplan.data.tables.results import RUNS
from rollplan.data.views.export.published import read_published
from rollplan.tasks.run import recorded_run, settle
from tests.shops import plan_in, query, shown_runs, write_shop


@pytest.fixture(scope="module")
def first_night(tmp_path_factory):
    return rollplan.run(write_shop(tmp_path_factory.mktemp("first")), direct=True).out.parent


@pytest.fixture
def out(first_night, tmp_path):
    return shutil.copytree(first_night, tmp_path / "project") / "out"


def fail(out):
    with pytest.raises(rollplan.InputError, match="time_limt"):
        rollplan.run(out.parent, direct=True, time_limt=5)


def killed(out):
    """Leaves in the warehouse what a kill does."""
    OutputFolder(out.parent).history.begin({})


def test_failed_nights_show_at_once_beside_the_last_plan_and_a_reader_goes_on(out):
    before, (good,) = plan_in(out), shown_runs(out, "*")
    with duckdb.connect(str(out / "plans.duckdb"), read_only=True) as reader:
        fail(out)
        assert reader.execute("SELECT count(*) FROM runs").fetchall() == [(1,)]
    (out.parent / "demand.csv").write_text("period,site\n1,Shop\n")
    with pytest.raises(rollplan.InputError) as raised:
        rollplan.run(out.parent, direct=True)
    assert shown_runs(out) == [(1, "published"), (2, "failed"), (3, "failed")]
    assert shown_runs(out, "detail, finished > started")[-1] == (str(raised.value), True)
    assert plan_in(out) == before and shown_runs(out, "*")[0] == good
    assert query(out / "plans.duckdb", "SELECT run_id, runs_since FROM plan_status") == [(1, 2)]
    run_id, tables = read_published(OutputFolder(out.parent), ["runs"])
    assert (run_id, len(tables["runs"])) == (1, 3) and (out / "report.html").exists()
    ((tags,),) = query(out / "plans.duckdb", "SELECT tags FROM duckdb_databases() WHERE database_name = 'plans'")
    assert tags["storage_version"].startswith("v1.0.0")
    comments = query(out / "plans.duckdb", "SELECT comment FROM duckdb_columns() WHERE table_name = 'runs'")
    assert comments == [(column.meaning,) for column in RUNS.columns]


@pytest.mark.parametrize("also", ["parquet", "plans.duckdb"])
def test_a_failed_runs_number_is_not_used_again_after_the_warehouse_is_deleted(out, also):
    fail(out)
    (out / "warehouse.duckdb").unlink()
    fail(out)
    assert shown_runs(out) == [(1, "published"), (2, "failed"), (3, "failed")]
    (out / "warehouse.duckdb").unlink()
    (out / also).rename(out.parent.parent / also)
    assert OutputFolder(out.parent).published_run() == 1
    with recorded_run(out.parent, None, {}) as run:
        assert run.stored.run_id == 4


def test_a_killed_run_shows_as_the_next_begins_or_once_it_is_settled(out):
    killed(out)
    settle(out.parent, OutputFolder(out.parent))
    assert shown_runs(out) == [(1, "published"), (2, "interrupted")]
    killed(out)
    with recorded_run(out.parent, None, {}):
        assert shown_runs(out) == [(1, "published"), (2, "interrupted"), (3, "interrupted")]
        assert not (out / ".staging").exists()


def test_a_store_that_cannot_show_it_hides_neither_the_error_nor_the_other_store(out, caplog):
    (out / "parquet/runs.parquet").write_text("spoilt")
    fail(out)
    assert query(out / "plans.duckdb", "SELECT status FROM runs") == [("published",), ("failed",)]
    assert "does not show in `runs` of parquet" in caplog.text


def test_it_shows_on_a_file_system_with_no_links_and_no_exchange(out, monkeypatch):
    def refuse(*_):
        raise OSError

    monkeypatch.setattr(os, "link", refuse)
    monkeypatch.setattr(swap, "_exchange", lambda one, other: False)
    before = plan_in(out)
    fail(out)
    assert shown_runs(out) == [(1, "published"), (2, "failed")] and plan_in(out) == before


def test_it_shows_beside_a_plan_of_release_1(tmp_path):
    with tarfile.open(Path(__file__).parents[2] / "release/release_1/winter.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    out = tmp_path / "winter/out"
    before = plan_in(out)
    fail(out)
    assert shown_runs(out, "run_id, status, flow_run_id")[2:] == [(3, "published", None), (4, "failed", None)]
    assert plan_in(out) == before and pl.read_parquet_metadata(out / "parquet/runs.parquet")["run_id"] == "3"


def test_with_no_plan_ever_published_there_is_nothing_to_open(tmp_path):
    fail(write_shop(tmp_path) / "out")
    assert {path.name for path in (tmp_path / "out").iterdir()} == {".lock", "warehouse.duckdb"}
