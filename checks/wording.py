"""How numbers, names and lists are put in a message."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from rollplan.data.tables.figures import number as number

Row = Mapping[str, Any]
SHOWN = 5
"""The most offenders that one rule lists."""


def lane(row: Row) -> str:
    ends = f'"{row["origin"]}" to "{row["destination"]}"'
    return f'{ends} by "{row["mode"]}"' if row["mode"] else ends


def process(row: Row) -> str:
    return f'"{row["process"]}" at "{row["site"]}"'


def goods(row: Row) -> str:
    return f'"{row["product"]}" at "{row["site"]}"'


def listed(items: Sequence[str], total: int | None = None, joint: str = "and") -> str:
    """`a, b and c`, or `a, b, c, d, e and 12 more`."""
    shown = list(items[:SHOWN])
    if hidden := (len(items) if total is None else total) - len(shown):
        shown.append(f"{hidden:,} more")
    return f"{', '.join(shown[:-1])} {joint} {shown[-1]}" if len(shown) > 1 else "".join(shown)


def capped(sentences: Sequence[str], total: int) -> list[str]:
    """The first sentences, the last of which counts those left out."""
    shown = list(sentences[:SHOWN])
    if total > len(shown):
        shown[-1] += f" (and {total - len(shown):,} more like it)"
    return shown
