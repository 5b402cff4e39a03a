"""From bytes in any common encoding to UTF-8."""

from __future__ import annotations

import codecs
import re
import unicodedata
from collections.abc import Iterable, Set

from rollplan.data.tables.findings import InputError

# UTF-32's mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
WESTERN = "cp1252"
CODE_PAGES = (
    *(WESTERN, "cp1250", "cp1251", "cp1254", "cp1253", "cp1257", "cp1255", "cp1256", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850", "iso8859_2", "koi8_r", "cp866", "euc_jp"),
)
_SAMPLE_LINES = 2_000
_SAMPLE_WIDTH = 5_000
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
_STRAY = re.compile("[\udc80-\udcff]")
_HIGH_BYTE = re.compile(rb"[\x80-\xff]")


def as_utf8(data: bytes, label: str) -> tuple[bytes, str] | None:
    """The text and the name of its encoding, or None if it is in a code page, which bytes alone cannot name."""
    if wide := _wide_encoding(data):
        try:
            return data.decode(wide).encode(), wide
        except UnicodeDecodeError:
            raise InputError(f"{label} is damaged or was cut short: it is not whole {wide}. Export it again.") from None
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError as error:
        if error.reason == "unexpected end of data" and not data[: error.start].isascii():
            raise InputError(f"{label} was cut short: it ends in the middle of a letter. Export it again.") from None
        return _mended(data)
    return data, "UTF-8"


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, letters, encoding in ((odd, even, "UTF-16-LE"), (even, odd, "UTF-16-BE")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    return None


def _mended(data: bytes) -> tuple[bytes, str] | None:
    """UTF-8 into which a Windows program has put a few letters of its own."""
    text = sample(data).decode(errors="surrogateescape")
    strays = len(_STRAY.findall(text))
    whole = sum(not letter.isascii() for letter in text) - strays
    # Asian code pages also make some valid UTF-8 by chance, but their stray bytes come in runs.
    if whole < strays or re.search(f"{_STRAY.pattern}{{2}}", text):
        return None
    text = _STRAY.sub(
        lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode(WESTERN, "replace"), data.decode(errors="surrogateescape")
    )
    return text.encode(), f"UTF-8 with stray {WESTERN} letters"


def sample(data: bytes) -> bytes:
    """The first lines that are not plain ASCII."""
    lines: list[bytes] = []
    position = 0
    while len(lines) < _SAMPLE_LINES and (found := _HIGH_BYTE.search(data, position)):
        start = max(position, data.rfind(b"\n", position, found.start()) + 1, found.start() - _SAMPLE_WIDTH)
        position = found.start() + len(data[found.start() : found.start() + _SAMPLE_WIDTH].splitlines()[0])
        lines.append(data[start:position])
    return b"\n".join(lines)


def foreign_words(texts: Iterable[str]) -> set[str]:
    words = {word for text in texts for word in _WORD.findall(text) if not word.isascii()}
    return {unicodedata.normalize("NFC", word).casefold() for word in words}


def confirmed_code_page(lines: bytes, vocabulary: Set[str]) -> str | None:
    """The code page in which the most words are also words of the project's Unicode files."""
    matches = {page: len(foreign_words([text]) & vocabulary) for page, text in _decodings(lines).items()}
    best = max(matches, key=lambda page: matches[page], default=None)
    return best if best and matches[best] else None


def likely_code_page(lines: bytes) -> str:
    decodings = _decodings(lines)
    # Detectors mistake short Western text for its neighbours, and it is by far the most common.
    if WESTERN in decodings and all(map(_looks_western, _WORD.findall(decodings[WESTERN]))):
        return WESTERN
    from charset_normalizer import from_bytes

    # No language has whole words of accented Latin letters.
    decodings = {page: text for page, text in decodings.items() if not re.search("[À-ž]{4}", text)} or decodings
    # Digits and repeats would drown the few words.
    words = b" ".join(dict.fromkeys(re.split(rb"[\n\r\t,;]+", lines)))
    best = from_bytes(words, cp_isolation=list(decodings), threshold=0.5).best()
    return best.encoding if best else next(iter(decodings))


def _looks_western(word: str) -> bool:
    """Few accents in a row, and signs only at the ends of words."""
    letters = re.sub("[\xa0’–—´]", "-", word).strip("€£¥§°©®™«»“”„‘…²³ºª×½¼-")
    return word.isascii() or not (
        re.search(r"[^\x00-\x7f]{3}|[a-z][À-Þ]|[Ÿ]", letters) or any(not c.isalpha() for c in letters.replace("-", ""))
    )


def _decodings(lines: bytes) -> dict[str, str]:
    found = {}
    for page in CODE_PAGES:
        try:
            found[page] = lines.decode(page)
        except UnicodeDecodeError:
            continue
    return found


def decoded(data: bytes, encoding: str, label: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{label} row {row}: byte {data[error.start]:#x} is no letter in {encoding}. "
            "Save the file as UTF-8, or name its code page in the setting `encoding`."
        ) from None


def decode_alone(data: bytes, label: str) -> str:
    """For a file that has no others to be compared with."""
    if unicode := as_utf8(data, label):
        return unicode[0].decode()
    return decoded(data, likely_code_page(sample(data)), label)
