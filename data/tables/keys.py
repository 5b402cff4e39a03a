"""The one-column keys of lanes and processes. Each follows from the names alone, so it is the same in every run."""

from __future__ import annotations

import polars as pl


def lane_key() -> pl.Expr:
    """From `origin`, `destination` and `mode`. It runs a pattern on each row, so take the distinct ones first."""
    origin, destination, mode = (_set_apart(column, "to|by") for column in ("origin", "destination", "mode"))
    return (origin + " to " + destination + (" by " + mode).fill_null("")).alias("lane")


def process_key() -> pl.Expr:
    """From `site` and `process`."""
    return (_set_apart("process", "at") + " at " + _set_apart("site", "at")).alias("process_key")


def _set_apart(column: str, joining_words: str) -> pl.Expr:
    """Quoted where two keys could otherwise read the same, as `"Farm to Fork" to Shop` and `Farm to "Fork to Shop"`."""
    name = pl.col(column).cast(pl.String)
    is_doubtful = name.str.contains(f'(^| )({joining_words})( |$)|"')
    return pl.when(is_doubtful).then('"' + name.str.replace_all('"', '""', literal=True) + '"').otherwise(name)
