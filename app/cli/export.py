"""`rollplan export`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from rollplan.cli import terminal
from rollplan.cli.options import Out, Project

File = Annotated[
    Path | None, typer.Argument(metavar="[FILE]", help="The workbook.  [default: plan.xlsx in the output folder]")
]


def export(project: Project, file: File = None, out: Out = None) -> None:
    """Write the published plan as an Excel workbook."""
    from rollplan.data.views.export import export_plan
    from rollplan.tasks.run import output_folder

    folder = output_folder(project, out)
    target = folder.path / "plan.xlsx" if file is None else file.expanduser()
    with terminal.progress_bar() as progress:
        progress("write the workbook", 0, 0)
        run_id, warnings = export_plan(folder, project.resolve().name, target)
    terminal.warn(warnings)
    terminal.say(f"Wrote the plan of run {run_id} to {target}")
