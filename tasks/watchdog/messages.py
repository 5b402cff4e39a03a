"""What the two processes say to each other.

The parent sends a `Problem`, then a `State` for each window. The child answers a state with `Started`, any number of
`Solution`s, and one of `Step`, `NoPlanError` and `Failed`.
"""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

GREETING = b"rollplan solver ready\n"
"""Ends whatever Python's start-up printed before the child took its standard output for the channel."""
NEEDS_MEMORY = "Plan on a machine with more memory"


@dataclass(frozen=True)
class Started:
    """The solve's clock runs from here."""


@dataclass(frozen=True)
class Failed:
    reason: str
    traceback: str = ""


def send(channel: IO[bytes], message: object) -> None:
    pickle.dump(message, channel, pickle.HIGHEST_PROTOCOL)
    channel.flush()


def receive(channel: IO[bytes]) -> Iterator[object]:
    """Each whole message, until the other process ends."""
    while True:
        try:
            yield pickle.load(channel)
        except (EOFError, pickle.UnpicklingError):
            return
