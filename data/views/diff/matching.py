"""Setting the rows of one run beside those of another."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from rollplan.data.readers.cells.names import name_key


def differs(one: pl.Expr, other: pl.Expr) -> pl.Expr:
    """By more than the dust that a sum in another order leaves. A blank differs from any number."""
    return ~one.is_close(other, rel_tol=1e-11, abs_tol=1e-9).fill_null(one.is_null() & other.is_null())


def respelled(old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """The old rows with the new spelling of each name: "LEEDS" is still "Leeds"."""
    for column, dtype in old.schema.items():
        if dtype != pl.String:
            continue
        names = set(new[column].unique().drop_nulls())
        if gone := set(old[column].unique().drop_nulls()) - names:
            spellings = {name_key(name): name for name in names}
            old = old.with_columns(pl.col(column).replace({name: spellings.get(name_key(name), name) for name in gone}))
    return old


def touched(old: pl.DataFrame, new: pl.DataFrame, key: Sequence[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Both tables, without the keys whose rows are the same in each, in whatever order.

    Most rows are the same from night to night, and hashes set them aside much faster than a join on names.
    """
    hashes = [pl.DataFrame({"key": side.select(key).hash_rows(), "row": side.hash_rows()}) for side in (old, new)]
    # Sums wrap round, so the rows of a key cancel out exactly when both sides have them.
    signed = pl.concat([hashes[0], hashes[1].with_columns(row=pl.lit(0, pl.UInt64) - pl.col("row"))])
    keys = signed.group_by("key").sum().filter(pl.col("row") != 0)["key"].implode()
    return old.filter(hashes[0]["key"].is_in(keys)), new.filter(hashes[1]["key"].is_in(keys))


def resized(old: pl.DataFrame, new: pl.DataFrame, key: Sequence[str], value: str) -> pl.DataFrame:
    """The key, `change`, `before` and `after` of each row whose value is new, resized or dropped."""
    old, new = respelled(old, new).select(*key, before=value), new.select(*key, after=value)
    before, after = pl.col("before"), pl.col("after")
    both = old.join(new, on=key, how="full", coalesce=True, nulls_equal=True).filter(differs(before, after))
    change = pl.when(before.is_null()).then(pl.lit("new")).when(after.is_null()).then(pl.lit("dropped"))
    return both.with_columns(before.fill_null(0), after.fill_null(0), change=change.otherwise(pl.lit("resized"))).sort(
        key
    )
