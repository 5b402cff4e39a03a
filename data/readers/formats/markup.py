"""Tell the kinds of markup apart, and take a web page out of its wrapping."""

from __future__ import annotations

import codecs
import email
import re

from rollplan.data.readers.formats import encoding
from rollplan.data.readers.formats.sheets.xml_2003 import NAMESPACE
from rollplan.data.tables.findings import InputError

_HEAD_BYTES = 20_000
_TAGS = rb"html|head|body|meta|title|style|script|link|table|div|span|center|font|form|br|p|b|h\d|(\w+:)?Workbook"
_MARKUP = re.compile(rb"\s*<(\?xml|\?mso|!doctype|!--|(" + _TAGS + rb")[\s>/])", re.IGNORECASE)
_ARCHIVE = re.compile(rb"\s*([\w-]+:.*\n([ \t].*\n)*){0,20}?MIME-Version:", re.IGNORECASE)
_WORKBOOK = re.compile(rb"<(\w+:)?Workbook\s[^>]*" + NAMESPACE)
_CHARSET = re.compile(rb"""<(?:meta[^>]*charset|\?xml[^>]*encoding)\s*=\s*["']?([\w-]+)""", re.IGNORECASE)
_DECLARATION = re.compile(rb"^\s*(<\?xml\s[^>]*>)?")
_TABLE = re.compile(rb"<table", re.IGNORECASE)
_SCRIPT = re.compile(rb"<script.*?(</script|\Z)", re.IGNORECASE | re.DOTALL)


def _head(data: bytes) -> bytes:
    """The start, with its ASCII letters as they are in UTF-8."""
    return data[:_HEAD_BYTES].replace(b"\0", b"").lstrip(codecs.BOM_UTF8 + codecs.BOM_UTF16)


def is_markup(data: bytes) -> bool:
    return bool(_MARKUP.match(_head(data)))


def is_archive(data: bytes) -> bool:
    """MHTML: a page and its pictures in the form of a mail."""
    return bool(_ARCHIVE.match(_head(data)))


def is_workbook(data: bytes) -> bool:
    return is_markup(data) and bool(_WORKBOOK.search(_head(data)))


def workbook_xml(data: bytes, label: str) -> bytes:
    """As UTF-8 with no declaration, which exporters often misplace or get wrong."""
    return _DECLARATION.sub(b"", encoding.decode_alone(by_own_charset(data, label), label).encode(), count=1)


def by_own_charset(data: bytes, label: str, charset: str | None = None) -> bytes:
    """As UTF-8 if it names its code page and is not Unicode after all. Otherwise as it is."""
    stated = _CHARSET.search(_head(data))
    charset = charset or (stated[1].decode() if stated else None)
    if not charset or charset.lower().startswith("utf") or encoding.as_utf8(data, label):
        return data
    try:
        # Browsers read these two as Windows-1252, and so pages are written.
        page = encoding.WESTERN if codecs.lookup(charset).name in ("ascii", "iso8859-1") else charset
        return data.decode(page).encode()
    except (LookupError, UnicodeError):
        return data


def page_of_archive(data: bytes, label: str) -> bytes:
    message = email.message_from_bytes(data.removeprefix(codecs.BOM_UTF8).lstrip())
    if message.defects:
        raise InputError(f"{label} was cut short or is damaged: it is not a whole web archive. Export it again.")
    pages = []
    for part in message.walk():
        page = part.get_payload(decode=True)
        # Excel adds a page that shows the tabs of the sheets.
        is_page = part.get_content_type() == "text/html" and "tabstrip" not in str(part["Content-Location"])
        if is_page and isinstance(page, bytes) and _TABLE.search(_SCRIPT.sub(b"", page.replace(b"\0", b""))):
            pages.append(by_own_charset(page, label, part.get_content_charset()))
    if len(pages) != 1:
        raise InputError(f"{label} is a web archive with {len(pages)} sheets. Save it as .xlsx in a spreadsheet.")
    return pages[0]
