"""String functions. Positions count from 1."""

from decimal import Decimal

from meterbook.domain.rating.functions.definition import function
from meterbook.domain.rating.functions.mathematics import to_places
from meterbook.domain.rating.runtime.values import RunError, Value, to_text

_PLACES = (0, 1, 2, 3, 6)


def _written(value: Decimal, places: int | None, separator: str) -> str:
    if places is not None and places not in _PLACES:
        raise RunError(f"the number of places must be 0, 1, 2, 3 or 6, not {places}")
    number = value.normalize() if places is None else to_places(value, places)
    return format(number or abs(number), f"{separator}f")


def _cut(text: str, length: int | None) -> str:
    return text if length is None else text[: max(length, 0)]


@function("FLOAT2STRING")
def number_with_commas(value: Decimal, places: int | None = None) -> str:
    """A number as text, with commas between the thousands."""
    return _written(value, places, ",")


@function("FLOAT2STRINGNC")
def number_without_commas(value: Decimal, places: int | None = None) -> str:
    """A number as text, without commas."""
    return _written(value, places, "")


@function("STRING")
def text_with_commas(value: Value, length: int | None = None) -> str:
    """Any value as text, cut to a length. Numbers get commas between the thousands."""
    return _cut(
        _written(value, None, ",") if isinstance(value, Decimal) else to_text(value), length
    )


@function("STRINGNC")
def text_without_commas(value: Value, length: int | None = None) -> str:
    """Any value as text, cut to a length, without commas."""
    return _cut(to_text(value), length)


@function("INSTR")
def position(text: str, part: str) -> int:
    """Where a part first occurs in a text, or 0."""
    return text.find(part) + 1


@function("LEN")
def length_of(text: str) -> int:
    """The number of characters."""
    return len(text)


@function("LEFT")
def left(text: str, count: int) -> str:
    """The first characters."""
    return _cut(text, count)


@function("RIGHT")
def right(text: str, count: int) -> str:
    """The last characters."""
    return text[-count:] if count > 0 else ""


@function("MID")
def middle(text: str, start: int, length: int | None = None) -> str:
    """The characters from a position on."""
    if start < 1:
        raise RunError(f"positions count from 1, so MID cannot start at {start}")
    return _cut(text[start - 1 :], length)


@function("TRIM")
def trim(text: str) -> str:
    """The text without spaces at either end."""
    return text.strip(" ")


@function("LTRIM")
def trim_left(text: str) -> str:
    """The text without spaces at its start."""
    return text.lstrip(" ")


@function("RTRIM")
def trim_right(text: str) -> str:
    """The text without spaces at its end."""
    return text.rstrip(" ")


@function("TOLOWER")
def lower(text: str) -> str:
    """The text in lower case."""
    return text.lower()


@function("TOUPPER")
def upper(text: str) -> str:
    """The text in upper case."""
    return text.upper()
