"""The report, the diff and the workbook, on the demo and at size L: python -m benchmarks.report

Each project is planned twice, the second time with a tenth of its demand rows raised, so that there is a real diff.
"""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import polars as pl

import rollplan
from benchmarks.networks import SIZES, depots_and_markets
from rollplan.data.examples import write_example
from rollplan.data.publish.folder import OutputFolder
from rollplan.data.tables.results import RESULT_TABLES
from rollplan.data.views import diff
from rollplan.data.views.export import export_plan
from rollplan.data.views.report.page import draw_report


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def raise_demand(project: Path) -> None:
    (file,) = project.glob("demand.*")
    demand = pl.read_csv(file) if file.suffix == ".csv" else pl.read_parquet(file)
    file.unlink()
    raised = pl.col("quantity") + (pl.int_range(pl.len()) % 10 == 0)
    demand.with_columns(raised).write_parquet(project / "demand.parquet")


def measure(name: str, project: Path) -> str:
    rollplan.run(project, direct=True)
    raise_demand(project)
    result, folder = rollplan.run(project, direct=True), OutputFolder(project)
    plan = diff.Version(2, folder.history.run(2).inputs(), {table: getattr(result, table) for table in RESULT_TABLES})
    changes = diff.compare(diff.load(folder.history, 1), plan)
    times = (
        seconds(lambda: diff.compare(diff.load(folder.history, 1), plan)),
        seconds(lambda: draw_report(name, plan, changes)),
        seconds(lambda: export_plan(folder, name, folder.path / "plan.xlsx")),
    )
    counts = f"{len(result.shipments):,} | {len(changes.shipments):,} | {folder.report.stat().st_size / 1e3:,.0f}"
    return f"| {name} | {counts} | {' | '.join(f'{each:.2f}' for each in times)} |"


def main() -> None:
    print("| Project | Shipments | Changed | Report (kB) | Diff (s) | Drawing (s) | Export (s) |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: |")
    with tempfile.TemporaryDirectory() as scratch:
        write_example("demo", Path(scratch, "demo"))
        print(measure("Demo", Path(scratch, "demo")), flush=True)
        print(measure("L, 12 periods", depots_and_markets(Path(scratch, "L"), SIZES["L"], periods=12)))


if __name__ == "__main__":
    main()
