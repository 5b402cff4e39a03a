"""A past that belongs to another network, as the example's does once the other tables are the user's own."""

from __future__ import annotations

from collections.abc import Sequence

from rollplan.data.readers.cells.names import name_key, names_in
from rollplan.data.readers.formats.grid import shown
from rollplan.data.readers.messages import quoted, suggestion
from rollplan.data.readers.raw import RawTable
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.inputs import PAST


def leftovers(tables: Sequence[RawTable], leader: str) -> dict[str, Finding]:
    """By table. No row of these could be used, so their periods need not fit the calendar, and they are not read."""
    past = [raw for raw in tables if raw.table.name in PAST and raw.table.name != leader]
    network = [raw for raw in tables if raw.table.name not in PAST]
    found: dict[str, Finding] = {}
    for domain in ("site", "product") if past else ():
        known = names_in(network, domain)
        for raw in past:
            if known and (names := names_in([raw], domain)) and known.keys().isdisjoint(names):
                first = shown(min(names.values(), key=name_key))
                detail = (
                    f"{raw.label} is not used: no other table has any of its {domain}s, such as {quoted(first)}."
                    f"{suggestion(first, set(map(shown, known.values())))} Write the names as the other tables do. If "
                    "it is left from the example, replace or delete it."
                )
                found.setdefault(raw.table.name, Finding("unused", raw.table.name, detail, "warning"))
    return found
