"""The parts that messages about input share."""

from __future__ import annotations

import re
from collections.abc import Iterable

SHOWN = 5
"""How many faults of one kind in one column are listed."""
AGAIN = "Export it again, or remove it if the plan needs no such table."
_LONGEST = 60
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def quoted(text: object) -> str:
    """A user's text on one short line, with nothing in it that a terminal would act on."""
    visible = _CONTROL.sub(lambda found: repr(found[0])[1:-1], str(text))
    return f'"{visible[:_LONGEST]}…"' if len(visible) > _LONGEST else f'"{visible}"'


def listed(items: Iterable[object], most: int = SHOWN) -> str:
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def nearest(word: str, choices: Iterable[str]) -> str | None:
    from rapidfuzz import fuzz, process, utils

    candidates = list(choices)
    if found := process.extractOne(
        word, candidates, scorer=fuzz.ratio, processor=utils.default_process, score_cutoff=72
    ):
        return str(found[0])
    words = f" {utils.default_process(word)} "
    return max(
        (choice for choice in candidates if f" {utils.default_process(choice)} " in words), key=len, default=None
    )


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence to append, or nothing."""
    near = nearest(word, choices)
    return f" Did you mean {quoted(near)}?" if near else ""
