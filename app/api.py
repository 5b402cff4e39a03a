"""The Python interface."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from datetime import date
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TypeVar

from rollplan.data.publish.result import Result
from rollplan.data.tables.findings import InputError
from rollplan.data.what_if.backtest.results import Backtest
from rollplan.flows.plan import plan
from rollplan.flows.what_if import backtest as backtests
from rollplan.tasks.cases.jobs import FanOut, in_turn
from rollplan.tasks.run import Run, output_folder
from rollplan.tasks.step import Progress, Runner

T = TypeVar("T")


def run(
    project: str | PathLike[str], out: str | PathLike[str] | None = None, direct: bool = False, **settings: object
) -> Result:
    """Checks, plans, audits and publishes the project in a folder.

    `out` is the output folder, `project/out` by default. `direct` runs the same steps without Prefect. Any setting is
    a keyword, and overrides `rollplan.toml`.

    Raises `InputError` for bad input or a check that blocks, and `NoPlanError` if no plan exists or none was found in
    time. The last published plan then stays as it was.
    """
    return run_with_progress(Path(project), None if out is None else Path(out), direct, settings, None)


def backtest(
    project: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    direct: bool = False,
    *,
    first: int | date | str | None = None,
    periods: int | None = None,
    warm_up: int | None = None,
    covers: Collection[float] | None = None,
    cases: Collection[str] = (),
    dask: str | None = None,
    **settings: object,
) -> Backtest:
    """Replays past periods of the project's history in several ways, and stores what each would have cost.

    `periods` periods count, from `first` on, after `warm_up` more. `covers` are the shares of the fixed covers, and
    `cases` names the only cases to replay. What is left out follows from the data. The rest is as for `run`.

    Raises `InputError` for bad input. A case with no plan raises nothing: its `status` and `note` say why.
    """
    folder = Path(project).expanduser()
    asked = backtests.Asked(first, periods, warm_up, covers, [cases] if isinstance(cases, str) else cases)
    run = Run(folder, output_folder(folder, None if out is None else Path(out)), settings)
    return analyse("backtest", partial(backtests.backtest, asked=asked), run, direct, dask, None)


def analyse(
    name: str,
    analysis: Callable[[Run, Runner, FanOut], T],
    run: Run,
    direct: bool,
    dask: str | None,
    progress: Progress | None,
) -> T:
    if direct and dask:
        raise InputError("Give either --direct or --dask: cases reach a Dask cluster through Prefect.")
    if direct:
        do = Runner(progress)
        return analysis(run, do, partial(in_turn, watch=do.watch))
    from rollplan.flows.what_if.orchestrated import through_prefect

    return through_prefect(name, analysis, run, dask, progress)


def run_with_progress(
    project: Path, out: Path | None, direct: bool, settings: Mapping[str, object], progress: Progress | None
) -> Result:
    project = project.expanduser()
    if direct:
        return plan(project, out, settings, Runner(progress))
    from rollplan.flows.orchestrated import plan_through_prefect

    return plan_through_prefect(project, out, settings, progress)
