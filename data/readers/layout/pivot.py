"""A pivot table writes each label once, above the rows that it stands for."""

from __future__ import annotations

import re
from dataclasses import replace

import polars as pl

from rollplan.data.readers.cells.names import name_key
from rollplan.data.readers.formats.grid import Grid, as_shown, shown
from rollplan.data.readers.layout.header import ROW_LABELS, Header, KnownNames
from rollplan.data.readers.layout.headings import SUM_OF
from rollplan.data.readers.layout.years import is_year
from rollplan.data.readers.messages import quoted
from rollplan.data.readers.raw import RawTable
from rollplan.data.tables.project import ROW

_TITLE = re.compile(rf"(?i){SUM_OF}.+|(row|column) labels")


def _blank(name: str) -> pl.Expr:
    return as_shown(pl.col(name)) == ""


def repeat_labels(raw: RawTable, grid: Grid, header: Header, rows: pl.DataFrame) -> pl.DataFrame:
    """Only the blanks at the start of a row, before its last label, and only where a blank cannot mean "all"."""
    if ROW_LABELS in header.columns:
        return rows
    top = grid.cells.select(grid.columns).head(header.index + 1).rows() if not raw.typed else []
    titled = any(_TITLE.fullmatch(shown(cell)) for row in top for cell in row)
    keys = {at: raw.table[name] for name, at in header.columns.items() if raw.table[name].kind in ("name", "period")}
    if titled and "priority" in header.columns:
        # A real pivot table writes "(blank)" for no priority. In any other, a blank is one.
        keys[header.columns["priority"]] = replace(raw.table["priority"], required=True)
    values = [at for at in (*header.columns.values(), *header.across) if at not in keys]
    last = max((at for at in range(min(values, default=0)) if header.cells[at] and header.across), default=0)
    last = max([last, *keys])
    outer = [at for at in range(last) if header.cells[at]]
    if not outer or raw.typed or rows.height < 2 or min(values, default=0) < last:
        return rows
    if not all(keys[at].required and keys[at].otherwise not in header.columns for at in outer if at in keys):
        return rows
    needed = [at for at in outer if titled or at in keys or is_year(header.text(at))]
    names, inner = [str(at) for at in outer], str(last)
    if not needed or not rows[names[0]].unique().to_frame().select(_blank(names[0]).any()).item():
        return rows
    leading = {name: pl.all_horizontal(_blank(left) for left in names[: depth + 1]) for depth, name in enumerate(names)}
    labelled = ~pl.all_horizontal(map(_blank, [*names, inner]))
    filled = rows.filter(leading[str(needed[0])], labelled)
    # In a list, a name stands on row after row, so that a blank among them is a slip.
    repeated = rows.filter(~_blank(names[0]))[names[0]].is_duplicated().any()
    if filled.is_empty() or (not titled and (repeated or 4 * filled.height < rows.height)):
        return rows
    # In outline form a label has a row of its own, with the sum of those below it.
    heads = _blank(inner) & ~pl.all_horizontal(map(_blank, names)) & leading[names[0]].shift(-1)
    rows = rows.with_columns(
        *(
            pl.when(leading[name] & labelled)
            .then(pl.when(~leading[name]).then(name).forward_fill())
            .otherwise(name)
            .alias(name)
            for name in names
        ),
        heads=heads.fill_null(False),
    )
    raw.skipped(rows.filter("heads")[ROW], "total")
    heading = quoted(header.text(needed[0]))
    raw.notes.append(f"a blank {heading} is that of the row above")
    if not (titled or any(entry.reason == "total" and len(entry.rows) > 1 for entry in raw.account.left_out)):
        raw.warn(
            "pivot",
            f"{raw.label} row {filled[ROW][0]}, {heading}: the cell is blank, and is read as the one above, "
            "as in a pivot table. Fill in every row to confirm that.",
        )
    return rows.filter(~pl.col("heads")).drop("heads")


def split_labels(raw: RawTable, known: KnownNames) -> None:
    """In compact form one column holds each site and below it its products, or the other way round."""
    labels = raw.frame.select(ROW, ROW_LABELS).unique(ROW, keep="first", maintain_order=True)
    text = pl.col(ROW_LABELS).cast(pl.String)
    keys = {cell: name_key(cell) for cell in labels.select(text.drop_nulls().unique()).to_series()}
    key = text.replace_strict(keys, default=None, return_dtype=pl.String)
    labels = labels.with_columns(product=key.is_in(list(known("product"))), site=key.is_in(list(known("site"))))
    outer, inner = ("product", "site") if labels.head(1)["product"].any() else ("site", "product")
    head = pl.col(outer)
    unclear = labels.filter((pl.col("product") == pl.col("site")) | (head & head.shift(-1, fill_value=True)))
    if unclear.height:
        label = quoted(shown(unclear.select(text).item(0, 0)))
        raw.error(
            "columns",
            f"{raw.label} row {unclear[ROW][0]}: it is unclear whether {label} heads the rows below it. "
            "Show the pivot table in tabular form, with a column each for site and product.",
        )
        raw.frame = raw.frame.select(ROW).clear()
        return
    labels = labels.select(ROW, pl.when(head).then(text).forward_fill().alias(outer), text.alias(inner), head=head)
    raw.frame = raw.frame.drop(ROW_LABELS).join(labels, on=ROW, maintain_order="left")
    raw.skip(pl.col("head"), "total")
    raw.frame = raw.frame.drop("head")
    raw.headings |= dict.fromkeys((outer, inner), raw.headings.pop(ROW_LABELS))
