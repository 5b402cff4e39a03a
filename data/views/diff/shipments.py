"""Shipments that are new, moved, resized or dropped.

A shipment has moved if the same product still goes to the same destination, but at another time, from another origin
or by another mode. So the shipments that only the old plan has are paired with those that only the new one has.
"""

from __future__ import annotations

import polars as pl

from rollplan.data.tables.calendar import Calendar
from rollplan.data.views.diff.matching import differs, respelled, touched

CHANGES = ("new", "moved", "resized", "dropped")
KEY = ["period", "origin", "destination", "mode", "product"]
_NEED = ["destination", "product"]
_MOVABLE = ["period", "origin", "mode", "arrives"]
_WAS = [f"was_{column}" for column in _MOVABLE]
_PAIRINGS = (([*_NEED, "units"], 7), (_NEED, 1))
"""What two shipments must share to be one, and how many periods apart they may arrive. The surest rule is first."""


def shipment_changes(old: pl.DataFrame, new: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """One row per change. `was_period`, `was_origin`, `was_mode` and `was_arrives` say where a shipment moved from."""
    columns = [*KEY, "arrives", "quantity"]
    old, new = touched(respelled(old, new).select(columns), new.select(columns), KEY)
    old, new = old.rename({"quantity": "before"}), new.rename({"quantity": "after"})
    kept = new.join(old.rename({"arrives": "was_arrives"}), on=KEY, nulls_equal=True)
    delayed = pl.col("arrives") != pl.col("was_arrives")
    dropped, added = (
        side.join(kept, on=KEY, how="anti", nulls_equal=True)
        .sort(quantity, *KEY, descending=[True] + [False] * len(KEY))
        .with_columns(due=calendar.positions(pl.col("arrives")), units=pl.col(quantity).round_sig_figs(10))
        .with_row_index("id")
        for side, quantity in ((old, "before"), (new, "after"))
    )
    pairs = _pair(dropped, added)
    origins = dropped.select("before", *(pl.col(name).alias(f"was_{name}") for name in _MOVABLE), old="id")
    parts = [
        ("new", added.join(pairs, on="id", how="anti")),
        ("moved", added.join(pairs, on="id").join(origins, on="old")),
        ("moved", kept.filter(delayed).with_columns(was_period="period", was_origin="origin", was_mode="mode")),
        ("resized", kept.filter(~delayed, differs(pl.col("before"), pl.col("after"))).drop("was_arrives")),
        ("dropped", dropped.join(pairs, left_on="id", right_on="old", how="anti")),
    ]
    changes = pl.concat([rows.with_columns(change=pl.lit(change)) for change, rows in parts], how="diagonal")
    return changes.select("change", *KEY, "arrives", pl.col("before", "after").fill_null(0), *_WAS).sort(KEY)


def _pair(dropped: pl.DataFrame, added: pl.DataFrame) -> pl.DataFrame:
    """The `id` of each added shipment that stands for a dropped one, and that one's as `old`.

    The nearest arrivals pair first, and among those the largest with the largest.
    """
    pairs = pl.DataFrame(schema={"id": pl.UInt32, "old": pl.UInt32})
    for shared, reach in _PAIRINGS:
        olds, news = (side.select("id", "due", group=pl.struct(shared).hash()) for side in (dropped, added))
        olds = olds.rename({"id": "old"})
        for shift in sorted(range(-reach, reach + 1), key=abs):
            news = news.join(pairs, on="id", how="anti", maintain_order="left")
            olds = olds.join(pairs, on="old", how="anti", maintain_order="left")
            olds = olds.join(news, on="group", how="semi", maintain_order="left")
            news = news.join(olds, on="group", how="semi", maintain_order="left")
            if olds.is_empty():
                break
            turn = pl.int_range(pl.len()).over("group", "due").alias("turn")
            found = news.with_columns(turn).join(
                olds.with_columns(turn, pl.col("due") + shift), on=["group", "due", "turn"]
            )
            pairs = pl.concat([pairs, found.select("id", "old")])
    return pairs
