import io
from datetime import UTC, date, datetime

import pyarrow
import pyarrow.parquet
import pytest

from rollplan.data.readers.formats.parquet import read_parquet


def cells(zone):
    moments = pyarrow.array([datetime(2026, 12, 31, 23, tzinfo=UTC), None]).cast(pyarrow.timestamp("ns", zone))
    pyarrow.parquet.write_table(pyarrow.table({"period": moments, "quantity": [1.5, 2]}), data := io.BytesIO())
    return read_parquet(data.getvalue(), "demand.parquet").cells.rows()


@pytest.mark.parametrize(
    ("zone", "cell"),
    [
        (None, date(2026, 12, 31)),
        ("UTC", "2026-12-31T23:00:00+00:00"),
        ("Europe/Berlin", "2027-01-01T00:00:00+01:00"),
        ("+05:30", "2027-01-01T04:30:00+05:30"),
        ("-0330", "2026-12-31T19:30:00-03:30"),
        ("Z", "2026-12-31T23:00:00+00:00"),
    ],
)
def test_a_moment_keeps_its_time_and_offset(zone, cell):
    assert cells(zone) == [(cell, 1.5, 1), (None, 2, 2)]
