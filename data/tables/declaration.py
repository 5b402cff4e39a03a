"""What a declaration of a table can say."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Kind = Literal["name", "period", "number", "whole", "text", "flag", "time"]


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    meaning: str
    required: bool = False
    """The column must be there, with a value on every row."""
    blank_means_all: bool = False
    minimum: float | None = None
    above: float | None = None
    """An exclusive lower bound."""
    maximum: float | None = None
    default: float | None = None
    domain: str | None = None
    """For a name: what it names (site, product, ...). Names of one domain match across tables."""
    headings: tuple[str, ...] = ()
    """Other headings that are read as this column."""


@dataclass(frozen=True)
class Table:
    name: str
    meaning: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    adds_up: bool = False
    """Rows with one key are summed. Otherwise they must not disagree."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    def __getitem__(self, name: str) -> Column:
        return self.columns[self.names.index(name)]
