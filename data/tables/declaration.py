"""What a declaration of a table can say."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Kind = Literal["name", "period", "number", "whole", "text", "flag", "time", "date"]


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
    last_resort: tuple[str, ...] = ()
    """Headings that are read as this column in a table that has none of the others."""
    foremost: tuple[str, ...] = ()
    """Headings that outrank the column's own name: beside "Component", a "Product" is the parent."""
    otherwise: str | None = None
    """The column that the reader fills a blank from. Only a row that has neither lacks a required value."""
    duration: bool = False
    """A count of periods, which may be written in days, weeks or months."""
    money: bool = False
    accrues: bool = False
    """It grows with the length of a period. If it is no money, it also adds up over days, and is spread over them."""
    refers: str | None = None
    """For a result: the dimension whose key it holds. A value that is not NULL is always found there."""


def how_to_write(column: Column) -> str:
    """The remedy for a cell that holds no usable number. A blank is offered only with what it would mean."""
    if column.name == "priority":
        return (
            "Write 1 for the most urgent, 2 for the next and so on. "
            "To plan without priorities, list the column in ignore under [columns.demand]."
        )
    if column.name == "capacity":
        unlimited = "a number above any need" if column.required else "a blank"
        return f"Write one: 0 if there is none, or {unlimited} only if there is no limit."
    return "Write one: 0 if there is none." if column.required and column.minimum == 0 else "Write the right one."


@dataclass(frozen=True)
class Table:
    name: str
    meaning: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    adds_up: bool = False
    """Rows with one key are summed. Otherwise they must not disagree."""
    also: tuple[str, ...] = ()
    """Other names of its file or sheet."""
    keeps_others: bool = False
    """For a result: the other columns of the user's table of this name follow the declared ones."""

    def meaning_of(self, column: str) -> str:
        """Also of a column that is not declared, in a table that `keeps_others`."""
        return self[column].meaning if column in self.names else f"As in your own `{self.name.split('_')[-1]}` table"

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    @property
    def identity(self) -> tuple[str, ...]:
        """The key, and the column that keeps rows of one key from being summed or netted off."""
        return (*self.key, "priority") if "priority" in self.names else self.key

    @property
    def amount(self) -> str | None:
        """The column that adds up over time. All others are levels, which hold."""
        return next((column.name for column in self.columns if column.accrues and not column.money), None)

    @property
    def counts_goods(self) -> bool:
        """The sum of its `quantity` is a number of units, as that of safety stocks or yields is not."""
        return self.adds_up or self.name == "stock"

    def __getitem__(self, name: str) -> Column:
        return self.columns[self.names.index(name)]
