"""Nightly supply planning.

This module runs on every import, `rollplan --help` included, so each name loads its libraries on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rollplan.api import backtest, run
    from rollplan.data.publish.result import Result
    from rollplan.data.tables.findings import InputError
    from rollplan.data.what_if.backtest.results import Backtest
    from rollplan.models.plan import NoPlanError

__all__ = ["Backtest", "InputError", "NoPlanError", "Result", "backtest", "run"]
_HOMES = {
    "run": "api",
    "backtest": "api",
    "Backtest": "data.what_if.backtest.results",
    "InputError": "data.tables.findings",
    "Result": "data.publish.result",
    "NoPlanError": "models.plan",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__():
        return sorted({*globals(), *__all__})
