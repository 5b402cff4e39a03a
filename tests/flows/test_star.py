"""On seeded networks, planned night after night: each key is unique, and is found in its dimension."""

from contextlib import suppress
from functools import partial

import duckdb

import rollplan
from rollplan.data.tables.results import RESULT_TABLES
from tests.factories import factory
from tests.networks import network, sparse_network
from tests.projects import write_project

COSTS = """
select count(*) from (unpivot (select * exclude (total_cost) from kpis) on columns('_cost$')) as totals
left join (select period, kind || '_cost' as name, sum(cost) as cost from plan_costs group by all) using (period, name)
where abs(value - coalesce(cost, 0)) > 1e-9 * (1 + abs(value))"""
BALANCES = """
select count(*) from inventory
where abs(opening + supply + made + arrived - consumed - shipped - served - stock) > 1e-6 is not false"""


def faults_of(plans):
    """The rules of the star that a published file breaks."""
    queries = {"costs": COSTS, "balances": BALANCES}
    for name, table in RESULT_TABLES.items():
        key = ", ".join(f'"{column}"' for column in table.key)
        queries[f"{name} key"] = f"select count(*) from (select {key} from {name} group by all having count(*) > 1)"
        for column in (column for column in table.columns if column.refers):
            (target,) = RESULT_TABLES[column.refers].key
            lost = f'{name} f anti join {column.refers} d on f."{column.name}" = d.{target}'
            queries[f"{name}.{column.name}"] = f'select count(f."{column.name}") from {lost}'
    with duckdb.connect(plans, read_only=True) as connection:
        return [rule for rule, query in queries.items() if connection.sql(query).fetchall()[0][0]]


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
        assert faults_of(result.out / "plans.duckdb") == []
        assert set(result.plan_history["run_id"]) <= set(result.runs.filter(status="published")["run_id"])
    assert published > 6
