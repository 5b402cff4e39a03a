"""`rollplan runs`"""

from __future__ import annotations

from rollplan.cli import terminal
from rollplan.cli.options import Format, Formatted, Out, Project

_DETAIL_SHOWN = 80


def runs(project: Project, out: Out = None, form: Formatted = Format.TABLE) -> None:
    """List past runs, failed ones too. CSV and JSON give every column."""
    import polars as pl

    from rollplan.tasks.run import output_folder

    folder = output_folder(project, out)
    history = folder.runs()
    if form != Format.TABLE:
        terminal.table(history, form)
    elif history.is_empty():
        terminal.say(f"No runs yet in {folder.path}.")
    else:
        detail = pl.col("detail").str.replace_all(r"\s+", " ").str.replace(rf"^(.{{{_DETAIL_SHOWN}}}).+", "$1…")
        terminal.table(
            history.select(
                pl.col("run_id").alias("run"),
                pl.col("started").alias("started (UTC)"),
                "status",
                pl.format("{} to {}", "first_period", "last_period").alias("periods"),
                "total_cost",
                "fill_rate",
                detail,
            )
        )
