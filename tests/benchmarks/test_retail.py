import polars as pl
import pytest

import rollplan
from benchmarks.assortments import port_depots_and_stores, rare_orders
from benchmarks.retail_baseline import plain_retail_relaxation


def test_the_baseline_solves_the_problem_that_rollplan_solves(tmp_path):
    project = port_depots_and_stores(tmp_path, (2, 5, 20, 6))
    baseline = plain_retail_relaxation(project, time_limit=60)
    result = rollplan.run(project, direct=True, whole_units=False, gap=0)
    assert baseline.finished and result.kpis["fill_rate"].min() == 1
    assert result.kpis["total_cost"].sum() == pytest.approx(baseline.objective, rel=1e-6)
    assert "lane" in result.bottlenecks["kind"]


def test_rare_orders_span_their_calendar_and_are_all_served(tmp_path):
    project = rare_orders(tmp_path, sites=8, products=12, days=10, orders=12)
    result = rollplan.run(project, direct=True)
    assert result.kpis["fill_rate"].to_list() == [1] * 10
    assert result.kpis["demand"].sum() == pl.read_parquet(project / "demand.parquet")["quantity"].sum()
