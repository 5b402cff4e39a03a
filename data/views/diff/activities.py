"""Shipments and runs that are new, moved, resized or dropped.

A shipment has moved if the same product still goes to the same destination, but at another time, from another origin
or by another mode. A run has moved if its process still runs at its site, at another time: it is pulled in or pushed
out. So those that only the old plan has are paired with those that only the new one has.
"""

from __future__ import annotations

import polars as pl

from rollplan.data.tables.calendar import Calendar
from rollplan.data.views.diff.matching import differs, respelled, touched
from rollplan.data.warehouse.activities import LOADS, RUNS, Activity

CHANGES = ("new", "moved", "resized", "dropped")
_NEEDS = {LOADS: ["destination", "product"], RUNS: ["site", "process"]}
"""What two must share to be one."""
_PAIRINGS = ((("units",), 7), ((), 1))
"""What else they share, and how many periods apart they may end. The surest rule is first."""


def activity_changes(activity: Activity, old: pl.DataFrame, new: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """One row per change. Columns such as `was_period` and `was_origin` say where one moved from."""
    key, ends = activity.key, activity.ends
    movable = [name for name in key if name not in _NEEDS[activity]]
    was = {f"was_{name}": name for name in (*movable, ends)}
    old, new = touched(respelled(old, new).select(activity.columns), new.select(activity.columns), key)
    old, new = old.rename({"quantity": "before"}), new.rename({"quantity": "after"})
    kept = new.join(old.rename({ends: f"was_{ends}"}), on=key, nulls_equal=True)
    delayed = pl.col(ends) != pl.col(f"was_{ends}")
    dropped, added = (
        side.join(kept, on=key, how="anti", nulls_equal=True)
        .sort(quantity, *key, descending=[True] + [False] * len(key))
        .with_columns(due=calendar.positions(pl.col(ends)), units=pl.col(quantity).round_sig_figs(10))
        .with_row_index("id")
        for side, quantity in ((old, "before"), (new, "after"))
    )
    pairs = _pair(dropped, added, _NEEDS[activity])
    parts = [
        ("new", added.join(pairs, on="id", how="anti")),
        ("moved", added.join(pairs, on="id").join(dropped.select("before", **was, old="id"), on="old")),
        ("moved", kept.filter(delayed).with_columns(pl.col(movable).name.prefix("was_"))),
        ("resized", kept.filter(~delayed, differs(pl.col("before"), pl.col("after"))).drop(f"was_{ends}")),
        ("dropped", dropped.join(pairs, left_on="id", right_on="old", how="anti")),
    ]
    changes = pl.concat([rows.with_columns(change=pl.lit(change)) for change, rows in parts], how="diagonal")
    return changes.select("change", *key, ends, pl.col("before", "after").fill_null(0), *was).sort(key)


def _pair(dropped: pl.DataFrame, added: pl.DataFrame, need: list[str]) -> pl.DataFrame:
    """The `id` of each added one that stands for a dropped one, and that one's as `old`.

    The nearest ends pair first, and among those the largest with the largest.
    """
    pairs = pl.DataFrame(schema={"id": pl.UInt32, "old": pl.UInt32})
    for shared, reach in _PAIRINGS:
        olds, news = (side.select("id", "due", group=pl.struct(*need, *shared).hash()) for side in (dropped, added))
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
