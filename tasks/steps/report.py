"""Writing `report.html`."""

from __future__ import annotations

from dataclasses import replace

from rollplan.data.publish.result import Result
from rollplan.data.tables.faults import is_fault
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import Inputs
from rollplan.data.views import diff
from rollplan.data.views.report.renderer import RendererError
from rollplan.tasks.run import RecordedRun
from rollplan.tasks.step import step
from rollplan.tasks.story import pages, say, show


@step("publish")
def report(run: RecordedRun, inputs: Inputs, result: Result) -> Result:
    """Comes last, so that no fault in it, not even a crash, can cost the plan or the database's copy."""
    try:
        # Altair is slow to import, and the commands that only read the output folder have no use for it.
        from rollplan.data.views.report.page import TABLES, draw_report

        # A copy, so that the caller's result keeps its tables compressed.
        tables = replace(result)
        plan = diff.Version(result.run_id, inputs, {name: getattr(tables, name) for name in TABLES})
        last = run.folder.history.last_published()
        changes = diff.compare(diff.load(run.folder.history, last.run_id), plan) if last else None
        show("changes", lambda: pages.changes(run, changes))
        name = run.project.resolve().name
        try:
            page = draw_report(name, plan, changes)
        except RendererError as error:
            page = draw_report(name, plan, changes, with_charts=False)
            detail = f"The plan is published, but {run.folder.report} has no charts. Their renderer {error}."
            run.found([Finding("report", "report", detail, "warning")])
        run.folder.put_report(page)
        say(lambda: f"written to {run.folder.report}")
        show("report", lambda: pages.report(run, is_written=True))
    except BaseException as error:
        if not is_fault(error):
            raise
        detail = f"The plan is published, but {run.folder.report} could not be written. {type(error).__name__}: {error}"
        run.found([Finding("report", "report", detail, "warning")])
        say(lambda: "not written")
        show("report", lambda: pages.report(run, is_written=False))
    return replace(result, warnings=run.warnings)
