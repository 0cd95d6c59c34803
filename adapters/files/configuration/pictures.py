"""Tells a picture's format by its content, and refuses one that an invoice must not carry."""

import re
import struct
import zlib
from xml.etree import ElementTree
from xml.parsers import expat

from meterbook.domain.errors import Fault, InputError
from meterbook.domain.values.safe_xml import new_parser, why_broken

SIDE_PIXELS_MAX = 2000

_PNG = b"\x89PNG\r\n\x1a\n"
_JPEG = b"\xff\xd8\xff"
_JPEG_FRAMES = (0xC0, 0xC1, 0xC2)
_SVG = "{http://www.w3.org/2000/svg}"
_DRAWING = re.compile(
    "svg|g|defs|symbol|use|title|desc|metadata|style|path|rect|circle|ellipse|line|polyline|polygon"
    "|text|tspan|textPath|linearGradient|radialGradient|stop|pattern|clipPath|mask|marker"
    "|filter|fe(?!Image)[A-Za-z]+"
)
_EDITORS_NOTES = re.compile(
    r"\{http://(sodipodi\.sourceforge\.net|www\.inkscape\.org|creativecommons\.org|purl\.org/dc"
    r"|www\.w3\.org/1999/02)/"
)
# A backslash could spell any of the others in CSS.
_OUTSIDE = re.compile(r"""url\((?!\s*["']?#)|@import|image-set|src\(|\\""", re.IGNORECASE)
_SVG_REMEDY = "Save it as a plain SVG of shapes, or as a PNG."


def media_type(data: bytes) -> str:
    if data.startswith(_PNG):
        _check_size(*_png_size(data))
        return "image/png"
    if data.startswith(_JPEG):
        _check_size(*_jpeg_size(data))
        return "image/jpeg"
    if b"<svg" in data:
        _check_svg(data)
        return "image/svg+xml"
    raise _refusal("this is not a PNG, JPEG or SVG picture", "Save it as one of those.")


def _refusal(cause: str, remedy: str = _SVG_REMEDY) -> InputError:
    return InputError(Fault(cause, remedy=remedy))


def _check_size(width: int, height: int) -> None:
    if not all(0 < each <= SIDE_PIXELS_MAX for each in (width, height)):
        cause = f"it is {width:,} by {height:,} pixels, and a side may have {SIDE_PIXELS_MAX:,}"
        raise _refusal(cause, "Scale it down.")


def _png_size(data: bytes) -> tuple[int, int]:
    at = len(_PNG)
    while at + 12 <= len(data) and data[8:16] == b"\0\0\0\rIHDR":
        end = at + 8 + int.from_bytes(data[at : at + 4])
        if zlib.crc32(data[at + 4 : end]).to_bytes(4) != data[end : end + 4]:
            break
        if data[at + 4 : at + 8] == b"IEND":
            return struct.unpack_from(">II", data, 16)
        at = end + 4
    raise _refusal("the PNG is damaged or cut short", "Save it again.")


def _jpeg_size(data: bytes) -> tuple[int, int]:
    at = 2
    while at + 10 <= len(data) and data[at] == 0xFF:
        marker, length, _, height, width, colors = struct.unpack_from(">BHBHHB", data, at + 1)
        if marker in _JPEG_FRAMES and b"\xff\xd9" in data[at:]:
            if colors > 3:
                raise _refusal("the JPEG is in CMYK", "Save it in RGB.")
            return width, height
        at += 1 if marker == 0xFF else 2 + length
    raise _refusal("the JPEG is damaged or cut short", "Save it again.")


def _check_svg(data: bytes) -> None:
    def refuse_instruction(target: str, _: str) -> None:
        raise _refusal(f"the SVG has the instruction {target[:40]!r}")

    parser = new_parser([], _refusal)
    parser.ProcessingInstructionHandler = refuse_instruction
    try:
        parser.Parse(data, True)
        root = ElementTree.fromstring(data.decode("utf-8-sig"))
    except expat.ExpatError as error:
        raise _refusal(why_broken(error, "the SVG", with_place=True)) from None
    except (ElementTree.ParseError, UnicodeError) as error:
        raise _refusal(f"the SVG is broken: {error}") from None
    if root.tag != f"{_SVG}svg":
        raise _refusal("it does not begin with an <svg> element in SVG's namespace")
    for element in root.iter():
        if not _EDITORS_NOTES.match(element.tag):
            _check_element(element)


def _check_element(element: ElementTree.Element) -> None:
    name = element.tag.rpartition("}")[2]
    if not (element.tag.startswith(_SVG) and _DRAWING.fullmatch(name)):
        raise _refusal(f"the SVG has <{name[:40]}>, and may only have shapes and text")
    if name == "style" and _OUTSIDE.search("".join(element.itertext())):
        raise _refusal("the SVG's style refers to something outside it")
    for key, value in element.attrib.items():
        attribute = key.rpartition("}")[2].lower()
        if attribute.startswith("on"):
            raise _refusal(f"the SVG has a script in {attribute[:40]!r}")
        is_link = attribute == "base" or (attribute == "href" and not value.startswith("#"))
        if is_link or (_OUTSIDE.search(value) and not _EDITORS_NOTES.match(key)):
            raise _refusal(f"the SVG's {attribute[:40]!r} refers to something outside it")
