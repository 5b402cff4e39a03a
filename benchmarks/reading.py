"""Time and peak memory of reading a project, by the size and form of its demand."""

from __future__ import annotations

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from rollplan.data.readers import read_project

WEEKS, SITES, PRODUCTS = 104, 500, 2_000
WORKBOOK_ROWS = 100_000
"""A sheet cannot hold 10 million rows."""


def demand(rows: int) -> pl.DataFrame:
    draw = np.random.default_rng(0).integers
    numbers = pl.DataFrame(
        {
            "week": draw(WEEKS, size=rows),
            "site": draw(SITES, size=rows),
            "product": draw(PRODUCTS, size=rows),
            "tenths": draw(1, 50_000, size=rows),
        }
    )
    return numbers.select(
        period=pl.lit(date(2026, 1, 5)) + pl.duration(weeks="week"),
        site=pl.format("Märkte {}", "site"),
        product=pl.col("product").cast(pl.String).str.zfill(6),
        quantity=pl.col("tenths") / 10,
    )


def write_german(frame: pl.DataFrame, folder: Path) -> None:
    """Windows-1252, a title, semicolons, 1.234,5 and 05.01.2026."""
    text = pl.col("quantity").cast(pl.String).str.replace(".", ",", literal=True).str.replace(r"(\d)(\d{3},)", "$1.$2")
    body = frame.with_columns(text).write_csv(separator=";", date_format="%d.%m.%Y", line_terminator="\r\n")
    (folder / "demand.csv").write_bytes(f"Absatzplan\r\n\r\n{body}".encode("cp1252"))


def write_fixed(frame: pl.DataFrame, folder: Path) -> None:
    text = pl.concat([pl.DataFrame({name: [name] for name in frame.columns}), frame.cast(pl.String)])
    line = pl.concat_str(pl.exclude("quantity").str.pad_end(12), pl.col("quantity").str.pad_start(10))
    text.select(line).write_csv(folder / "demand.txt", include_header=False)


def write_page(frame: pl.DataFrame, folder: Path) -> None:
    rows = ["<td>".join(frame.columns), *frame.select(pl.concat_str(pl.all(), separator="<td>")).to_series()]
    body = "".join(f"<tr><td>{row.replace('<td>', '</td><td>')}</td></tr>\n" for row in rows)
    (folder / "demand.xls").write_text(f"<table>{body}</table>", encoding="utf-8")


FORMS: dict[str, Callable[[pl.DataFrame, Path], object]] = {
    "Parquet": lambda frame, folder: frame.write_parquet(folder / "demand.parquet"),
    "CSV": lambda frame, folder: frame.write_csv(folder / "demand.csv"),
    "German CSV": write_german,
    "Fixed columns": write_fixed,
    "Workbook": lambda frame, folder: frame.write_excel(folder / "demand.xlsx"),
    "Web page": write_page,
}


def write(form: str, rows: int, folder: Path) -> float:
    frame = demand(rows)
    FORMS[form](frame, folder)
    return float(frame["quantity"].sum())


def measure(folder: Path) -> tuple[float, float, float]:
    """Seconds, the peak bytes of the whole process, and the total quantity."""
    started = time.perf_counter()
    inputs = read_project(folder, {})
    seconds = time.perf_counter() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return seconds, peak, float(inputs.tables["demand"]["quantity"].sum())


def in_new_process(work: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[1_000_000, 10_000_000])
    sizes = parser.parse_args().rows
    print("| Form | Rows | File, MB | Seconds | Peak memory, MB |\n| --- | ---: | ---: | ---: | ---: |")
    for form in FORMS:
        for rows in [min(WORKBOOK_ROWS, *sizes)] if form in ("Workbook", "Web page") else sizes:
            with tempfile.TemporaryDirectory() as scratch:
                folder = Path(scratch)
                written = in_new_process(write, form, rows, folder)
                seconds, peak, total = in_new_process(measure, folder)
                if not np.isclose(total, written, rtol=1e-9):
                    raise SystemExit(f"{form}: read a total of {total}, but wrote {written}")
                size = next(folder.iterdir()).stat().st_size
                print(f"| {form} | {rows:,} | {size / 1e6:,.0f} | {seconds:.2f} | {peak / 1e6:,.0f} |", flush=True)


if __name__ == "__main__":
    main()
