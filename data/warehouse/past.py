"""Loads or runs that started before tonight: what the plans meant to start, beside what the firm table says did."""

from __future__ import annotations

from dataclasses import dataclass

import polars as pl

from rollplan.data.tables.project import ROW, Inputs
from rollplan.data.warehouse.activities import Activity
from rollplan.data.warehouse.lineage import Lineage


@dataclass(frozen=True)
class Past:
    activity: Activity
    confirmed: pl.DataFrame
    """Known to a plan, and listed in the firm table. The row gives the quantity, and the plan the end."""
    unlisted: pl.DataFrame
    """Under way, by the plan's word alone. Both have the activity's `columns`."""
    firm: pl.DataFrame
    """The firm table without the rows of those that are confirmed."""
    listed: pl.DataFrame
    """Each past one of the firm table, with `planned`, which is blank where no kept plan can tell."""

    @property
    def known(self) -> pl.DataFrame:
        return pl.concat([self.confirmed, self.unlisted]).sort(self.activity.key)


def reconciled(activity: Activity, inputs: Inputs, lineage: Lineage) -> Past:
    key, ends = activity.key, pl.col(activity.ends)

    def among(rows: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
        return rows.join(others, on=key, how="semi", nulls_equal=True)

    def without(rows: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
        return rows.join(others, on=key, how="anti", nulls_equal=True)

    def totals(planned: pl.DataFrame) -> pl.DataFrame:
        return planned.group_by(key).agg(due=ends.max(), planned=pl.col("quantity").sum())

    listed = activity.past_firm(inputs).group_by(key).agg(pl.col("quantity").sum(), ends.max())
    oldest = listed.select(pl.col("period").min()).item()
    plans = lineage.started(activity, lineage.start if oldest is None else oldest)
    latest = next(plans)
    known = totals(among(latest, listed))
    # A plan forgets what has ended, so a row that comes nights later is looked up in the earlier plans.
    while len(sought := without(listed, known).filter(pl.col("period") < lineage.plan.first)):
        if (earlier := next(plans, None)) is None:
            break
        known = pl.concat([known, totals(among(earlier, sought))])

    listed = listed.join(known, on=key, how="left", nulls_equal=True)
    listed = listed.with_columns(pl.coalesce("due", ends).alias(activity.ends)).sort(key)
    confirmed = listed.drop_nulls("planned").select(activity.columns)
    unlisted = without(latest, confirmed).filter(ends >= lineage.start, pl.col("quantity") > 0)
    replaced = among(activity.past_rows(inputs), confirmed)[ROW]
    firm = inputs.tables[activity.firm].filter(~pl.col(ROW).is_in(replaced.implode()))
    never_planned = pl.when(ends >= lineage.kept_from).then(0.0)
    return Past(activity, confirmed, unlisted, firm, listed.with_columns(pl.col("planned").fill_null(never_planned)))
