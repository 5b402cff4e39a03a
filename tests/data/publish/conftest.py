import pytest

from tests.postgres import running_postgres, sql


@pytest.fixture(scope="module")
def postgres():
    with running_postgres() as server:
        sql(server.address(), "CREATE ROLE planner LOGIN PASSWORD 'sesame'", "CREATE ROLE viewer LOGIN PASSWORD 'look'")
        yield server
