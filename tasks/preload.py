"""Slow libraries start while the run has something else to wait for."""

from __future__ import annotations

import sys
import threading
from contextlib import suppress
from importlib import import_module

from rollplan.checks import engine


def preload_checks() -> None:
    """Great Expectations takes seconds to import, which it can spend while the project is read and stored."""
    if "great_expectations" in sys.modules:
        return
    # These import each other, so two threads that started on them at once could each meet a half-loaded module.
    for library in "pandas", "pyarrow.dataset", "scipy":
        import_module(library)
    threading.Thread(target=_load_checks, name="preload checks").start()


def preload_report() -> None:
    """For the time of a solve, which runs in another process. In two calls, since both parts could outlast one."""
    name = "rollplan.data.views.report.page"
    # The report's own step meets any failure again, and warns of it.
    with suppress(Exception):
        if name in sys.modules:
            sys.modules[name].warm_up()
        else:
            import_module(name)


def _load_checks() -> None:
    # The check that needs the library starts it too, and reports any failure.
    interval = sys.getswitchinterval()
    # Each call into Polars or DuckDB would otherwise wait 5 ms to get the interpreter back from this thread.
    sys.setswitchinterval(2e-4)
    with suppress(Exception):
        engine.start()
    sys.setswitchinterval(interval)
