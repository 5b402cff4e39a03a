"""Loads that left before tonight: what the plans meant to send, beside what `firm_shipments` says was sent."""

from __future__ import annotations

from dataclasses import dataclass

import polars as pl

from rollplan.data.tables.project import ROW, Inputs
from rollplan.data.warehouse.lineage import Lineage

LANE = ["origin", "destination", "mode"]
LOAD = ["period", *LANE, "product"]


@dataclass(frozen=True)
class PastLoads:
    confirmed: pl.DataFrame
    """Known to a plan, and listed in `firm_shipments`. The row gives the quantity, and the plan the arrival."""
    unlisted: pl.DataFrame
    """On the road, by the plan's word alone. Both have the columns of `shipments`."""
    firm: pl.DataFrame
    """`firm_shipments` without the rows of the confirmed loads."""
    listed: pl.DataFrame
    """Each past load of `firm_shipments`, with `planned`, which is blank where no kept plan can tell."""


def past_loads(inputs: Inputs, lineage: Lineage) -> PastLoads:
    listed = past_firm_loads(inputs).group_by(LOAD).agg(pl.col("quantity").sum(), pl.col("arrives").max())
    oldest = listed.select(pl.col("period").min()).item()
    plans = lineage.loads(lineage.start if oldest is None else oldest)
    latest = next(plans)
    known = _totals(latest, listed)
    # A plan forgets a load that has arrived, so a row that comes nights later is looked up in the earlier plans.
    while len(sought := _without(listed, known).filter(pl.col("period") < lineage.plan.first)):
        if (earlier := next(plans, None)) is None:
            break
        known = pl.concat([known, _totals(earlier, sought)])

    listed = listed.join(known, on=LOAD, how="left", nulls_equal=True)
    listed = listed.with_columns(arrives=pl.coalesce("due", "arrives")).sort(LOAD)
    confirmed = listed.drop_nulls("planned").select(latest.columns)
    unlisted = _without(latest, confirmed).filter(pl.col("arrives") >= lineage.start, pl.col("quantity") > 0)
    replaced = _past_firm(inputs).join(confirmed, on=LOAD, how="semi", nulls_equal=True)[ROW]
    firm = inputs.tables["firm_shipments"].filter(~pl.col(ROW).is_in(replaced.implode()))
    never_planned = pl.when(pl.col("arrives") >= lineage.kept_from).then(0.0)
    return PastLoads(confirmed, unlisted, firm, listed.with_columns(pl.col("planned").fill_null(never_planned)))


def past_firm_loads(inputs: Inputs) -> pl.DataFrame:
    """The firm shipments that left before the first planned period, with the columns of `shipments`."""
    loads = _past_firm(inputs).select(*LOAD, "quantity")
    timed = inputs.tables["lanes"].drop_nulls("lead_time")
    always = timed.filter(pl.col("period").is_null()).group_by(LANE).agg(always=pl.col("lead_time").max())
    then = timed.drop_nulls("period").group_by("period", *LANE).agg(then=pl.col("lead_time").max())
    loads = loads.join(always, on=LANE, how="left", nulls_equal=True)
    loads = loads.join(then, on=["period", *LANE], how="left", nulls_equal=True)
    arrives = inputs.calendar.positions(pl.col("period")) + pl.coalesce("then", "always", 0)
    return loads.select(*LOAD, "quantity", arrives=inputs.calendar.periods(arrives)).sort(LOAD)


def _past_firm(inputs: Inputs) -> pl.DataFrame:
    """Leaves faulty rows for the checks to report."""
    past = pl.col("period") < inputs.calendar.period(inputs.start)
    rows = inputs.tables["firm_shipments"].drop_nulls(["origin", "destination", "product"])
    return rows.filter(past, pl.col("quantity") >= 0, pl.col("quantity").is_finite())


def _totals(planned: pl.DataFrame, sought: pl.DataFrame) -> pl.DataFrame:
    found = planned.join(sought, on=LOAD, how="semi", nulls_equal=True)
    return found.group_by(LOAD).agg(due=pl.col("arrives").max(), planned=pl.col("quantity").sum())


def _without(loads: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    return loads.join(others, on=LOAD, how="anti", nulls_equal=True)
