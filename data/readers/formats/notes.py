"""Tell what people write about their data from the data."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path

_NAME = re.compile(
    r"(read[-_ ]?me|licen[cs]e|copying|notice|notes?|sources?|change[-_ ]?log|to[-_ ]?do|about|instructions)"
    r"([-_ .].*)?",
    re.IGNORECASE,
)
_HEAD_BYTES = 20_000
# In a sentence, a space follows a comma or a semicolon.
_SEPARATORS = (r"\t", r";(?! )", r"\|", r",(?! )", r"(?<=[^\s.:]) {2,}(?=\S)")


def names_notes(name: str) -> bool:
    return bool(_NAME.fullmatch(name.strip()))


def is_prose(path: Path, is_heading: Callable[[str], bool]) -> bool:
    """No line is a row of headings, and no separator parts most lines alike."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES).replace(b"\0", b"").decode(errors="ignore")
    except OSError:
        return False
    lines = [line for line in map(str.strip, head.splitlines()) if line]
    for line in lines:
        cells = re.split(r"[\t;|,]| {2,}", line)
        if all(map(is_heading, line.split())) or 2 * sum(map(is_heading, cells)) > len(cells):
            return False
    for separator in _SEPARATORS:
        counts = Counter(count for line in lines if (count := len(re.findall(separator, line))))
        if max(counts.values(), default=0) > max(1, len(lines) / 2):
            return False
    return True
