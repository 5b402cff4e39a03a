import re

import psutil
import pytest

from benchmarks.assortments import port_depots_and_stores, rare_orders
from rollplan.checks import size as size_check
from rollplan.checks.size import check_size, machine_memory
from rollplan.data.arrays.problem import build_problem
from rollplan.data.readers import read_project
from rollplan.models import size
from rollplan.models.policies import lookahead
from rollplan.models.size import size_of
from rollplan.models.tuned.formulation.model import Model
from tests.projects import problem_of, rows
from tests.shops import plan_in, shop, write_shop
from tests.what_if import command


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    folder = port_depots_and_stores(tmp_path_factory.mktemp("stores"), (2, 30, 400, 80))
    return lambda **settings: build_problem(read_project(folder, settings))


def test_a_shop_is_counted_as_on_paper():
    found = size_of(*problem_of(shop(), policy="lookahead"))
    assert (found.periods, found.buffers, found.routes, found.variables) == (3, 2, 1, 15)
    for settings in {"policy": "myopic"}, {"policy": "two-stage"}, {"policy": "lookahead", "window": 1}:
        assert size_of(*problem_of(shop(), **settings)).variables == 5


def test_the_busiest_window_counts_though_it_comes_last():
    tables = shop(range(1, 7))
    tables["demand"] += rows("period site product quantity", *((6, "Shop", f"cake {n}", 1) for n in range(9)))
    assert size_of(*problem_of(tables, policy="lookahead", window=2)).buffers == 11
    assert size_of(*problem_of(tables, policy="lookahead", window=2, periods=4)).buffers == 2


def test_the_count_is_near_that_of_the_model_and_so_is_one_from_a_sample(stores, monkeypatch):
    problem, opening = stores()
    columns = len(Model(lookahead.window_of(problem, opening), may_be_short=True).program.cost)
    counted = size_of(problem, opening).variables
    monkeypatch.setattr(size, "_COUNTED", 2000)
    sampled = size_of(problem, opening).variables
    assert counted == pytest.approx(columns, rel=0.2)
    assert sampled != counted and sampled == pytest.approx(counted, rel=0.2)


def test_a_network_that_no_machine_holds_is_sized_without_being_numbered(tmp_path):
    """Pyomo takes every product everywhere that it can go."""
    folder = rare_orders(tmp_path, sites=20_000, products=50_000, days=10, orders=100)
    found = size_of(*build_problem(read_project(folder, {"engine": "pyomo"})))
    assert found.buffers == pytest.approx(20_000 * 50_000, rel=0.05)


def test_each_remedy_fits_and_a_longer_window_would_not(stores):
    def refusal(**settings):
        (finding,) = check_size(*stores(**settings), memory=0.65e9)
        return finding.blocks and finding.detail

    window = int(re.search(r"Set window to (\d+)", refusal())[1])
    assert not refusal(window=window) and refusal(window=window + 1)
    assert re.search(r"plan about \d+ of the 400 products in one .*, or give the run more memory\.$", refusal())
    assert 'Set engine to "tuned"' in refusal(engine="pyomo", window=window)
    assert '"tuned"' not in refusal(engine="pyomo")


def test_no_window_is_offered_that_the_lead_times_forbid(stores):
    (finding,) = check_size(*stores(), memory=size_of(*stores(window=1)).memory)
    assert finding.blocks and "window" not in finding.detail


def test_check_shows_the_size_and_a_run_that_cannot_fit_keeps_the_last_plan(tmp_path, monkeypatch):
    project = write_shop(tmp_path)
    assert "about 15 variables: 3 period(s) of 2 products at sites" in command("check", project).stdout
    assert command("run", project, "--direct").exit_code == 0
    published = plan_in(project / "out")
    monkeypatch.setattr(size_check, "machine_memory", lambda: 0.3e9)
    refused = command("run", project, "--direct")
    assert refused.exit_code == 2 and "needs about 0.6 GB of memory, and this machine allows 0.3 GB" in refused.stderr
    assert plan_in(project / "out") == published


@pytest.mark.parametrize(
    ("group", "limits"),
    [
        (
            "0::/system.slice/plan.service",
            {"system.slice/plan.service/memory.max": "max", "system.slice/memory.max": 7},
        ),
        ("5:cpu:/other\n4:memory:/docker/1f", {"memory/memory.limit_in_bytes": 7, "cpu/memory.limit_in_bytes": 3}),
    ],
)
def test_the_limit_of_a_container_or_a_service_counts(tmp_path, group, limits):
    assert machine_memory(tmp_path) <= psutil.virtual_memory().total + psutil.swap_memory().total
    files = {"proc/self/cgroup": group} | {f"sys/fs/cgroup/{name}": limit for name, limit in limits.items()}
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert machine_memory(tmp_path) == 7
