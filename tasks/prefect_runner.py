"""Runs each step as a named Prefect task run."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, TypeVar

import polars as pl
from prefect import State, Task, get_run_logger
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run
from prefect.states import Failed

from rollplan.tasks.run import FORESEEN
from rollplan.tasks.step import Progress, Runner, Step

T = TypeVar("T")
_ARTIFACT_ROWS = 500
_FULL_WIDTH = 0xFEE0
"""From an ASCII sign to its wide twin, which looks the same and means nothing."""
_MARKUP = re.compile(r"[\\`*\[\]<>|~]|&(?=#?\w+;)")


class PrefectRunner(Runner):
    def __init__(self, progress: Progress | None = None) -> None:
        super().__init__(progress)
        self.task_runs = 0

    @property
    def flow_run_id(self) -> str | None:
        return flow_run.id

    def execute(self, step: Step[Any, Any, T], work: Callable[[], T]) -> T:
        # Frames pass by closure, since Prefect would walk through arguments and results, and might store them.
        results: list[T] = []
        failures: list[Exception] = []

        def body() -> State[Any] | None:
            failures.clear()
            try:
                results.append(work())
            except Exception as error:
                failures.append(error)
                if not isinstance(error, FORESEEN) or may_pass():
                    raise
                return Failed(message=str(error))
            return None

        def may_pass(*_: object, **__: object) -> bool:
            return bool(step.retry_if and failures and step.retry_if(failures[0]))

        task = Task(
            body,
            name=step.name,
            # Prefect would take the braces in a plain name for a template.
            task_run_name=lambda: step.title,
            description=step.function.__doc__,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(self.retry_delays) if step.retry_if else 0,
            retry_delay_seconds=self.retry_delays,
            retry_condition_fn=may_pass,
        )
        self.task_runs += 1
        state = task(return_state=True)
        if failures:
            raise failures[0]
        state.result()
        return results[0]

    def show(self, name: str, rows: pl.DataFrame) -> None:
        shown = _for_the_eye(rows.head(_ARTIFACT_ROWS))
        cells = [{column: _as_text(value) for column, value in row.items()} for row in shown.iter_rows(named=True)]
        extent = f": the first {len(shown)} of {len(rows)} rows" if len(shown) < len(rows) else ""
        try:
            create_table_artifact(cells, key=f"rollplan-{name}".replace("_", "-"), description=f"`{name}`{extent}")
        except Exception as error:
            # The tables hold the same rows, so this is no reason to lose the night's plan.
            get_run_logger().warning("The %s artifact could not be stored: %s", name, error)


def _for_the_eye(rows: pl.DataFrame) -> pl.DataFrame:
    """The dashboard prints every digit of a float, and only the first columns fit on its page."""
    if "fill_rate" in rows.columns:
        # Downwards, since 1 would say that nothing is short.
        rows = rows.with_columns((pl.col("^.*fill_rate$") * 1e6 + 1e-6).floor() / 1e6)
        rates = [column.name for column in rows.select("^.*fill_rate$") if column.count()]
        rows = rows.select(*dict.fromkeys([*rows.columns[:2], *rates, *rows.columns]))
    rows = rows.drop("run_id", strict=False).with_columns(
        pl.col(pl.Date, pl.Datetime).cast(pl.String), pl.col(pl.Float64).round_sig_figs(12).round(6)
    )
    if {"passed", "severity"} <= set(rows.columns):
        # "error" beside a check that held reads as a failure.
        result = pl.when("passed").then(pl.lit("passed")).otherwise("severity")
        return rows.select(result.alias("result"), pl.exclude("passed", "severity"))
    return rows


def _as_text(value: object) -> object:
    """One of Prefect's two dashboards reads a cell as Markdown, and the other would show any escape as it is."""
    return _MARKUP.sub(lambda found: chr(ord(found[0]) + _FULL_WIDTH), value) if isinstance(value, str) else value
