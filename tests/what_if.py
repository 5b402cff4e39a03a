"""Ways to run the what-if commands in this process."""

import json
from contextlib import nullcontext

import pytest
from typer.testing import CliRunner

from rollplan.cli import app
from rollplan.tasks.cases import jobs
from rollplan.tasks.watchdog import Solver
from tests.projects import rows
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


def past_shop(sales, product="tea"):
    """A shop that is a period away from its depot, and has always expected 10 for each of the next three periods."""
    past, ahead = range(1, len(sales) + 1), range(3)
    return {
        "history": rows("period site product quantity", *((at, "Shop", product, sales[at - 1]) for at in past)),
        "forecasts": rows(
            "made period site product quantity", *((at, at + n, "Shop", product, 10) for at in past for n in ahead)
        ),
        "demand": rows("period site product quantity", *((past.stop + n, "Shop", product, 10) for n in ahead)),
        "production": rows("site process product", ("Depot", "buy", product)),
        "lanes": rows("origin destination unit_cost lead_time", ("Depot", "Shop", 2, 1)),
        "costs": rows("holding_cost shortage_cost", (1, 20)),
    }


def on_paper(sales, expected, buffer, loses=True, warm_up=1):
    """The shop of `past_shop`. Its order takes a period, and is to leave the buffer after that period's demand."""
    net = coming = 0
    for now, sold in enumerate(sales):
        net += coming
        left = net - expected(now)
        coming = max(0, expected(now + 1) + buffer - (max(0, left) if loses else left))
        net -= sold
        if now >= warm_up:
            yield 2 * coming, max(0, net), 20 * max(0, -net), min(sold, max(0, -net))
        if loses or now < warm_up:
            net = max(0, net)


def more_demand(by):
    return f'scale = {{ table = "demand", column = "quantity", by = {by} }}'


@pytest.fixture(scope="module", autouse=True)
def one_solver():
    """Starting a solver costs more than these solves, so the commands of a module that imports this share one."""
    with Solver() as solver, pytest.MonkeyPatch.context() as patch:
        patch.setattr(jobs, "Solver", lambda: nullcontext(solver))
        yield
