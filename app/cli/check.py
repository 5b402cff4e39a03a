"""`rollplan check`"""

from __future__ import annotations

from rollplan.cli import terminal
from rollplan.cli.options import Format, Formatted, Out, Overrides, Project, with_settings


@with_settings
def check(project: Project, out: Out = None, form: Formatted = Format.TABLE, *, settings: Overrides) -> None:
    """Show how each file is read and how large the model is, and run the checks. Nothing is planned or written."""
    import polars as pl

    from rollplan.checks.size import SIZE
    from rollplan.flows import plan
    from rollplan.flows.schedule_check import check_schedule
    from rollplan.flows.what_if.cases import check_scenarios
    from rollplan.tasks.run import Run, output_folder
    from rollplan.tasks.step import Runner
    from rollplan.tasks.steps.database import check_destination
    from rollplan.tasks.steps.ingest import read

    run, do = Run(project, output_folder(project, out), settings), Runner(retries=False)
    inputs = do(read, run)
    sources = [(name, each.label, len(inputs.tables[name]), each.reading) for name, each in inputs.sources.items()]
    columns = {"table": pl.String, "source": pl.String, "rows": pl.Int64, "read_as": pl.String}
    terminal.table(pl.DataFrame(sources, schema=columns, orient="row"), form)
    try:
        plan.check(run, inputs, do)
        do(check_destination, run)
        check_schedule(run)
        scenarios = check_scenarios(run, inputs, do)
    finally:
        terminal.warn(run.warnings, limit=None)
    if form == Format.TABLE:
        for finding in run.findings:
            if finding.check == SIZE:
                terminal.say(f"\n{finding.detail}")
        first, last = (inputs.calendar.period(position) for position in (inputs.start, inputs.stop - 1))
        span = f" periods {first} to {last}" if inputs.calendar.size else ""
        passed = sum(finding.passed for finding in run.findings)
        span += f", and to compare {scenarios} scenario(s)" if scenarios else ""
        terminal.say(f"\nReady to plan{span}. Checks passed: {passed}. Warnings: {len(run.warnings)}.")
