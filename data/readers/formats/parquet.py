"""Parquet, whose columns keep their types."""

from __future__ import annotations

import re
from datetime import timedelta

import polars as pl
import pyarrow
import pyarrow.parquet

from rollplan.data.readers.formats.grid import LOCAL_TIME, Frame, Grid, check_size, grid_of
from rollplan.data.tables.findings import InputError

_OFFSET = re.compile(r"([-+])(\d\d):?(\d\d)")


def read_parquet(data: bytes, name: str) -> Grid:
    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data))
        check_size(name, file.metadata.num_rows, len(file.schema_arrow))
        if any(_zone(column.type) for column in file.schema_arrow):
            table = file.read()
            rows = pl.DataFrame([_series(table[index]).alias(head) for index, head in enumerate(table.column_names)])
        else:
            rows = pl.read_parquet(data)
        return grid_of(Frame(name, rows), "Parquet")
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{name} was cut short or is damaged: it is not whole Parquet. Export it again.") from error


def _zone(kind: pyarrow.DataType) -> str | None:
    return kind.tz if pyarrow.types.is_timestamp(kind) else None


def _series(column: pyarrow.ChunkedArray) -> pl.Series:
    """Polars cannot take in a zone that is not in its list, such as +05:30."""
    if not (zone := _zone(column.type)):
        return pl.Series(column)
    utc = pl.Series(column.cast(pyarrow.timestamp(column.type.unit)))
    if offset := _OFFSET.fullmatch(zone):
        sign, hours, minutes = offset.groups()
        local = utc + timedelta(hours=int(sign + hours), minutes=int(sign + minutes))
        return local.dt.to_string(LOCAL_TIME) + f"{sign}{hours}:{minutes}"
    try:
        return utc.dt.replace_time_zone("UTC").dt.convert_time_zone(zone)
    except pl.exceptions.ComputeError:
        return utc.dt.replace_time_zone("UTC")  # The moment is the same.
