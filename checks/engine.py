"""Runs expectation suites in Great Expectations, which is loaded on first use."""

from __future__ import annotations

import os
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import polars as pl

_ONE_AT_A_TIME = threading.Lock()
_POSITION = "rollplan_position"
_VERDICTS: dict[str, bool] = {}
"""Kept for the life of the process, as the scenarios of a project differ in few of their columns."""


@dataclass(frozen=True)
class Expectation:
    """A column of values, and what Great Expectations should expect of it."""

    kind: str
    """The name of a class in `great_expectations.expectations`."""
    values: pl.Series
    """Numbers or flags, never text."""
    arguments: Mapping[str, object] = field(default_factory=dict)


def met(expectations: Sequence[Expectation]) -> list[bool]:
    """Runs short expectations as one suite. Those that expect the same of the same values run once."""
    keys = [repr((each.kind, each.values.dtype, each.values.to_list(), each.arguments)) for each in expectations]
    new = {key: each for key, each in zip(keys, expectations, strict=True) if key not in _VERDICTS}
    results = _validate(list(new.values()), {"result_format": "BOOLEAN_ONLY"})
    _VERDICTS.update({key: bool(result.success) for key, result in zip(new, results, strict=True)})
    return [_VERDICTS[key] for key in keys]


def unexpected(expectation: Expectation, most: int) -> tuple[list[int], int]:
    """The positions of the first values that fail, and how many fail in all."""
    (result,) = _validate([expectation], {"result_format": "SUMMARY", "partial_unexpected_count": most})
    return list(result.result["partial_unexpected_index_list"]), int(result.result["unexpected_count"])


def run_suite(table: str, rows: pl.DataFrame, expectations: Sequence[Any]) -> list[Any]:
    """Runs expectations of the library on all of a table's rows, and gives their results in the same order.

    `partial_unexpected_index_list` in a result holds the positions of the first rows that fail. An expectation that
    crashed looks like one that failed: ask `crash_of`.
    """
    if not expectations:
        return []
    # The library returns results in an order of its own.
    numbered = [
        each.copy(update={"id": None, "meta": {**(each.meta or {}), _POSITION: position}})
        for position, each in enumerate(expectations)
    ]
    frame = rows.with_columns(pl.col(pl.Categorical, pl.Enum).cast(pl.String)).to_pandas(date_as_object=True)
    with _ONE_AT_A_TIME:
        gx, batches = _start()
        batch = batches.get_batch({"dataframe": frame})
        results = batch.validate(gx.ExpectationSuite(table, numbered), result_format="SUMMARY").results
    by_position = {result.expectation_config.meta[_POSITION]: result for result in results}
    return [by_position[position] for position in range(len(numbered))]


def library() -> Any:
    """`great_expectations`, with no telemetry and no progress bars."""
    with _ONE_AT_A_TIME:
        return _start()[0]


def _validate(expectations: Sequence[Expectation], result_format: dict[str, object]) -> list[Any]:
    if not expectations:
        return []
    # The columns of a batch have one length. Repeating a value changes no verdict on single values.
    length = max(len(each.values) for each in expectations)
    columns = {
        f"c{index}": each.values.extend_constant(each.values[0], length - len(each.values)).to_numpy()
        for index, each in enumerate(expectations)
    }
    with _ONE_AT_A_TIME:
        gx, batches = _start()
        import pandas as pd

        suite = gx.ExpectationSuite(
            "rollplan",
            expectations=[
                getattr(gx.expectations, each.kind)(column=column, **each.arguments)
                for column, each in zip(columns, expectations, strict=True)
            ],
        )
        batch = batches.get_batch({"dataframe": pd.DataFrame(columns, copy=False)})
        results = batch.validate(suite, result_format=result_format).results
    for result in results:
        if crash := crash_of(result):
            raise RuntimeError(f"Great Expectations could not run {result.expectation_config.type}: {crash}")
    by_column = {result.expectation_config.kwargs["column"]: result for result in results}
    return [by_column[column] for column in columns]


def crash_of(result: Any) -> str | None:
    """Why an expectation could not run. It is reported as failed, with one record or with one for each metric."""
    info = result.exception_info
    records = [info] if "raised_exception" in info else info.values()
    return next((str(record["exception_message"]) for record in records if record["raised_exception"]), None)


@cache
def _start() -> tuple[Any, Any]:
    """The library, and the batch definition that takes each frame."""
    os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")
    import great_expectations as gx
    from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        analytics_enabled=False,
        progress_bars=base.ProgressBarsConfig(globally=False),
    )
    asset = gx.get_context(config, mode="ephemeral").data_sources.add_pandas("rollplan").add_dataframe_asset("rows")
    return gx, asset.add_batch_definition_whole_dataframe("rows")
