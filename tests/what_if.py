"""Ways to run the what-if commands in this process."""

import json
from contextlib import nullcontext

import pytest
from typer.testing import CliRunner

from rollplan.cli import app
from rollplan.tasks.cases import jobs
from rollplan.tasks.watchdog import Solver
from tests.shops import write_shop


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def table(*arguments):
    done = command(*arguments, "--format", "json")
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout)


def compared(project, *options):
    return {row["name"]: row for row in table("compare", project, *options)}


def with_scenarios(folder, scenarios, tables=None, **settings):
    """`scenarios` gives the TOML under each name."""
    with (write_shop(folder, tables, **settings) / "rollplan.toml").open("a") as config:
        config.writelines(f"[scenarios.{json.dumps(name)}]\n{entries}\n" for name, entries in scenarios.items())
    return folder


def more_demand(by):
    return f'scale = {{ table = "demand", column = "quantity", by = {by} }}'


@pytest.fixture(scope="module", autouse=True)
def one_solver():
    """Starting a solver costs more than these solves, so the commands of a module that imports this share one."""
    with Solver() as solver, pytest.MonkeyPatch.context() as patch:
        patch.setattr(jobs, "Solver", lambda: nullcontext(solver))
        yield
