"""Tables and pages as Prefect artifacts, in which users' text stays text."""

from __future__ import annotations

import re
from collections.abc import Iterable

import polars as pl
from prefect.artifacts import create_markdown_artifact, create_table_artifact

from rollplan.data.views.listing import Listing
from rollplan.tasks.story.telling import Page, Rows

_ROWS = 500
_FULL_WIDTH = 0xFEE0
"""From an ASCII sign to its wide twin, which looks the same and means nothing."""
_MARKUP = re.compile(r"[\\`*\[\]<>|~]|&(?=#?\w+;)|(?<![^\W_])_")
_WORD_OR_SIGN = re.compile(r"([\w.+:/@-]+)|[\\`*\[\]<>|~&#$]")
_ADDRESS = re.compile(r"://|www\.|@", re.IGNORECASE)
_EMPHASIS = re.compile(r"(?<![^\W_])_|_(?![^\W_])")


def store(name: str, content: Rows | Page) -> None:
    key = f"rollplan-{name}".replace("_", "-")
    if isinstance(content, Page):
        create_markdown_artifact(markdown(content), key=key, description=_escaped(content.title))
        return
    shown, total = _for_the_eye(content.rows.head(_ROWS)), content.total or len(content.rows)
    cells = [
        {column: _as_cell(value) if isinstance(value, str) else value for column, value in row.items()}
        for row in shown.iter_rows(named=True)
    ]
    extent = f": {len(shown)} of {total:,} rows" if len(shown) < total else ""
    create_table_artifact(cells, key=key, description=_escaped(content.title + extent))


def markdown(page: Page) -> str:
    return "\n\n".join(_escaped(part) if isinstance(part, str) else _table(part) for part in page.parts)


def _table(listing: Listing) -> str:
    def row(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |"

    rule = row("--:" if numeric else "---" for numeric in listing.numeric)
    headings, *body = (row(map(_escaped, cells)) for cells in (listing.headings, *listing.rows))
    extent = [f"\nThese are the {len(body)} largest of {listing.total:,}."] * (listing.total > len(body))
    return "\n".join([f"### {_escaped(listing.title)}\n", headings, rule, *body, *extent])


def _escaped(text: str) -> str:
    def plain(found: re.Match[str]) -> str:
        if word := found[1]:
            # No escape keeps an address from becoming a link.
            return f"`{word}`" if _ADDRESS.search(word) else _EMPHASIS.sub(r"\\_", word)
        return f"\\{found[0]}"

    return _WORD_OR_SIGN.sub(plain, " ".join(text.splitlines()))


def _for_the_eye(rows: pl.DataFrame) -> pl.DataFrame:
    """The dashboard prints every digit of a float, and only the first columns fit on its page."""
    if "fill_rate" in rows.columns:
        # Downwards, since 1 would say that nothing is short.
        rows = rows.with_columns((pl.col("^.*fill_rate$") * 1e6 + 1e-6).floor() / 1e6)
        rates = [column.name for column in rows.select("^.*fill_rate$") if column.count()]
        rows = rows.select(*dict.fromkeys([*rows.columns[:2], *rates, *rows.columns]))
    rows = rows.drop("run_id", strict=False).with_columns(
        pl.col(pl.Date, pl.Datetime).cast(pl.String), pl.col(pl.Float64).round_sig_figs(12).round(6)
    )
    if {"passed", "severity"} <= set(rows.columns):
        # "error" beside a check that held reads as a failure.
        result = pl.when("passed").then(pl.lit("passed")).otherwise("severity")
        return rows.select(result.alias("result"), pl.exclude("passed", "severity"))
    return rows


def _as_cell(text: str) -> str:
    """One of Prefect's two dashboards reads a cell as Markdown, and the other would show any escape as it is."""
    return _MARKUP.sub(lambda found: chr(ord(found[0]) + _FULL_WIDTH), text)
