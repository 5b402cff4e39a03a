"""Auditing a plan and publishing it."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

import polars as pl

from rollplan.checks import audit as auditing
from rollplan.data.publish.result import Result, held
from rollplan.data.tables.faults import RunError
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import Inputs
from rollplan.data.tables.results import PLAN_TABLES, RESULT_TABLES
from rollplan.data.warehouse.history import now
from rollplan.tasks.run import RecordedRun
from rollplan.tasks.step import step
from rollplan.tasks.story import lineage, lines, pages, say, show, wrote


@step("audit")
def audit(run: RecordedRun, inputs: Inputs) -> None:
    """Replays the very files that are to be published, while another core loads them into the staged database."""
    staging = run.folder.staging
    with run.timed("record"), run.folder.history.database.writing():
        run.save()
        for table in PLAN_TABLES:
            if table != "plan_history":
                staging.copy(run.stored, table)
        run.folder.history.plan_history(run.stored.run_id, inputs).export(staging.file("plan_history"))
    with ThreadPoolExecutor(1) as pool:
        loading = pool.submit(staging.load, PLAN_TABLES, inputs.calendar)
        findings = auditing.audit(inputs, {table: staging.scan(table).drop("run_id") for table in PLAN_TABLES})
    run.findings.extend(findings)
    if faults := [f"- {finding.detail}" for finding in findings if finding.blocks]:
        heading = "The plan failed its audit and was not published. This is a fault in rollplan or in the solver:"
        raise RunError("\n".join([heading, *faults]))
    loading.result()
    say(lambda: lines.checks(findings))


@step("publish")
def publish(run: RecordedRun, inputs: Inputs) -> Result:
    history, staging, run_id = run.folder.history, run.folder.staging, run.stored.run_id
    with history.database.writing():
        run.save()
        kpis = run.stored.result("kpis")
        history.add_kpis(kpis)
        history.note(run_id, seconds=run.seconds_json, **totals(kpis, run.stored.result("solves")))
        staging.copy(run.stored, "checks")
        staging.write(run_id, "kpi_history", history.kpi_history(inputs.calendar))
        staging.write(run_id, "runs", _as_if_published(history.runs(), run_id))
    staging.load([table for table in RESULT_TABLES if table not in PLAN_TABLES], inputs.calendar)
    staging.seal(run_id)
    tables = {table: held(staging.file(table)) for table in RESULT_TABLES}
    run.found(Finding("publish", "plans", detail, "warning") for detail in run.folder.go_live())
    result = Result(run_id, run.folder.path, run.warnings, run.seconds, tables)
    say(lambda: lines.published(result, lineage.published_rows(run)))
    wrote(lambda: lineage.result_tables(run, inputs))
    show("kpis", lambda: pages.kpis(run, result))
    show("shortages", lambda: pages.shortages(run, result))
    return result


def totals(kpis: pl.DataFrame, solves: pl.DataFrame) -> dict[str, object]:
    if kpis.is_empty():
        return {}
    demand, missed = float(kpis["demand"].sum()), float(((1 - kpis["fill_rate"]) * kpis["demand"]).sum())
    fill_rate = 1 - missed / demand if demand else 1.0
    return {"total_cost": kpis["total_cost"].sum(), "fill_rate": fill_rate, "gap": solves["gap"].max()}


def _as_if_published(runs: pl.DataFrame, run_id: int) -> pl.DataFrame:
    """Nobody sees these files unless it comes true."""
    this = pl.col("run_id") == run_id
    return runs.with_columns(
        status=pl.when(this).then(pl.lit("published")).otherwise("status"),
        finished=pl.when(this).then(now()).otherwise("finished"),
    )
