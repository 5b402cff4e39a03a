from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from rollplan.data.tables.faults import RunError
from rollplan.data.tables.project import ROW
from rollplan.data.warehouse import History, database
from rollplan.data.warehouse.stored_run import input_hash
from tests.projects import inputs_of
from tests.shops import shop


@pytest.fixture
def history(tmp_path):
    history = History(tmp_path / "warehouse.duckdb")
    history.upgrade()
    return history


def store(history, inputs, status="published", keep=30):
    with history.database.writing():
        run = history.begin({})
        run.store_inputs(inputs, {})
        history.end(run.run_id, status)
        history.prune(keep)
    history.database.shrink()
    return run


def kept(history):
    with history.database.reading() as connection:
        schemas = connection.execute("SELECT DISTINCT schema_name FROM duckdb_tables()").fetchall()
    return sorted(int(name[4:]) for (name,) in schemas if name.startswith("run_"))


def test_a_kept_run_gives_back_its_inputs(history):
    inputs = inputs_of(shop(), start=2, periods=1, policy="myopic")
    first = store(history, inputs)
    store(history, inputs_of(shop(product="coffee")))
    loaded = first.inputs()
    assert replace(loaded, tables={}) == replace(inputs, tables={})
    for name, frame in inputs.tables.items():
        assert loaded.tables[name].equals(frame) and loaded.tables[name].schema == frame.schema


def test_tables_and_columns_declared_since_a_run_read_as_empty(history):
    run = store(history, inputs_of(shop()))
    with history.database.writing() as connection:
        connection.execute(
            "ALTER TABLE run_1.input_lanes DROP lead_time; ALTER TABLE runs DROP gap; DROP TABLE kpi_history"
        )
    assert run.input("lanes").select("unit_cost", "lead_time").rows() == [(2, None)]
    assert run.result("loads").is_empty()
    assert history.runs()["gap"].to_list() == [None]
    history.upgrade()
    history.note(1, gap=0.5)
    assert history.runs()["gap"].to_list() == [0.5]


def test_the_hash_follows_the_values_alone():
    inputs, changed = inputs_of(shop()), shop()
    changed["demand"][2]["quantity"] = 10.000001
    moved = {name: frame.with_columns(pl.col(ROW) + 3) for name, frame in inputs.tables.items()}
    assert input_hash(inputs) == input_hash(replace(inputs, tables=moved)) != input_hash(inputs_of(changed))


def test_failed_runs_do_not_push_out_the_last_plan_nor_the_one_that_its_rerun_opens_from(history):
    for start in 1, 2, 3, 3:
        store(history, inputs_of(shop(), start=start, periods=1), keep=1)
    for _ in range(2):
        store(history, inputs_of(shop()), "failed", keep=1)
    assert kept(history) == [2, 4, 6]
    assert len(history.runs()) == 6
    with pytest.raises(RunError, match="keep_runs"):
        history.run(1).inputs()


def test_keep_runs_bounds_the_size_of_the_file(history, monkeypatch):
    monkeypatch.setattr(database, "_LEAST_WASTE", 0)
    inputs, size = inputs_of(shop()), 150_000
    demand = inputs.tables["demand"].sample(size, with_replacement=True, seed=0)
    inputs = replace(
        inputs, tables={**inputs.tables, "demand": demand.with_columns(quantity=np.random.default_rng(0).random(size))}
    )

    def size_after(runs, keep):
        for _ in range(runs):
            store(history, inputs, keep=keep)
        return history.database.path.stat().st_size

    settled = size_after(4, keep=2)
    assert size_after(10, keep=2) <= 1.25 * settled
    grown = size_after(10, keep=30)
    assert grown > 2 * settled
    assert size_after(1, keep=1) < settled
    assert history.run(25).input("demand").equals(inputs.tables["demand"])
