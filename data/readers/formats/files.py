"""Open a file by what it holds: an export named .xls is often text."""

from __future__ import annotations

import gzip
import io
import zlib
from dataclasses import dataclass
from pathlib import Path

from rollplan.data.readers import limits
from rollplan.data.readers.formats import markup
from rollplan.data.readers.formats.grid import Grid
from rollplan.data.readers.formats.parquet import read_parquet
from rollplan.data.readers.formats.workbook import COMPOUND, ZIP, Workbook, check_bytes
from rollplan.data.readers.messages import AGAIN
from rollplan.data.tables.findings import InputError

_CHUNK_BYTES = 2**24


@dataclass(frozen=True)
class Text:
    """A text file that is not yet decoded."""

    label: str
    data: bytes
    is_page: bool = False
    """It is HTML."""


def open_file(path: Path) -> Text | Workbook | Grid:
    data = _read(path)
    if data.startswith(b"\x1f\x8b"):
        data = _unpacked(data, path.name)
    if not data:
        raise InputError(f"{path.name} is empty, as after a failed export. {AGAIN}")
    if data.startswith((ZIP, COMPOUND)):
        return Workbook(data, path.name)
    if data.startswith(b"PAR1") or path.suffix.lower() in (".parquet", ".pq"):
        return read_parquet(data, path.name)
    if markup.is_workbook(data):
        return Workbook(markup.workbook_xml(data, path.name), path.name)
    if markup.is_archive(data):
        check_bytes(path.name, len(data))
        return Text(path.name, markup.page_of_archive(data, path.name), is_page=True)
    if markup.is_markup(data) or path.suffix.lower() in (".html", ".htm"):
        check_bytes(path.name, len(data))
        return Text(path.name, markup.by_own_charset(data, path.name), is_page=True)
    return Text(path.name, data)


def _read(path: Path) -> bytes:
    try:
        before = path.stat()
        if before.st_size > limits.FILE_BYTES:
            raise _too_large(path.name)
        data = path.read_bytes()
        after = path.stat()
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {error.strerror}.") from None
    if (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns):
        raise InputError(f"{path.name} is still being written. Run again when the export has finished.")
    return data


def _unpacked(data: bytes, name: str) -> bytes:
    unpacked = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                if unpacked.tell() + len(chunk) > limits.FILE_BYTES:
                    raise _too_large(f"{name}, unpacked,")
                unpacked.write(chunk)
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise InputError(f"{name} was cut short or is damaged: it does not unpack. Export it again.") from None
    return unpacked.getvalue()


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name} is over the limit of {limits.FILE_BYTES / limits.GIGABYTE:g} GB. "
        "Leave out what the plan does not need, or save it as Parquet."
    )
