"""Runs each table's suite in Great Expectations, which is loaded on first use."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cache
from itertools import zip_longest
from typing import Any

import polars as pl

from rollplan.checks.expectation import UNIQUE, Evidence, Expectation, shortened

_ONE_AT_A_TIME = threading.Lock()
_POSITION = "rollplan_position"
_VERDICTS: dict[Evidence, bool] = {}
"""Kept for the life of the process, as the scenarios of a project differ in few of their columns."""
_ACCEPTED: dict[str, tuple[float, float]] = {}
"""For some bounds, the least and the greatest value that met them. So does any in between."""


@dataclass(frozen=True)
class Validated:
    """An expectation that ran on all its rows."""

    table: str
    result: Any
    """The library's `ExpectationValidationResult`."""
    check: str
    """As in its findings."""


_RECORD: ContextVar[list[Validated] | None] = ContextVar("record", default=None)


@contextmanager
def recording() -> Iterator[list[Validated]]:
    """Inside, no shortcut is taken and every result is kept. An inner block keeps its results from an outer one."""
    record: list[Validated] = []
    token = _RECORD.set(record)
    try:
        yield record
    finally:
        _RECORD.reset(token)


def is_recording() -> bool:
    return _RECORD.get() is not None


def met(expectations: Iterable[Expectation]) -> list[bool]:
    """Unless it is recording, each runs on the rows that decide it, and not at all if its verdict is known."""
    if (record := _RECORD.get()) is not None:
        whole = list(expectations)
        results = _results(whole)
        for each, result in zip(whole, results, strict=True):
            _label(result, each)
            record.append(Validated(each.table, result, each.check))
        return [bool(result.success) for result in results]
    keys, new = [], {}
    for each in expectations:
        key, rows = shortened(each)
        keys.append(key)
        least, most = _ACCEPTED.get(key.question, (math.inf, -math.inf))
        if key.extremes and least <= key.extremes[0] and key.extremes[1] <= most:
            _VERDICTS[key] = True
        elif key not in _VERDICTS and key not in new:
            new[key] = replace(each, values=each.values[rows])
    results = _results(list(new.values()), result_format="BOOLEAN_ONLY")
    for key, result in zip(new, results, strict=True):
        _VERDICTS[key] = bool(result.success)
        if result.success and key.extremes:
            seen = (*key.extremes, *_ACCEPTED.get(key.question, ()))
            _ACCEPTED[key.question] = min(seen), max(seen)
    return [_VERDICTS[key] for key in keys]


def unexpected(expectation: Expectation, most: int) -> tuple[list[int], int]:
    """The positions of the first values that fail, and how many fail in all."""
    (result,) = _results([expectation], partial_unexpected_count=most)
    return list(result.result["partial_unexpected_index_list"]), int(result.result["unexpected_count"])


def run_suite(table: str, rows: pl.DataFrame, expectations: Sequence[Any], checks: Sequence[str] = ()) -> list[Any]:
    """Runs expectations of the library on all of a table's rows, and gives their results in the same order.

    `partial_unexpected_index_list` in a result holds the positions of the first rows that fail. An expectation that
    crashed looks like one that failed: ask `crash_of`. `checks` are what their findings are called.
    """
    results = _validate(table, rows, expectations) if expectations else []
    if (record := _RECORD.get()) is not None:
        record += [Validated(table, *pair) for pair in zip_longest(results, checks, fillvalue="")]
    return results


def crash_of(result: Any) -> str | None:
    """Why an expectation could not run. It is reported as failed, with one record or with one for each metric."""
    info = result.exception_info
    records = [info] if "raised_exception" in info else info.values()
    return next((str(record["exception_message"]) for record in records if record["raised_exception"]), None)


def library() -> Any:
    """`great_expectations`, with no telemetry and no progress bars."""
    with _ONE_AT_A_TIME:
        return _start()[0]


def _results(expectations: Sequence[Expectation], **form: object) -> list[Any]:
    results: dict[int, Any] = {}
    for table, columns, members in _batches(expectations):
        suite = [_native(expectations[member]) for member in members]
        results.update(zip(members, _validate(table, pl.DataFrame(columns), suite, **form), strict=True))
    for result in results.values():
        if crash := crash_of(result):
            raise RuntimeError(f"Great Expectations could not run {result.expectation_config.type}: {crash}")
    return [results[position] for position in range(len(expectations))]


def _batches(expectations: Sequence[Expectation]) -> list[tuple[str, dict[str, pl.Series], list[int]]]:
    """A table, its columns, and the positions of the expectations on them. A rule on other rows needs another."""
    batches: list[tuple[str, dict[str, pl.Series], list[int]]] = []
    for position, each in enumerate(expectations):
        own = each.values.to_dict()
        for table, columns, members in batches:
            is_alike = table == each.table and len(each.values) == len(expectations[members[0]].values)
            if is_alike and all(own[name].equals(columns[name]) for name in own if name in columns):
                columns.update(own)
                members.append(position)
                break
        else:
            batches.append((each.table, own, [position]))
    return batches


def _native(expectation: Expectation) -> Any:
    names = expectation.values.columns
    return getattr(library().expectations, expectation.kind)(
        **({"column_list": names} if expectation.kind == UNIQUE else {"column": names[0]}),
        **expectation.arguments,
        description=expectation.description,
        severity="critical" if expectation.severity == "error" else "warning",
    )


def _label(result: Any, expectation: Expectation) -> None:
    """Names the first failing rows, as `unexpected_index_column_names` would, but without its loop over them all."""
    if expectation.labels is None or not (positions := result.result["partial_unexpected_index_list"]):
        return
    values = expectation.values[positions]
    labels = [each[positions] for each in expectation.labels if each.name not in values]
    if labels := [each for each in labels if each.count()]:
        result.result["unexpected_index_column_names"] = [each.name for each in labels]
        result.result["unexpected_index_list"] = values.hstack(labels).to_dicts()


def _validate(table: str, rows: pl.DataFrame, expectations: Sequence[Any], **form: object) -> list[Any]:
    # The library returns results in an order of its own.
    numbered = [
        each.copy(update={"id": None, "meta": {**(each.meta or {}), _POSITION: position}})
        for position, each in enumerate(expectations)
    ]
    frame = rows.cast({pl.Categorical: pl.String, pl.Enum: pl.String}).to_pandas(date_as_object=True)
    with _ONE_AT_A_TIME:
        gx, batches = _start()
        batch, suite = batches.get_batch({"dataframe": frame}), gx.ExpectationSuite(table, numbered)
        results = batch.validate(suite, result_format={"result_format": "SUMMARY", **form}).results
    by_position = {result.expectation_config.meta[_POSITION]: result for result in results}
    return [by_position[position] for position in range(len(numbered))]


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
