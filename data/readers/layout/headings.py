"""Which heading stands for which column."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import replace

from rollplan.data.readers.cells.units import DURATION, MEASURE, PLAIN_UNIT, RATE
from rollplan.data.readers.config import CONFIG
from rollplan.data.readers.messages import nearest, quoted, suggestion
from rollplan.data.tables.declaration import Table
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.inputs import AS_READ, HEDGING, PAST

IGNORE = "ignore"
SUM_OF = "(?:sum of|summe von|somme de|suma de) "
"""What a pivot table puts before a heading."""
# Only units that cannot change a value's meaning: "Qty (000s)" and "Capacity (pallets)" are left to the user.
_UNIT = re.compile(rf"\s*[(\[]\s*(?:in )?(?:{PLAIN_UNIT}|periods)\s*[)\]]$|(?:,| in)? (?:{PLAIN_UNIT})$", re.IGNORECASE)
# These are converted or compared, in the columns that they can apply to.
_TIME = re.compile(rf"(?:\bin )?\b(?:{DURATION})\W*$", re.IGNORECASE)
_RATE = re.compile(rf"(?:\b|(?=/))(?:{RATE})(?!\w)", re.IGNORECASE)
_QUANTITY = re.compile(rf"(?i)^{SUM_OF}|\b(?:in )?(?:{MEASURE})\W*$")
_EVERY_COLUMN = sorted({name for table in AS_READ.values() for name in table.names})


def heading_key(heading: str) -> str:
    """Without case, spaces and punctuation. A percent sign stays, since it changes the meaning."""
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", heading).casefold())


def heading_words(heading: str) -> str:
    """In lower case, with one space between them, whether they were joined by capitals or by punctuation."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))).lower()


class Headings:
    """The headings of one table. Those of `[columns.TABLE]` rank first, and the last resorts last."""

    def __init__(self, table: Table, section: Mapping[str, object], hedged: Headings | None = None) -> None:
        """`hedged` has the columns too that are left unread because `hedge` is off."""
        self.table, self._hedged = table, hedged
        own = section.get(table.name)
        own = own if isinstance(own, dict) else {}
        self.promised = {column: _names(names) for column, names in own.items() if column in table.names}
        """Columns that `[columns.TABLE]` says are there."""
        self._ignored = {heading_key(name) for entries in (section, own) for name in _names(entries.get(IGNORE))}
        ranked = (
            {column.name: list(column.last_resort) for column in table.columns},
            {column.name: list(column.headings) for column in table.columns},
            {name: [name] for name in table.names},
            {name: _names(section.get(name)) for name in table.names},
            {column.name: list(column.foremost) for column in table.columns},
            self.promised,
        )
        self._known = {
            heading_key(heading): (column, rank)
            for rank, headings in enumerate(ranked)
            for column, names in headings.items()
            for heading in names
            if rank == len(ranked) - 1 or column not in self.promised
        }

    def find(self, heading: str) -> tuple[str, int] | None:
        """The column, and the rank of this heading for it."""
        if len(heading) > 100 or self.ignores(heading):
            return None
        heading = unicodedata.normalize("NFKC", heading)
        if found := self._plain(heading):
            return found
        words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading)
        for addition in (_TIME, _RATE, _QUANTITY):
            if found := self._plain(re.sub(r"[(\[]\s*(?:[)\]]|$)", "", addition.sub("", words)).strip()):
                column = self.table[found[0]]
                if {_TIME: column.duration, _RATE: column.accrues, _QUANTITY: column.name == "quantity"}[addition]:
                    return column.name, 0
        return None

    def _plain(self, heading: str) -> tuple[str, int] | None:
        return self._known.get(heading_key(heading)) or self._known.get(heading_key(_UNIT.sub("", heading)))

    def needs_hedge(self, heading: str) -> bool:
        found = self._hedged.find(heading) if self._hedged else None
        return found is not None and found[0] not in self.table.names

    def knows(self, heading: str) -> bool:
        return self.find(heading) is not None

    def ignores(self, heading: str) -> bool:
        return bool(self._ignored) and heading_key(heading) in self._ignored

    def nearest(self, heading: str, columns: list[str]) -> str | None:
        """Which of these columns the heading nearly names."""
        spellings = {
            name: column
            for column in columns
            for name in (*self.table[column].foremost, *self.table[column].headings, column)
        }
        partly = (column for column in columns if heading_key(heading) in column.split("_"))
        return spellings.get(nearest(heading, spellings) or "") or next(partly, None)


def read_headings(section: Mapping[str, object], uncertain: bool = False) -> dict[str, Headings]:
    """For the tables that are read. `uncertain` is that of the settings."""
    if problems := list(_problems(section, "columns", [*_EVERY_COLUMN, IGNORE])):
        raise InputError(*problems)
    if uncertain:
        return {name: Headings(table, section) for name, table in AS_READ.items()}
    certain = {
        name: replace(table, columns=tuple(column for column in table.columns if column.name != HEDGING.get(name)))
        for name, table in AS_READ.items()
        if name not in PAST
    }
    return {name: Headings(table, section, Headings(AS_READ[name], section)) for name, table in certain.items()}


def _problems(entries: Mapping[str, object], section: str, columns: list[str]) -> Iterator[str]:
    where = f"{CONFIG} [{section}]"
    claimed: dict[str, str] = {}
    for key, value in entries.items():
        if isinstance(value, dict) and section == "columns":
            if key in AS_READ:
                yield from _problems(value, f"columns.{key}", [*AS_READ[key].names, IGNORE])
            else:
                yield f"{where}: there is no table {quoted(key)}.{suggestion(key, AS_READ)}"
        elif key not in columns:
            turned = f" Write it the other way round: {value} = {quoted(key)}." if value in columns else ""
            yield f"{where}: there is no column {quoted(key)}.{turned or suggestion(key, columns)}"
        elif value != [] and not (_names(value) and all(map(heading_key, _names(value)))):
            yield f'{where}: {key} needs a heading in quotes, or a list of them: {key} = "My heading".'
        else:
            for name in _names(value):
                if claimed.setdefault(heading_key(name), key) != key:
                    yield f"{where}: {quoted(name)} is given for both {claimed[heading_key(name)]} and {key}."


def _names(value: object) -> list[str]:
    values = value if isinstance(value, list) else [value]
    names = [name for name in values if isinstance(name, str)]
    return names if len(names) == len(values) else []
