"""Numba, for the few loops that arrays cannot do."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar, cast

import numba
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., object])


def compiled(function: _Function) -> _Function:
    return _compiled(function)


def compiled_in_place(function: _Function) -> _Function:
    """For a function that creates no array. Numba then counts no references to its arguments.

    With dozens of arrays in a tuple, the counting would take many times as long as the work.
    """
    return _compiled(function, _nrt=False)


def inlined(function: _Function) -> _Function:
    """Likewise, for one that only compiled code calls. That spares Numba most of the time to compile it."""
    return cast(_Function, register_jitable(error_model="numpy", forceinline=True, _nrt=False)(function))


def _compiled(function: _Function, **more: bool) -> _Function:
    options = {"nogil": True, "error_model": "numpy", "forceinline": True, **more}
    try:
        return cast(_Function, numba.njit(function, cache=True, **options))
    except RuntimeError:  # no folder for the cache can be written
        return cast(_Function, numba.njit(function, **options))
