import gc
import os
import shutil
import signal
import tempfile
from pathlib import Path

import pytest

from tests.programs import skip_outside_ci

OWN_SOLVERS = ("flows/test_orchestrated.py", "flows/serving", "flows/what_if/test_fan_out.py", "tasks")
"""These tests watch processes start and end."""
QUIET = "background-networking", "component-update", "sync", "quic"


def pytest_configure(config):
    """Keeps every test, and every process that a test starts, away from the developer's own Prefect and proxy."""
    for name in [name for name in os.environ if name.startswith("PREFECT_") or name.upper().endswith("_PROXY")]:
        del os.environ[name]
    os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
    home = tempfile.TemporaryDirectory(prefix="prefect-", ignore_cleanup_errors=True)
    config.add_cleanup(home.cleanup)
    os.environ["PREFECT_HOME"] = home.name


def pytest_sessionstart():
    """A shell starts a background job deaf to Ctrl-C, and its children too. Tests that press it would wait in vain."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    """The libraries hold a million objects, which the collector would else walk through several times in each test."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="module", autouse=True)
def runs_share_a_solver(request):
    """To start the solver's process is a third of a small run, so the runs of a module keep theirs for the next."""
    if any(request.path.is_relative_to(Path(__file__).parent / own) for own in OWN_SOLVERS):
        yield
        return
    from rollplan.flows import plan

    idle, start = [], plan.Solver

    class Lent:
        def __enter__(self):
            self._solver = idle.pop() if idle else start()
            self.load, self.begin, self.advance = self._solver.load, self._solver.begin, self._solver.advance
            return self

        def close(self):
            """It stays for the next run."""

        def __exit__(self, *error):
            idle.append(self._solver)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "Solver", Lent)
        yield
    for solver in idle:
        solver.close()


@pytest.fixture
def browser():
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        skip_outside_ci("Chromium is not on the PATH.")
    with sync_playwright() as playwright:
        flags = [*(f"--disable-{feature}" for feature in QUIET), "--no-first-run"]
        yield playwright.chromium.launch(executable_path=chromium, args=flags)
