"""The published plans that tonight's opening descends from, in tonight's spelling of each name."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import polars as pl

from rollplan.data.readers.cells.names import name_key
from rollplan.data.tables.calendar import Period
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import Inputs
from rollplan.data.warehouse.activities import Activity
from rollplan.data.warehouse.history import History, PlanSpan
from rollplan.data.warehouse.recipes import or_else, recipes

_DOMAINS = {"origin": "site", "destination": "site"} | {name: name for name in ("site", "mode", "product", "process")}


class Lineage:
    """`plan`, the plan whose stock that one opened with, and so on back to a count.

    Each speaks for the periods from its own first to the first of the next, and `plan` for those before tonight.
    """

    def __init__(self, inputs: Inputs, history: History, plan: PlanSpan, plans: Sequence[PlanSpan]) -> None:
        self.plan, self._inputs, self._history = plan, inputs, history
        self.start = inputs.calendar.period(inputs.start)
        by_id, chain = {each.run_id: each for each in plans}, [plan]
        while not chain[-1].counted and chain[-1].opened_from in by_id:
            chain.append(by_id[chain[-1].opened_from])
        self.counted_at = chain[-1].first
        """The period that last opened with a `stock` table."""
        self._kept = chain[: next((index for index, each in enumerate(chain) if not each.kept), len(chain))]
        self.kept_from = self._kept[-1].first

    def started(self, activity: Activity, since: Period) -> Iterator[pl.DataFrame]:
        """What each plan knew to have started before tonight, latest first, back to the plan for this period.

        Their dates are put on tonight's calendar, whose periods may have another length.
        """
        calendar = self._inputs.calendar
        dates = [calendar.periods(calendar.positions(pl.col(name))).alias(name) for name in ("period", activity.ends)]
        for plan, until in self._stretches(since):
            run = self._history.run(plan.run_id)
            own = run.result(activity.result, f"period < ? AND {activity.ends} >= ?", until, since)
            yield self._respelled(pl.concat([run.past(activity), own.select(activity.columns)]).with_columns(dates))

    def closing(self, table: str) -> pl.DataFrame:
        """The rows of a result table for the period of `plan` that closes as tonight opens, if it has one."""
        calendar, run = self.plan.calendar, self._history.run(self.plan.run_id)
        last = calendar.period(calendar.position(self.start) - 1)
        return self._respelled(run.result(table, "period = ? AND ?", last, self.plan.leads_into(self.start)))

    def inventory(self, since: Period) -> pl.DataFrame:
        """From this period to tonight, as far as the plans are kept."""
        parts = (
            self._history.run(plan.run_id).result("inventory", "period >= ? AND period < ?", since, until)
            for plan, until in self._stretches(since)
        )
        return self._respelled(pl.concat(parts))

    def given(self, table: str) -> pl.DataFrame:
        """An input table, as `plan` had it."""
        return self._respelled(self._history.run(self.plan.run_id).input(table))

    def owed(self) -> pl.DataFrame:
        """`Inputs.owed`, as `plan` had it."""
        return self._respelled(self._history.run(self.plan.run_id).owed())

    @cached_property
    def recipes(self) -> pl.DataFrame:
        """Of the processes that `plan` had, and of those that had gone before it and left a run behind."""
        return or_else(recipes(self.given), self._respelled(self._history.run(self.plan.run_id).retired()))

    def _stretches(self, since: Period) -> Iterator[tuple[PlanSpan, Period]]:
        until = self.start
        for plan in self._kept:
            yield plan, until
            if plan.first == since or plan.begins_before(since):
                return
            until = plan.first

    @cached_property
    def _spellings(self) -> dict[str, dict[str, str]]:
        """For each domain, tonight's spelling by matching key."""
        spellings: dict[str, dict[str, str]] = {domain: {} for domain in _DOMAINS.values()}
        for table, frame in self._inputs.tables.items():
            for column in INPUT_TABLES[table].columns:
                if column.domain in spellings:
                    names = frame[column.name].drop_nulls().unique()
                    spellings[column.domain] |= {name_key(name): name for name in names}
        return spellings

    def _respelled(self, frame: pl.DataFrame) -> pl.DataFrame:
        for column in _DOMAINS.keys() & frame.columns if len(frame) else ():
            tonight = self._spellings[_DOMAINS[column]]
            names = {name: tonight.get(name_key(name), name) for name in frame[column].drop_nulls().unique()}
            if changed := {old: new for old, new in names.items() if old != new}:
                frame = frame.with_columns(pl.col(column).replace(changed))
        return frame
