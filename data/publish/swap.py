"""Putting a file or folder in another's place, so that a reader or a crash meets one or the other."""

from __future__ import annotations

import ctypes
import os
import sys
import time
from contextlib import suppress
from pathlib import Path

PATIENCE = 10.0
"""Seconds to wait for a reader to let go. Only Windows makes a writer wait."""
_CURRENT_FOLDER = -100
_EXCHANGE = 2


def flush(path: Path) -> None:
    """To the disk, so that a power cut cannot leave a new name on unwritten contents."""
    if path.is_dir() and os.name == "nt":
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def rename(old: Path, new: Path) -> None:
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            old.replace(new)
            return
        except PermissionError:
            if time.monotonic() > deadline:
                raise
        time.sleep(0.2)


def replace_database(staged: Path, target: Path) -> None:
    # A tool that opened the old file to write may have left a log, which DuckDB would replay onto the new one.
    with suppress(PermissionError):
        target.with_name(f"{target.name}.wal").unlink(missing_ok=True)
    rename(staged, target)


def replace_folder(staged: Path, target: Path) -> None:
    """Leaves the old folder at or beside `staged`. Where the system cannot exchange two, there is briefly none."""
    if target.exists():
        if _exchange(staged, target):
            return
        rename(target, staged.with_name(f"{staged.name}.old"))
    rename(staged, target)


def _exchange(one: Path, other: Path) -> bool:
    if sys.platform == "win32":
        return False
    system, first, second = ctypes.CDLL(None), os.fsencode(one), os.fsencode(other)
    if hasattr(system, "renameat2"):
        return bool(system.renameat2(_CURRENT_FOLDER, first, _CURRENT_FOLDER, second, _EXCHANGE) == 0)
    return hasattr(system, "renamex_np") and bool(system.renamex_np(first, second, _EXCHANGE) == 0)
