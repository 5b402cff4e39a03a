"""Puts the pages in a folder that may also hold the user's own files."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from rollplan.data.tables.findings import InputError

INDEX = "index.html"
SUITE_PAGE = "expectations/{}.html"
RESULT_PAGE = "validations/{}/rollplan/latest/result.html"
"""The library's links between pages count on these depths."""


def write_pages(folder: Path, pages: Mapping[str, str]) -> Path:
    """Replaces the pages that an earlier call wrote, and touches no other file. Gives the index."""
    try:
        for name in pages:
            if ((folder / name).exists() or (folder / name).is_symlink()) and not _is_ours(folder, name):
                raise InputError(
                    f"The Data Docs were not written: they would replace {folder / name}, which rollplan did not "
                    "write. Move it, or give --data-docs another folder."
                )
        for name, page in pages.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(_mark(name) + page.encode(errors="replace"))
        for path in [path for pattern in (SUITE_PAGE, RESULT_PAGE) for path in folder.glob(pattern.format("*"))]:
            relative = path.relative_to(folder)
            if relative.as_posix() not in pages and _is_ours(folder, relative.as_posix()):
                path.unlink()
                with suppress(OSError):  # not empty
                    for parent in relative.parents[:-1]:
                        (folder / parent).rmdir()
    except OSError as error:
        raise InputError(f"The Data Docs could not be written: {error}. Give --data-docs another folder.") from error
    return folder / INDEX


def _mark(name: str) -> bytes:
    """With the name in it, a copy that the user keeps is theirs."""
    return f"<!-- rollplan check --data-docs wrote {name}, and will replace it. -->".encode()


def _is_ours(folder: Path, name: str) -> bool:
    path, mark = folder / name, _mark(name)
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(mark)) == mark
