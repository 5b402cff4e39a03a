"""Standard output in an encoding that lacks some letters, as a file or a pipe has on Windows."""

from __future__ import annotations

import codecs
import io
import json
import re
import sys


def escape_missing_letters() -> None:
    """Text for people then shows the code of such a letter, as standard error does by itself."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def print_csv(text: str) -> None:
    """Always in UTF-8, since CSV has no escape for a letter."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors=sys.stdout.errors)
    print(text, end="")


def print_json(text: str) -> None:
    """JSON's own escapes are right for a reader of the stream's encoding, and for one of UTF-8."""
    if codecs.lookup(sys.stdout.encoding or "utf-8").name != "utf-8":
        text = re.sub(r"[^\x00-\x7f]+", lambda letters: json.dumps(letters[0])[1:-1], text)
    print(text)
