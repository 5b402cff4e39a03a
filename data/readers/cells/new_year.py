"""Numbers of weeks or months that start again at New Year, where no year says so."""

from __future__ import annotations

from itertools import pairwise

import polars as pl

from rollplan.data.readers.cells.dates import Span
from rollplan.data.readers.raw import RawTable

_LAST = {"week": (52, 53), "month": (12, 13)}


def turn_of_year(raw: RawTable, values: pl.Series, numbers: list[int | None], span: Span | None) -> int | None:
    """The number at which a new year seems to begin. Read as they stand, such periods would be planned out of order."""
    known = sorted({number for number in numbers if number is not None})
    if len(known) < 2 or known[0] < 1 or known[-1] > 53 or span == "day":
        return None
    last = _LAST.get(span or "")
    if last and known[-1] > last[1]:
        return None
    # Sorted by the number, the end of one year and the start of the next leave a hole between them.
    if last and known[0] == 1 and known[-1] in last and len(known) > 2:
        before, after = max(pairwise(known), key=lambda pair: pair[1] - pair[0])
        if 2 * (after - before) > last[0] and known[-2] > before and known[1] < after:
            return 1
    number = pl.col("period").replace_strict(values, pl.Series(numbers, dtype=pl.Int64), default=None)
    rows = raw.frame.select(*raw.columns("name"), number=number).drop_nulls("number")
    falls = [(a, b) for a, b in pairwise(rows["number"].unique(maintain_order=True)) if b < a]
    if len(falls) != 1 or len(known) < (2 if last else 3):
        return None
    high, low = falls[0]
    if not (2 * (high - low) > last[0] if last else low == 1 and high in (12, 13, 52, 53)):
        return None
    # One product that is wanted late in the year may stand above another that is wanted early.
    previous = pl.col("number").shift().over(raw.columns("name") or pl.lit(0))
    return int(low) if rows.select((2 * (previous - pl.col("number")) > high - low).any()).item() else None
