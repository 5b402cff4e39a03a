"""Near matches between names."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from rapidfuzz import fuzz, process
from rapidfuzz.distance import OSA


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence to end an error with, or "" if no known name is alike."""
    others = sorted({other for other in known if other and other != name})
    match = process.extractOne(name, others, scorer=fuzz.ratio, processor=_bare, score_cutoff=70)
    return f' Did you mean "{match[0]}"?' if match else ""


def near_misses(names: Iterable[str], listed: Iterable[str]) -> dict[str, str]:
    """The names that are a slip of the hand away from a listed one. P17 is no slip for P18, but 1002 is for 01002."""
    by_numbers: dict[tuple[str, ...], dict[str, str]] = defaultdict(dict)
    for name in listed:
        by_numbers[_numbers(name)][name] = _bare(name)
    misses = {}
    for name in names:
        bare = _bare(name)
        letters = sum(character.isalpha() for character in bare)
        slips = 0 if letters < 4 else 1 if letters < 10 else 2
        if match := process.extractOne(bare, by_numbers[_numbers(name)], scorer=OSA.distance, score_cutoff=slips):
            misses[name] = match[2]
    return misses


def same_things(names: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """For each name, the known one that another system may have meant by it.

    `001002` and `1002.0` are `1002`, and `Leeds/Stock/Shelf 1` has a known name as one of its parts.
    """
    by_bare = {_bare(name): name for name in known}
    found = {}
    for name in names:
        whole = re.sub(r"(?<=\d)[.,]0+$", "", name)
        parts = (whole, *re.split(r"[/\\>:|\[\]()]| - ", whole), re.split(r"[-_ ]", whole)[0])
        if match := next((by_bare[bare] for part in parts if (bare := _bare(part)) in by_bare), None):
            found[name] = match
    return found


def _numbers(name: str) -> tuple[str, ...]:
    return tuple(digits.lstrip("0") for digits in re.findall(r"\d+", name))


def _bare(name: str) -> str:
    """Without case, accents, punctuation or leading zeros."""
    plain = re.sub(r"(?<!\d)0+(?=\d)", "", unicodedata.normalize("NFKD", name.casefold()))
    return "".join(character for character in plain if character.isalnum()) or name
