"""One spelling for each name, across all tables."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

import polars as pl

from rollplan.data.readers.formats.grid import DATE, NUMBER, PADDING, as_text, shown
from rollplan.data.readers.messages import quoted
from rollplan.data.readers.raw import RawTable, broken
from rollplan.data.tables.inputs import PAST

_LISTED_IN = {
    "site": "sites",
    "product": "products",
    "resource": "resources",
    "family": "families",
    "process": "production",
}
_SPACES = str.maketrans(dict.fromkeys("\t\n", " "))
_ROUNDED = re.compile(r"\d([.,]\d+)?E\+\d\d", re.IGNORECASE)
_FOR_ALL = ("all", "any", "*", "-", "null", r"\n", "(blank)", "(all)", "default")
_TOTALS = ("total", "subtotal", "grand total")


def _spelling(cell: str) -> str:
    text = shown(cell)
    if len(text) > 2 and text.startswith('="') and text.endswith('"') and '"' not in text[2:-1]:
        text = text[2:-1].strip(PADDING)  # How exports keep Excel from dropping a code's zeros.
    return unicodedata.normalize("NFC", text.replace("\0", ""))


def name_key(cell: str) -> str:
    """Equal for the spellings of one name."""
    text = _spelling(cell)
    if text.isascii() and text.isprintable():
        return text.lower()
    # Turkish has a dotted capital I and a dotless small one, which case folding keeps apart from the others.
    folded = unicodedata.normalize("NFKD", text.translate(_SPACES)).casefold().replace("i\u0307", "i").replace("ı", "i")
    return unicodedata.normalize("NFC", folded)


def names_in(tables: Sequence[RawTable], domain: str) -> dict[str, str]:
    """A spelling of each name, by its key."""
    return {
        name_key(cell): cell
        for raw in tables
        for column in raw.columns("name")
        if raw.table[column].domain == domain
        for cell in as_text(raw.frame[column].unique().drop_nulls().sort())
        if shown(cell)
    }


def unify_names(tables: Sequence[RawTable], *domains: str) -> None:
    columns: defaultdict[str, list[tuple[RawTable, str]]] = defaultdict(list)
    for raw in tables:
        for column in raw.columns("name"):
            columns[raw.table[column].domain or column].append((raw, column))
    for domain in domains:
        _unify(columns[domain], _LISTED_IN.get(domain))


def _unify(places: list[tuple[RawTable, str]], listing: str | None) -> None:
    """The listing table's spelling wins, then plain characters, then mixed case, then the first in sorted order.

    The past has no say in how the network is spelt.
    """
    best: dict[str, tuple[int, bool, bool, str]] = {}
    firm: set[str] = set()
    found = []
    for raw, column in places:
        values = raw.frame[column].unique().drop_nulls()
        cells = as_text(values).to_list()
        raw.reject(
            "name", column, values.filter(pl.Series([bool(_fault(cell)) for cell in cells], dtype=pl.Boolean)), _fault
        )
        keys = [name_key(cell) for cell in cells]
        for key, text in zip(keys, map(_spelling, cells), strict=True):
            plain = text.isprintable() and unicodedata.is_normalized("NFKC", text)
            rank = (
                (raw.table.name != listing) + (raw.table.name in PAST),
                not plain,
                text.isupper() or text.islower(),
                text,
            )
            best[key] = min(rank, best.get(key, rank))
        if raw.table[column].required:
            firm.update(keys)
        found.append((values, cells, keys))
    for (raw, column), (values, cells, keys) in zip(places, found, strict=True):
        for index, key in enumerate(keys):
            if key in _FOR_ALL and key not in firm and raw.table[column].blank_means_all:
                _warn(raw, column, values[index : index + 1], "For all, leave the cell blank.")
            elif key in _TOTALS and best[key][0] and raw.table.adds_up and raw.table.name not in PAST:
                _warn(
                    raw, column, values[index : index + 1], f"Remove it if it is a sum, or else list it in {listing}."
                )
        spellings = [best[key][-1] or None for key in keys]
        if spellings != cells or values.dtype != pl.String:
            raw.recode(column, values, pl.Series(spellings, dtype=pl.String))


def _fault(cell: str) -> str:
    if DATE in cell:
        return "is a date, not a name. Spreadsheets change codes such as 10-12-01: type it again, as text."
    if _ROUNDED.fullmatch(text := shown(cell)) or (NUMBER in cell and text in ("NaN", "inf")):
        return "is what is left of a code that was taken for a number. Export the column as text."
    return broken(cell) or ""


def _warn(raw: RawTable, column: str, value: pl.Series, remedy: str) -> None:
    rows = raw.holding(column, value)
    raw.warn("name", f"{raw.place(rows, column)}: {quoted(shown(value[0]))} is read as a name. {remedy}")
