"""On seeded networks, planned night after night: each key is unique, and is found in its dimension."""

from contextlib import suppress
from functools import partial

import pytest

import rollplan
from rollplan.data.arrays import cover
from tests.factories import factory
from tests.networks import network, sparse_network
from tests.projects import rows, write_project
from tests.shops import query
from tests.stars import loose_ends

COSTS = """
select count(*) from (unpivot (select * exclude (total_cost) from kpis) on columns('_cost$')) as totals
left join (select period, kind || '_cost' as name, sum(cost) as cost from plan_costs group by all) using (period, name)
where abs(value - coalesce(cost, 0)) > 1e-9 * (1 + abs(value))"""
BALANCES = """
select count(*) from inventory
where abs(opening + supply + made + arrived - consumed - shipped - served - stock) > 1e-6 is not false"""


def nights(folder, draws):
    """Each night is another network, so the history names much that the tables no longer have."""
    for night, (tables, settings) in enumerate(draws):
        project = folder / f"night {night}"
        write_project(project, tables, **settings)
        with suppress(rollplan.NoPlanError, rollplan.InputError):
            yield rollplan.run(project, out=folder / "out", direct=True)


def test_every_fact_joins_to_its_dimensions(tmp_path):
    draws = (factory, partial(network, policy="lookahead"), sparse_network, partial(network, policy="two-stage"))
    published = 0
    for result in nights(tmp_path, [draw(seed) for seed in range(3) for draw in draws]):
        published += 1
        assert loose_ends(result) == []
        assert [query(result.out / "plans.duckdb", broken) for broken in (COSTS, BALANCES)] == [[(0,)], [(0,)]]
        assert set(result.plan_history["run_id"]) <= set(result.runs.filter(status="published")["run_id"])
    assert published > 6


def test_cover_is_the_same_when_the_products_go_in_batches(tmp_path, monkeypatch):
    stock, demand = {"tea": 25, "jam": 5, "oil": 70}, {1: 10, 2: 10, 3: 20}
    tables = {
        "stock": rows("site product quantity", *[("Shop", *held) for held in stock.items()]),
        "demand": rows(
            "period site product quantity",
            *[(period, "Shop", each, demand[period]) for period in demand for each in stock],
        ),
    }
    # More batches than products, so some are empty.
    monkeypatch.setattr(cover, "_ROWS_AT_ONCE", 1)
    result = rollplan.run(write_project(tmp_path, tables, policy="lookahead", periods=2), direct=True)
    found = {row[:2]: row[2] for row in result.inventory.select("product", "period", "periods_of_cover").rows()}
    # The oil outlasts the calendar by 30 units, at a mean of 40 / 3 a period.
    expected = {"tea": (1.25, 0.25), "jam": (0, 0), "oil": (2 + 2.25, 1 + 2.25)}
    assert found == pytest.approx({(each, n + 1): expected[each][n] for each in stock for n in range(2)})
