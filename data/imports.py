"""Importing large libraries in less time."""

from __future__ import annotations

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType


@contextmanager
def lasting_objects() -> Iterator[None]:
    """For a block that makes many objects and frees few. They go to the oldest generation without being scanned."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        # Thawing is all or nothing, and what the calling program froze must stay frozen.
        if not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()
        if collecting:
            gc.enable()


@contextmanager
def postponed(name: str) -> Iterator[None]:
    """Code that imports this module within the block gets a stand-in, which loads it on first use.

    The block must not import a submodule of it, which would be loaded twice.
    """
    stand_in = _StandIn(name)
    if name not in sys.modules and (spec := find_spec(name)):
        stand_in.__spec__ = spec
        sys.modules.setdefault(name, stand_in)
    try:
        yield
    finally:
        _withdraw(stand_in)


class _StandIn(ModuleType):
    """`importlib.util.LazyLoader` would load at the first `import` statement, and is not safe between threads."""

    def __getattr__(self, attribute: str) -> object:
        _withdraw(self)
        return getattr(import_module(self.__name__), attribute)


def _withdraw(stand_in: _StandIn) -> None:
    if sys.modules.get(stand_in.__name__) is stand_in:
        sys.modules.pop(stand_in.__name__, None)
