"""The three things that a step can tell, and who hears them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Protocol

import polars as pl

from rollplan.data.tables.faults import is_fault
from rollplan.data.views.listing import Listing


@dataclass(frozen=True)
class Rows:
    """An artifact that is a table."""

    title: str
    rows: pl.DataFrame
    total: int | None = None
    """The rows that there are, if these are only the first."""


@dataclass(frozen=True)
class Page:
    """An artifact to read. All of it is plain text, and none of it markup."""

    title: str
    parts: Sequence[str | Listing]


@dataclass(frozen=True)
class Written:
    """A table that a step has stored."""

    key: str
    name: str
    meaning: str
    facts: Mapping[str, int | str]
    made_from: tuple[str, ...] = ()
    """The keys of tables that this run wrote before it."""


class Listener(Protocol):
    def line(self, text: str, /) -> None: ...
    def artifact(self, name: str, content: Rows | Page, /) -> None: ...
    def tables(self, tables: Sequence[Written], /) -> None: ...
    def missed(self, what: str, fault: BaseException, /) -> None: ...


_LISTENER: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def heard_by(listener: Listener) -> Iterator[None]:
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def say(line: Callable[[], str]) -> None:
    """The step's one line in the log, where it follows the step's name."""
    _tell("The step's line", lambda listener: listener.line(line()))


def show(name: str, content: Callable[[], Rows | Page]) -> None:
    _tell(f"The {name} artifact", lambda listener: listener.artifact(name, content()))


def wrote(tables: Callable[[], Sequence[Written]]) -> None:
    """To be told only once they are in place."""
    _tell("The step's assets", lambda listener: listener.tables(tables()))


def _tell(what: str, telling: Callable[[Listener], None]) -> None:
    if listener := _LISTENER.get():
        try:
            telling(listener)
        except BaseException as fault:
            if not is_fault(fault):
                raise
            listener.missed(what, fault)
