"""How a run's end is recorded."""

import asyncio
import signal

import polars as pl
import pytest
from prefect.exceptions import TerminationSignal

from rollplan.data.publish.folder import OutputFolder
from rollplan.tasks.run import recorded_run


def end_of(project):
    return OutputFolder(project).runs().select("status", "detail").row(0)


@pytest.mark.parametrize("stop", [KeyboardInterrupt(), TerminationSignal(signal.SIGTERM)])
def test_a_signal_that_a_library_wraps_is_an_interruption(tmp_path, stop):
    with pytest.raises(KeyboardInterrupt), recorded_run(tmp_path, None, {}):
        raise RuntimeError("wrapped") from stop
    assert end_of(tmp_path) == ("interrupted", "Stopped by a signal.")


@pytest.mark.parametrize("cause", [asyncio.CancelledError(), pl.exceptions.PanicException(), SystemExit(1), None])
def test_a_failure_keeps_its_message_whatever_else_caused_it(tmp_path, cause):
    with pytest.raises(RuntimeError, match="broken"), recorded_run(tmp_path, None, {}):
        raise RuntimeError("broken") from cause
    assert end_of(tmp_path) == ("failed", "RuntimeError: broken")


def test_a_panic_is_a_failure(tmp_path):
    with pytest.raises(pl.exceptions.PanicException), recorded_run(tmp_path, None, {}):
        raise pl.exceptions.PanicException("out of bounds")
    assert end_of(tmp_path) == ("failed", "PanicException: out of bounds")
