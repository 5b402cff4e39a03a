"""Failures that are no fault of the input."""

from __future__ import annotations


class RunError(RuntimeError):
    """A failure whose message says all there is to know, so that it is shown with no traceback."""


class PassingError(RunError):
    """A failure that may pass by itself, such as a lost connection."""


def is_fault(error: BaseException) -> bool:
    """As against a request to stop. A panic in Rust is no `Exception`, and each library has its own class for it."""
    return isinstance(error, Exception) or type(error).__name__ == "PanicException"
