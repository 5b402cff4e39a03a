import math
import shutil
from datetime import date, datetime
from pathlib import Path

import openpyxl
import polars as pl
import pytest
import xlsxwriter
from typer.testing import CliRunner

import rollplan
from rollplan.cli import app
from rollplan.data.views.export import sheets, workbook
from tests.shops import shop, write_shop


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    tables = shop(("2026-01-01", "2026-02-01", "2026-03-01"), depot="=1+1", store="https://shop.test", product="007")
    folder = write_shop(tmp_path_factory.mktemp("shop"), tables)
    assert "Make one with `rollplan run`" in export(folder).stderr
    return rollplan.run(folder, direct=True).out.parent


def export(*arguments):
    return CliRunner().invoke(app, ["export", *map(str, arguments)], catch_exceptions=False)


def exported_periods(file, *arguments):
    assert export(*arguments).exit_code == 0
    return openpyxl.load_workbook(file)["KPIs"].max_row - 1


def test_dates_and_numbers_are_real_and_names_stay_text(project):
    assert export(project).exit_code == 0
    book = openpyxl.load_workbook(project / "out/plan.xlsx")
    sheet = book["Shipments"]
    assert book.sheetnames[:2] == ["Summary", "Shipments"] and "Production" not in book
    assert list(sheet.values) == [
        ("Period", "Origin", "Destination", "Mode", "Product", "Quantity", "Arrives"),
        *(
            (datetime(2026, n, 1), "=1+1", "https://shop.test", None, "007", 10, datetime(2026, n, 1))
            for n in (1, 2, 3)
        ),
    ]
    assert sheet["B2"].data_type == "s" and sheet["C2"].hyperlink is None
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", "A1:G4")
    assert sheet.column_dimensions["C"].width > len("https://shop.test")
    summary = {label: value for label, value, _ in book["Summary"].values}
    assert (summary["Run"], summary["Total cost"], summary["Fill rate"], summary["Shipments"]) == (1, 60, 1, 3)


def test_what_only_serves_a_join_is_left_out_and_not_even_read(project, tmp_path):
    copy = shutil.copytree(project, tmp_path / "copy")
    (copy / "out/parquet/plan_history.parquet").write_text("not Parquet")
    sites = pl.read_parquet(file := copy / "out/parquet/sites.parquet")
    own = {"is_current": pl.Series([False, True]), "code": 10**17 + 1, "built": date(1850, 1, 2), "floors": 2}
    sites.with_columns(**own).write_parquet(file, metadata={"run_id": "1"})
    assert export(copy).exit_code == 0
    book = openpyxl.load_workbook(copy / "out/plan.xlsx")
    assert not {"Plan history", "Periods", "Lanes"} & set(book.sheetnames)
    assert list(book["Sites"].values) == [
        ("Site", "Latitude", "Longitude", "Code", "Built", "Floors"),
        ("https://shop.test", None, None, "100000000000000001", "1850-01-02", 2),
    ]


def test_a_table_that_overflows_a_sheet_goes_on_in_the_next(project, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 2)
    assert "shipments has 3 rows" in export(project, tmp_path / "plan.xlsx").stderr
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    parts = [list(book[name].values) for name in ("Shipments", "Shipments 2")]
    assert parts[0][0] == parts[1][0]
    assert [row[0].month for part in parts for row in part[1:]] == [1, 2, 3]


def test_awkward_cells_are_written_as_they_are(tmp_path):
    names = ["<r>a & b</r>", "{=SUM(A1)}", "@home", "1e5", "TRUE", "mailto:a", "北京"]
    gaps = [math.inf, 0.5, *[None] * 5]
    with xlsxwriter.Workbook(tmp_path / "cells.xlsx", {"constant_memory": True}) as book:
        sheets.write_table(book.add_worksheet(), pl.DataFrame({"site": names, "gap": gaps}), sheets.Styles(book))
    rows = list(openpyxl.load_workbook(tmp_path / "cells.xlsx").active.values)[1:]
    assert rows == list(zip(names, ["inf", *gaps[1:]], strict=True))


def test_only_an_earlier_export_is_replaced(project, tmp_path):
    openpyxl.Workbook().save(own := tmp_path / "demand.xlsx")
    before = own.read_bytes()
    assert "did not write it" in export(project, own).stderr and own.read_bytes() == before
    assert [export(project, tmp_path / "plan.xlsx").exit_code for _ in range(2)] == [0, 0]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["demand.xlsx", "plan.xlsx"]
    own.rename(tmp_path / "moved.xlsx")
    assert exported_periods(own, project, own) == 3


@pytest.mark.parametrize(("file", "message"), [("plan.csv", "end in .xlsx"), ("nowhere/plan.xlsx", "no folder")])
def test_a_file_that_cannot_be_a_workbook_is_refused(project, tmp_path, file, message):
    refused = export(project, tmp_path / file)
    assert refused.exit_code == 2 and message in refused.stderr
    mended = (tmp_path / file).with_suffix(".xlsx")
    mended.parent.mkdir(exist_ok=True)
    assert exported_periods(mended, project, mended) == 3


def test_a_workbook_that_cannot_be_written_takes_another_name(project, tmp_path, monkeypatch):
    held, replace = tmp_path / "held.xlsx", Path.replace

    def as_on_windows(old, new):
        if new == held:
            raise PermissionError("in use")
        return replace(old, new)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        assert "Close it if it is open, or name another file" in export(project, held).stderr
        assert exported_periods(tmp_path / "plan.xlsx", project, tmp_path / "plan.xlsx") == 3
    assert exported_periods(held, project, held) == 3


def test_a_project_with_no_plan_is_told_to_run(project, tmp_path):
    refused = export(tmp_path)
    assert refused.exit_code == 2 and "rollplan run" in refused.stderr
    elsewhere = shutil.copytree(project / "out", tmp_path / "elsewhere")
    assert exported_periods(elsewhere / "plan.xlsx", tmp_path, "--out", elsewhere) == 3


def test_tables_of_two_runs_are_never_mixed(project, tmp_path):
    out = shutil.copytree(project / "out", tmp_path / "out")
    shutil.copytree(out / "parquet", out / ".staging/parquet")
    kpis = out / "parquet/kpis.parquet"
    pl.read_parquet(kpis.read_bytes()).head(1).write_parquet(kpis, metadata={"run_id": "2"})
    assert export(project, "--out", out).exit_code == 0
    assert openpyxl.load_workbook(out / "plan.xlsx")["KPIs"].max_row == 4
    shutil.rmtree(out / ".staging")
    assert "does not hold the whole plan" in export(project, "--out", out).stderr
    rollplan.run(project, out, direct=True, periods=2)
    assert exported_periods(out / "plan.xlsx", project, "--out", out) == 2
