"""A child's standard input closes however its parent ends, so a child that ends with it is never left behind."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable


def when_input_closes(action: Callable[[], None]) -> None:
    """Moves the pipe to a private descriptor, and waits on it in a thread.

    On Windows, a library that looks at standard input as it loads, as NumPy does, hangs while a thread reads from it.
    """
    pipe, nothing = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)

    def wait() -> None:
        os.read(pipe, 1)
        action()

    threading.Thread(target=wait, daemon=True).start()
