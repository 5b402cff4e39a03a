"""Great Expectations takes seconds to import, which it can spend while the project is read and stored."""

from __future__ import annotations

import sys
import threading
from contextlib import suppress
from importlib import import_module


def preload_checks() -> None:
    if "great_expectations" in sys.modules:
        return
    # These import each other, so two threads that started on them at once could each meet a half-loaded module.
    for library in "pandas", "pyarrow.dataset":
        import_module(library)
    threading.Thread(target=_load, name="preload checks").start()


def _load() -> None:
    # The check that needs the library imports it too, and reports any failure.
    with suppress(Exception):
        import_module("great_expectations")
