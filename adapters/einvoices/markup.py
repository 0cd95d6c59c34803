"""Builds XML in which any text stays text, and in which what has no value is left out."""

import re
from datetime import date
from decimal import Decimal
from xml.etree.ElementTree import Element, indent, tostring

from meterbook.domain.values.number import plain

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """XML cannot hold most control characters even escaped, so they are given by their codes."""
    text = re.sub("\r\n?", "\n", text)
    return _UNPRINTABLE.sub(lambda found: f"[U+{ord(found[0]):04X}]", text).strip()


def leaf(path: str, value: str | Decimal | date | None, **attributes: str) -> Element | None:
    """A path such as `A/B` gives an A that holds a B, which has the value and the attributes."""
    text = plain(value) if isinstance(value, Decimal) else printable(str(value or ""))
    if not text:
        return None
    outer, _, name = path.rpartition("/")
    element = Element(name, attributes)
    element.text = text
    return branch(outer, element) if outer else element


def branch(path: str, *children: Element | None) -> Element | None:
    outer, _, name = path.rpartition("/")
    element = _holding(Element(name), children)
    if not len(element):
        return None
    return branch(outer, element) if outer else element


def document(name: str, namespaces: dict[str, str], *children: Element | None) -> bytes:
    """The namespaces are by prefix. The default one has an empty prefix."""
    declared = {f"xmlns:{prefix}".rstrip(":"): uri for prefix, uri in namespaces.items()}
    root = _holding(Element(name, declared), children)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'.encode()


def _holding(parent: Element, children: tuple[Element | None, ...]) -> Element:
    parent.extend([each for each in children if each is not None])
    return parent
