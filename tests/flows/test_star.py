"""On seeded networks, planned night after night: each key is unique, and is found in its dimension."""

from contextlib import suppress
from functools import partial

import rollplan
from tests.factories import factory
from tests.networks import network, sparse_network
from tests.projects import write_project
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
