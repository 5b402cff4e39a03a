"""XML, with no entities of its own: they could name other files, or grow without bound."""

from __future__ import annotations

import io
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError, iterparse


def elements(xml: bytes) -> Iterator[tuple[str, Element]]:
    """Each element as it ends, and its name without the namespace, which differs in Strict Open XML."""
    if b"<!ENTITY" in xml.replace(b"\0", b""):
        raise ParseError("it declares entities")
    for _, element in iterparse(io.BytesIO(xml)):
        yield local_name(element.tag), element


def local_name(name: str) -> str:
    return name.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    return {local_name(name): value for name, value in element.items()}
