"""What every bank format's reader is given, and what it hands back."""

import datetime
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from hashlib import blake2b

from meterbook.domain.errors import Fault, InputError
from meterbook.domain.feeds.header import Header
from meterbook.domain.feeds.source import FeedLayout
from meterbook.domain.values.identity import digest

DISCREPANCIES_MAX = 20
WARNINGS_MAX = 20
TEXT_CHARACTERS_MAX = 1000
SEND_AGAIN = "Ask the sender for the file again."

ENTRY_FIELDS = (
    *("id", "date", "account", "type", "amount", "direction", "currency", "volume"),
    "fault",
)
BankEntry = tuple[int | str, ...]
"""A line, a statement's number, the text of each of `ENTRY_FIELDS`, then of each attribute.

Entries of one statement that have the same id are different transactions, and get numbered.
"""

_CENTURY_PIVOT = 70
_SIGNIFICANT_DIGIT = re.compile("[1-9]")


@dataclass
class BankFile:
    """One file, while it is being read."""

    name: str
    layout: FeedLayout
    member: str = ""
    """The file of an archive that is being read."""
    members_begun: int = 0
    characters: int = 0
    """How much of the text has been read."""
    count: int | None = None
    amount: Decimal | None = None
    _date: datetime.date | None = None
    _first_id: str | None = None
    _later_ids: str = ""
    _discrepancies: list[str] = field(default_factory=list)
    _warnings: dict[str, str] = field(default_factory=dict)

    @property
    def place(self) -> str:
        return f"{self.name}, {self.member}" if self.member else self.name

    def refusal(self, cause: str, line: int | None = None, remedy: str = "") -> InputError:
        return InputError(Fault(cause, self.place, line, remedy=remedy))

    def warn(self, cause: str, line: int | None = None, remedy: str = "") -> None:
        """Note something, at the first line that shows it."""
        if cause not in self._warnings and len(self._warnings) < WARNINGS_MAX:
            self._warnings[cause] = str(Fault(cause, self.place, line, remedy=remedy))

    def disagree(self, line: int, what: str, stated: object, found: object) -> None:
        if len(self._discrepancies) < DISCREPANCIES_MAX:
            shown = str(stated)[:40] or "blank"
            cause = f"{what} is {shown}, but the records give {found}"
            self._discrepancies.append(str(Fault(cause, self.member, line)))

    def check_places(self, places: int | None, line: int | None = None) -> None:
        """Refuse a layout that expects amounts on another scale than the format gives them."""
        if self.layout.implied_decimals not in (0, places):
            own = "their own decimal point" if places is None else f"{places} implied decimals"
            cause = f"implied_decimals is {self.layout.implied_decimals}, but amounts have {own}"
            raise self.refusal(cause, line, "Remove the setting.")

    def identify(self, date: str, *parts: str) -> None:
        """Take in a file header. Files that were joined are known by all of theirs."""
        external_id = "/".join(parts)
        if self._first_id is None:
            self._date = datetime.date.fromisoformat(date) if date else None
            self._first_id = external_id
        else:
            self._later_ids = "+" + digest(self._later_ids, date, external_id)

    @property
    def header(self) -> Header:
        return Header(
            date=self._date,
            external_id=self._first_id + self._later_ids if self._first_id else None,
            count=self.count,
            amount=self.amount,
            discrepancies=tuple(self._discrepancies),
        )

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings.values())


TextPieces = Callable[[BankFile], Iterator[str]]
"""Gives a file's text in pieces, from its start at each call."""
Texts = Sequence[TextPieces]
"""A feed's one file, or those of its archive."""


def entry_id(date: str, *natural_key: str) -> str:
    """Charged ids are kept for good, so a change to this or to a key would charge twice.

    Blanks do not count, since padding and wrapping differ between copies of a file.
    """
    key = "".join("\0".join((date, *natural_key)).split())
    day = date.replace("-", "") or "undated"
    return f"{day}-{blake2b(key.encode(errors='replace'), digest_size=12).hexdigest()}"


def ascii_only(text: str) -> str:
    """What every code page agrees on, so that naming the right one changes no id."""
    return text.encode("ascii", "ignore").decode()


def is_reference(text: str) -> bool:
    """Whether a bank's reference names a transaction, unlike NONREF, 0 or a line's number."""
    significant = text.lstrip("0")
    return len(significant) > 4 and bool(_SIGNIFICANT_DIGIT.search(significant))


def is_digits(text: str) -> bool:
    return text.isdigit() and text.isascii()


def short_date(text: str) -> str:
    """YYMMDD as an ISO date, or nothing if it is not a date."""
    if len(text) != 6 or not is_digits(text):
        return ""
    century = "20" if int(text[:2]) < _CENTURY_PIVOT else "19"
    return iso_date(f"{century}{text[:2]}-{text[2:4]}-{text[4:]}")


@lru_cache(1024)
def iso_date(text: str) -> str:
    """The date with which an ISO date or time begins, as written, or nothing."""
    try:
        day = datetime.date.fromisoformat(text[:10]).isoformat()
    except ValueError:
        return ""
    return day if day == text[:10] and text[10:11] in "T Z+-" else ""


def with_point(units: int, places: int) -> str:
    """A count of minor units as a decimal."""
    if not places:
        return str(units)
    digits = str(abs(units)).zfill(places + 1)
    return f"{'-' if units < 0 else ''}{digits[:-places]}.{digits[-places:]}"
