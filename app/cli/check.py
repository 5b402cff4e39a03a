"""`rollplan check`"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rollplan.cli import terminal
from rollplan.cli.options import Format, Formatted, Out, Overrides, Project, with_settings

if TYPE_CHECKING:
    import polars as pl

    from rollplan.data.tables.project import Inputs

DataDocs = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write each table's suite and its results there, as Data Docs.")
]


@with_settings
def check(
    project: Project,
    out: Out = None,
    form: Formatted = Format.TABLE,
    data_docs: DataDocs = None,
    *,
    settings: Overrides,
) -> None:
    """Show how each file is read and how large the model is, and run the checks. Nothing is planned or published."""
    from rollplan.checks.size import SIZE
    from rollplan.flows import plan
    from rollplan.flows.data_docs import Documented
    from rollplan.flows.schedule_check import check_schedule
    from rollplan.flows.what_if.cases import check_scenarios
    from rollplan.tasks.run import Run, output_folder
    from rollplan.tasks.step import Runner
    from rollplan.tasks.steps.database import check_destination
    from rollplan.tasks.steps.ingest import read

    run, do = Run(project, output_folder(project, out), settings), Runner(retries=False)
    docs = Documented(run, data_docs)
    try:
        with docs:
            inputs = do(read, run)
            _show(_sources(inputs), form)
            with docs.suites_of(inputs):
                plan.check(run, inputs, do)
            do(check_destination, run)
            check_schedule(run)
            scenarios = check_scenarios(run, inputs, do)
    finally:
        terminal.warn(run.warnings, limit=None)
        if docs.index:
            terminal.say(f"\nData Docs: {docs.index}", stderr=form != Format.TABLE)
    if form == Format.TABLE:
        for finding in run.findings:
            if finding.check == SIZE:
                terminal.say(f"\n{finding.detail}")
        first, last = (inputs.calendar.period(position) for position in (inputs.start, inputs.stop - 1))
        span = f" periods {first} to {last}" if inputs.calendar.size else ""
        passed = sum(finding.passed and finding.row_count is None for finding in run.findings)
        span += f", and to compare {scenarios} scenario(s)" if scenarios else ""
        terminal.say(f"\nReady to plan{span}. Checks passed: {passed}. Warnings: {len(run.warnings)}.")


def _show(table: pl.DataFrame, form: Format) -> None:
    terminal.table(table.select("table", "source", "read_as") if form == Format.TABLE else table, form)
    if form == Format.TABLE:
        terminal.say("")
        terminal.table(table.drop("source", "rows", "read_as"), form)


def _sources(inputs: Inputs) -> pl.DataFrame:
    """How each table was read, and the account of its rows."""
    import polars as pl

    from rollplan.checks.account import LEFT_OUT, PLANNED, READ

    rows = []
    for name, source in inputs.sources.items():
        row: dict[str, object] = {"table": name, "source": source.label, "rows": len(inputs.tables[name])}
        row["read_as"] = source.reading
        lines = [finding for finding in inputs.findings if finding.table == name and finding.row_count is not None]
        for check in (READ, PLANNED, LEFT_OUT):
            own, suffix = [line for line in lines if line.check == check], check.replace(" ", "_")
            row[f"rows_{suffix}"] = sum(line.row_count or 0 for line in own) if lines else None
            counted = lines and lines[0].units is not None
            row[f"units_{suffix}"] = float(sum(line.units or 0 for line in own)) if counted else None
        reasons = (line.detail.removeprefix(f"{source.label}: ") for line in lines if line.check == LEFT_OUT)
        rows.append(row | {"why": "; ".join(reason.replace(f" {LEFT_OUT}", "", 1) for reason in reasons)})
    return pl.DataFrame(rows, infer_schema_length=None)
