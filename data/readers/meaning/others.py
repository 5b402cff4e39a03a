"""The other columns of `products` and `sites`, such as a category or a region. They go to the dimensions alone."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from itertools import count

import polars as pl

from rollplan.data.readers.cells.names import name_key, names_in
from rollplan.data.readers.cells.plain import plainly_typed
from rollplan.data.readers.formats.grid import as_text
from rollplan.data.readers.messages import listed, quoted
from rollplan.data.readers.raw import RawTable
from rollplan.data.tables.dimensions import DIMENSIONS
from rollplan.data.tables.project import ROW

_NAME_BYTES = 63
_SYSTEM_COLUMNS = ("tableoid", "xmin", "xmax", "cmin", "cmax", "ctid")
"""PostgreSQL cuts longer names short, and refuses these."""
_CODE = re.compile(r"(^|_)(\w*code|id|key|no|nr|number|zip|plz|ean|gtin|upc|isbn|sku|\w*phone|version)(_|$)")
"""Tomorrow's may begin with a zero or hold a letter, and the column should keep its type."""


def other_columns(raw: RawTable, tables: Sequence[RawTable], decimal: str | None) -> pl.DataFrame:
    """One row for each product or site: its key, and each column's value if its rows agree. Blanks do not disagree."""
    dimension = DIMENSIONS[raw.table.name]
    (key,) = dimension.key
    names = column_names(raw.others.columns, dimension.names)
    marks = "" if raw.typed else decimal or ("." if raw.separator == "," else ".,")
    known, written = names_in(tables, key), as_text(raw.owners["name"]).fill_null("")
    spellings = {cell: known.get(name_key(cell)) for cell in written.unique()}
    keys = written.replace_strict(spellings, return_dtype=pl.String).alias(key)
    typed = (
        plainly_typed(raw.others[old], "" if _CODE.search(new) else marks).alias(new) for old, new in names.items()
    )
    rows = pl.DataFrame([keys, *typed])
    by_key = rows.drop_nulls(key).group_by(key, maintain_order=True)
    counts = by_key.agg(pl.exclude(key).drop_nulls().n_unique())
    for heading, name in names.items():
        if len(torn := counts.filter(pl.col(name) > 1)[key]):
            lines = raw.owners[ROW].filter((keys == torn[0]) & rows[name].is_not_null())
            more = f", as for {len(torn) - 1:,} more" * (len(torn) > 1)
            raw.disagreements[heading] = (
                f"{raw.label} row {listed(lines)}: {quoted(torn[0])} has more than one {quoted(heading)}, so the "
                f"result {dimension.name} leaves it blank{more}. Give each {key} one value, or list the column in "
                f"ignore under [columns.{raw.table.name}]."
            )
    shown = (quoted(old) + f" as {new}" * (old != new) for old, new in names.items())
    raw.notes.append(f"passes on {listed(shown, 20)}")
    agreed = (
        pl.when(pl.col(name).drop_nulls().n_unique() == 1).then(pl.col(name).drop_nulls().first())
        for name in names.values()
    )
    return by_key.agg(agreed)


def column_names(headings: Sequence[str], declared: Sequence[str]) -> dict[str, str]:
    """By heading, in lower case and with underscores, so that no store needs quotes or tells two apart by case."""
    taken, names = {*declared, *_SYSTEM_COLUMNS}, {}
    # A heading that needs no change keeps its name, wherever its column stands.
    for heading in sorted(headings, key=lambda heading: (heading != _plain(heading), heading)):
        for number in count(1):
            suffix = f"_{number}" * (number > 1)
            stem = _plain(heading).encode()[: _NAME_BYTES - len(suffix)].decode(errors="ignore").rstrip("_")
            if stem + suffix not in taken:
                break
        names[heading] = stem + suffix
        taken.add(stem + suffix)
    return {heading: names[heading] for heading in headings}


def _plain(heading: str) -> str:
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading)).replace("%", " percent ")
    kept = (each if unicodedata.category(each)[0] in "LMN" else " " for each in text.replace("İ", "i").lower())
    return "_".join("".join(kept).split()) or "other"
