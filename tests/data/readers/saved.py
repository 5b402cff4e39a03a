"""Projects written as the text of their files."""

import tempfile
from pathlib import Path

import openpyxl
import polars as pl

from rollplan.data.readers import read_project
from rollplan.data.tables.findings import InputError

HEAD = "period,site,product,quantity\n"
DEMAND = HEAD + "1,Leeds,tea,5\n2,York,tea,7\n"
ROWS = [(1, "Leeds", "tea", 5), (2, "York", "tea", 7)]


def write(folder, files):
    """A name with no dot is a CSV file. Text, bytes, a frame (Parquet) or a workbook may be given."""
    for name, content in files.items():
        path = folder / (name if "." in name else f"{name}.csv")
        if isinstance(content, pl.DataFrame):
            content.write_parquet(path)
        elif isinstance(content, str | bytes):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        elif content is not None:
            content.save(path)
    return folder


def load(files, **settings):
    with tempfile.TemporaryDirectory() as folder:
        return read_project(write(Path(folder), files), settings)


def read(files, **settings):
    """A project that must have no error."""
    inputs = load(files, **settings)
    assert [finding.detail for finding in inputs.findings if finding.blocks] == []
    return inputs


def errors(files, **settings):
    """The message that refuses a project."""
    try:
        problems = [finding.detail for finding in load(files, **settings).findings if finding.blocks]
    except InputError as error:
        problems = error.problems
    assert problems
    return "\n".join(problems)


def warnings(inputs):
    return "\n".join(finding.detail for finding in inputs.findings if finding.severity == "warning")


def table(inputs, name="demand", columns="period site product quantity"):
    return inputs.tables[name].select(columns.split()).rows()


def column(inputs, name, heading):
    return inputs.tables[name][heading].to_list()


def dated(*periods, quantity=1):
    return HEAD + "".join(f'"{period}",Leeds,tea,{quantity}\n' for period in periods)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book
