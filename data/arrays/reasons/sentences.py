"""The limits on a shortage's way, as its `reason`, `limit_name` and `detail`."""

from __future__ import annotations

import numpy as np
import polars as pl

from rollplan.models import limits
from rollplan.models.problem import Problem
from rollplan.models.reasons.course import LIMITS
from rollplan.models.reasons.ways import NAMED

_IN_WORDS = {
    "lane": ("lane", "the lane from {} is full in period {}"),
    "resource": ("resource", "the resource {} is used up in period {}"),
    "setup": ("resource", "the resource {} has too little left for another setup in period {}"),
    "process": ("process", "{} has no capacity left in period {}"),
    "storage": ("storage", "{} has no room to store more in period {}"),
    "min_load": ("lane", "the lane from {} cannot be filled to its min_load in period {}"),
    "lane_lot": ("lot", "the minimum or multiple on the lane from {} does not fit in period {}"),
    "process_lot": ("lot", "the minimum or multiple of {} does not fit in period {}"),
    "lane_lead_time": ("lead_time", "the lane from {} takes too long for goods that leave in period {}"),
    "process_lead_time": ("lead_time", "{} takes too long to give more by period {}"),
    "supply": ("supply", "{} has too little supply by period {}"),
    "no_source": ("no_route", "nothing makes it at {} or brings more there by period {}"),
}
_WITH_NO_LIMIT = {
    "no_route": "No lane leads here from a site that has, gets or makes the product.",
    "earlier_plan": "No limit is in the way, but the goods had to be sent or kept before a solve could see this need.",
    "frozen": "No limit is in the way, but it would take a change to loads or runs that are frozen.",
    "cost": "Serving it would cost more than the shortage.",
    "time_limit": "No limit is in the way. The solve ran out of time before it found a plan that serves it.",
    "whole_units": "No single limit is in the way, but no whole unit or batch fits the room and the loads.",
}
_HEDGED = {"cost": "Given the forecast's error, supplying it is expected to cost more than the shortage."}
_REMARKS = {
    "has_more": " More limits stand behind these.",
    "outranked": " A higher priority is served first.",
    "shared": " The shortage is shared fairly with other sites.",
}


def in_words(problem: Problem, rows: pl.DataFrame) -> pl.DataFrame:
    """`rows` has a flag for each remark, and the `kind`, `limit`, `when` and `part` of each named limit."""
    names = [limits.names(problem, limit.owner) for limit in LIMITS.values()]
    every_name = pl.lit(pl.Series([name for group in names for name in group], dtype=pl.String))
    firsts = pl.lit(pl.Series(np.cumsum([0, *map(len, names)])))
    reasons, words = zip(*(_IN_WORDS[limit] for limit in LIMITS), strict=True)

    def kind(n: int) -> pl.Expr:
        return pl.when(pl.col(f"kind{n}") >= 0).then(f"kind{n}")

    def name(n: int) -> pl.Expr:
        return every_name.gather(firsts.gather(kind(n)) + pl.col(f"limit{n}"))

    def clause(n: int) -> pl.Expr:
        when = pl.lit(pl.Series(problem.periods)).gather(pl.when(kind(n).is_not_null()).then(f"when{n}"))
        found = pl.coalesce(
            pl.when(kind(n) == number).then(pl.format(words[number], name(n), when))
            for number in rows[f"kind{n}"].clip(0).unique()
        )
        part, last = pl.col(f"part{n}"), pl.col(f"part{n - 1}" if n else "product")
        noun = pl.when(part != pl.col("product")).then(pl.lit("the component ")).otherwise(pl.lit(""))
        return pl.when(part != last).then(pl.format("{}{} is lacking, as {}", noun, part, found)).otherwise(found)

    clauses = pl.concat_str([clause(n) for n in range(NAMED)], separator=", and ", ignore_nulls=True)
    remarks = (pl.when(flag).then(pl.lit(remark)) for flag, remark in _REMARKS.items())
    return rows.select(
        *("period", "site", "product", "quantity"),
        reason=pl.coalesce(pl.lit(pl.Series(reasons)).gather(kind(0)), "otherwise"),
        limit_name=name(0),
        detail=pl.when(kind(0).is_not_null())
        .then(pl.concat_str(pl.format("Short because {}.", clauses), *remarks, ignore_nulls=True))
        .otherwise(pl.col("otherwise").replace(_WITH_NO_LIMIT | (_HEDGED if problem.errors else {}))),
    )
