"""The Python interface."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from rollplan.data.publish.result import Result
from rollplan.flows.plan import plan
from rollplan.tasks.step import Progress, Runner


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


def run_with_progress(
    project: Path, out: Path | None, direct: bool, settings: Mapping[str, object], progress: Progress | None
) -> Result:
    project = project.expanduser()
    if direct:
        return plan(project, out, settings, Runner(progress))
    from rollplan.flows.orchestrated import plan_through_prefect

    return plan_through_prefect(project, out, settings, progress)
