"""Importing large libraries without the garbage collector's cost."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager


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
