"""The two sides of a comparison."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from rollplan.data.tables.findings import InputError
from rollplan.data.tables.project import Inputs
from rollplan.data.warehouse import History

COMPARED = ("kpis", "shipments", "production", "priorities", "replenishment")


@dataclass(frozen=True)
class Version:
    run_id: int
    inputs: Inputs
    results: Mapping[str, pl.DataFrame]
    """At least the `COMPARED` tables."""


def load(history: History, run_id: int) -> Version:
    run = history.run(run_id)
    with history.database.reading():
        return Version(run_id, run.inputs(), {table: run.result(table) for table in COMPARED})


def choose(runs: pl.DataFrame, named: Sequence[int]) -> tuple[int, int]:
    """The runs to compare: the two that are named, one and the latest plan, or the two latest plans."""
    if len(named) > 2:
        raise InputError(f"Name at most two runs to compare, not {len(named)}.")
    statuses = dict(runs.select("run_id", "status").rows())
    faults = [
        f"Run {run_id} has no plan to compare: its status is {statuses[run_id]}."
        if run_id in statuses
        else f"There is no run {run_id}."
        for run_id in dict.fromkeys(named)
        if statuses.get(run_id) != "published"
    ]
    if faults:
        raise InputError(*(f"{fault} `rollplan runs` lists the runs." for fault in faults))
    published = [run_id for run_id, status in statuses.items() if status == "published"]
    if not named and len(published) < 2:
        found = f"only run {published[0]} is" if published else "none is"
        raise InputError(
            f"A diff needs two published runs, and {found} in the output folder. Run again, or give --out."
        )
    earlier, later = [*named, published[-1]][:2] if named else published[-2:]
    return earlier, later
