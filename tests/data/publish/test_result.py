import pickle

import polars as pl

from rollplan.data.publish import result as results


def test_a_large_table_is_not_held_in_memory_and_outlives_its_file(tmp_path, monkeypatch):
    monkeypatch.setattr(results, "_MOST_HELD", 100)
    rows, file = pl.DataFrame({"quantity": range(1000)}), tmp_path / "plan_history.parquet"
    rows.write_parquet(file)
    held = results.held(file)
    result = results.Result(1, tmp_path, (), {}, {"plan_history": held})
    file.unlink()
    rows.head(1).write_parquet(file)
    assert not isinstance(held, bytes)
    assert pickle.loads(pickle.dumps(result)).plan_history.equals(rows) and result.plan_history.equals(rows)
