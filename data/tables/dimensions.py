"""The dimensions of the star: one row for everything that any published table names."""

from __future__ import annotations

from dataclasses import replace

from rollplan.data.tables.declaration import Column, Table
from rollplan.data.tables.result_columns import (
    ENDS,
    LANE,
    PERIOD,
    PROCESS,
    PROCESS_KEY,
    PRODUCT,
    SITE,
    name,
    number,
    table,
)

_CURRENT = Column("is_current", "flag", "False if only the past still names it")


def _dimension(title: str, meaning: str, key: Column, *columns: Column, keeps_others: bool = False) -> Table:
    declared = table(title, meaning, replace(key, refers=None), *columns, key=key.name)
    return replace(declared, keeps_others=keeps_others)


_DIMENSIONS = (
    _dimension(
        "products",
        "Every product, with the other columns of your `products` table, such as a category.",
        PRODUCT,
        number("space", "Space units per unit"),
        _CURRENT,
        keeps_others=True,
    ),
    _dimension(
        "sites",
        "Every site, with the other columns of your `sites` table, such as a region.",
        SITE,
        number("latitude", "Degrees north, if given"),
        number("longitude", "Degrees east, if given"),
        _CURRENT,
        keeps_others=True,
    ),
    _dimension(
        "periods",
        "Every period. The columns from `first_day` to `week` are NULL where periods are numbers.",
        PERIOD,
        Column("first_day", "date", "Its first day"),
        Column("last_day", "date", "Its last day"),
        Column("days", "whole", "How many days it has"),
        Column("year", "whole", "The calendar year, never the fiscal one. A week counts where its middle day falls"),
        Column("quarter", "whole", "From 1 to 4, likewise"),
        Column("month", "whole", "From 1 to 12, likewise"),
        Column("week", "whole", "The ISO week of a day or a week, and NULL for longer periods"),
        Column(
            "ahead",
            "whole",
            "1 for the first planned period, 2 for the next, and 0 or less for the past. NULL for an "
            "earlier run's period that is none of today's calendar",
        ),
        Column("is_planned", "flag", "Whether this run planned it"),
    ),
    _dimension("lanes", "Every lane.", LANE, *ENDS, _CURRENT),
    _dimension(
        "processes",
        "Every process at each of its sites.",
        PROCESS_KEY,
        SITE,
        PROCESS,
        replace(PRODUCT, meaning="What it gives. Of several, the one that takes the most space"),
        name("resource", "The resource that `production` names for it, if any"),
        _CURRENT,
    ),
)
DIMENSIONS: dict[str, Table] = {each.name: each for each in _DIMENSIONS}


def own_dimension(owner: str, dimension: str, meaning: str) -> Table:
    """That of a comparison or a backtest, which outlives the plan beside it and may name what the plan does not."""
    declared = DIMENSIONS[dimension]
    columns = tuple(column for column in declared.columns if column.name not in ("run_id", "ahead", "is_planned"))
    return replace(declared, name=f"{owner}_{dimension}", meaning=meaning, columns=columns)
