"""The values of the language, and how one kind turns into another.

A value is a Decimal, a str, an aware datetime, a Stem, an Array, a Handle, or None for no value.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from decimal import ROUND_HALF_UP, Decimal
from enum import IntEnum
from typing import TypeAlias

from meterbook.domain.engine import versioned
from meterbook.domain.errors import MeterbookError
from meterbook.domain.rating.runtime.revenue import RevenueEntry
from meterbook.domain.values.comparisons import COMPARISONS
from meterbook.domain.values.number import ZERO, plain
from meterbook.domain.values.quantity import Quantity

_INTEGER_DIGITS_MAX = 18
_NUMERAL = re.compile(r"\s*[+-]?([0-9]{1,38}\.?[0-9]{0,38}|\.[0-9]{1,38})\s*")
_INSTANT = re.compile(
    r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d(?:\.0+)?)?(?:Z|[+-]\d\d(?::?\d\d)?)", re.ASCII
)
_DATE = re.compile(
    r"\s*(?:(?P<m>\d\d?)/(?P<d>\d\d?)/(?P<y>\d{4})|(?P<Y>\d{4})[-/](?P<M>\d\d?)[-/](?P<D>\d\d?))"
    r"(?:[ T](?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d))?)?\s*",
    re.ASCII,
)
ORDERINGS = {sign.replace("!=", "<>"): holds for sign, holds in COMPARISONS.items()}
DATE_FORMS = "Write a date as 'yyyy-mm-dd' or 'mm/dd/yyyy', with hh:mm:ss if it has a time."


class RunError(MeterbookError):
    """The cause of a run's failure. The run adds the form and the line."""


class AbortError(RunError):
    """The form said ABORT."""


class Handle:
    """A value that only functions can look into, such as a curve or a document."""

    kind = "a handle"

    @property
    def is_empty(self) -> bool:
        return False

    def with_component(self, tail: str, value: "Value") -> "Handle":
        """What the identifier holds after HANDLE.TAIL = value."""
        raise RunError(f"cannot set the component {tail} of {self.kind}")


class Stem(dict[str, "Cell"]):
    """A record: its components by their tails."""

    row: tuple[str, Mapping[str, str]] | None = None
    """The table and the row that it was read from."""
    place = ""
    """The file and the line that it was read from."""

    @classmethod
    def of(cls, **values: "Value") -> "Stem":
        return cls({tail: Cell(each, {}) for tail, each in values.items() if each is not None})

    def value(self, tail: str) -> "Value":
        return self.get(tail, EMPTY).value

    def copied(self) -> "Stem":
        other = Stem(self)
        other.row = self.row
        return other


class Array(dict[int, "Cell"]):
    pass


Value: TypeAlias = Decimal | str | datetime | Stem | Array | Handle | None
Sources: TypeAlias = Mapping[str, Quantity]


class ValueOrigin(IntEnum):
    """How an identifier came by its value. The numbers are those that HASVALUE gives."""

    NONE = 0
    LOADED = 1
    ASSIGNED = 2
    SUPPLIED = 3


@dataclass(slots=True)
class ValueHistory:
    """A value for each bill period: index 0 is this one, 1 the one before, and so on."""

    values: tuple[Value, ...]
    determinants: tuple[str, ...] = ()
    """Those whose past values the earlier ones came from."""
    sources: Sources = field(default_factory=dict)
    """What this period's value came from."""


@dataclass(slots=True)
class Cell:
    """What an identifier holds. It is never changed, only replaced."""

    value: Value
    sources: Sources
    origin: ValueOrigin = ValueOrigin.ASSIGNED
    entry: RevenueEntry | None = None
    """The revenue that the value stands for."""
    history: ValueHistory | None = None


EMPTY = Cell(None, {}, ValueOrigin.NONE)


def kind_of(value: Value) -> str:
    if isinstance(value, Handle):
        return value.kind
    if isinstance(value, str):
        return f'the text "{value[:40]}"'
    kinds = {Decimal: "a number", datetime: "a date", Stem: "a stem", Array: "an array"}
    return kinds.get(type(value), "no value")


def has_value(value: Value) -> bool:
    return value is not None and not (isinstance(value, Handle) and value.is_empty)


def to_number(value: Value) -> Decimal:
    """No value counts as 0, and text must spell a number."""
    if type(value) is Decimal:
        return value
    if value is None:
        return ZERO
    if isinstance(value, str) and (number := parse_number(value)) is not None:
        return number
    raise RunError(f"a number is needed, not {kind_of(value)}")


def parse_number(text: str) -> Decimal | None:
    return Decimal(text) if _NUMERAL.fullmatch(text) else None


def to_integer(value: Value) -> int:
    number = to_number(value)
    if number and number.adjusted() >= _INTEGER_DIGITS_MAX:
        raise RunError(f"{number:.3E} is too large for a whole number")
    return int(number.to_integral_value(ROUND_HALF_UP))


def to_text(value: Value) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, Decimal):
        return plain(value.normalize())
    if isinstance(value, datetime):
        day = f"{value.month:02}/{value.day:02}/{value.year:04}"
        return f"{day} {value:%H:%M:%S}".removesuffix(" 00:00:00")
    if value is None:
        return ""
    raise RunError(f"text is needed, not {kind_of(value)}")


def to_date(value: Value, zone: tzinfo) -> datetime:
    if isinstance(value, datetime):
        return value
    if isinstance(value, str) and (moment := parse_date(value, zone) or parse_instant(value, zone)):
        return moment
    raise RunError(f"a date is needed, not {kind_of(value)}. {DATE_FORMS}")


def to_stem(value: Value, user: str) -> Stem:
    if isinstance(value, Stem):
        return value
    raise RunError(f"{user} needs a stem, not {kind_of(value)}")


def parse_date(text: str, zone: tzinfo) -> datetime | None:
    found = _DATE.fullmatch(text)
    if not found:
        return None
    year, month, day = (int(found[part] or found[part.upper()]) for part in "ymd")
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    try:
        return datetime(year, month, day, hour, minute, second, tzinfo=zone)
    except ValueError:
        return None


@versioned
def parse_instant(text: str, zone: tzinfo) -> datetime | None:
    """A time with its UTC offset, as the zone's clocks show it."""
    if not _INSTANT.fullmatch(text := text.strip()):
        return None
    try:
        return datetime.fromisoformat(text).astimezone(zone)
    except (ValueError, OverflowError):
        return None


def shown(value: Value) -> str | None:
    """A value as a trial reports it."""
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, Stem | Array | Handle):
        return f"({kind_of(value)})"
    return None if value is None else to_text(value)


def one_of(given: str, known: Collection[str], what: str) -> str:
    if (word := given.strip().upper()) not in known:
        raise RunError(f'{what} is one of {", ".join(known)}, not "{given[:40]}"')
    return word
