"""Numba, for the few loops that arrays cannot do."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., object])


def compiled(function: _Function) -> _Function:
    options = {"nogil": True, "error_model": "numpy", "forceinline": True}
    try:
        return cast(_Function, numba.njit(function, cache=True, **options))
    except RuntimeError:  # no folder for the cache can be written
        return cast(_Function, numba.njit(function, **options))
