"""What the lines above a statement's headings say of all its rows."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise, zip_longest

from meterbook.adapters.files.feeds.words import meanings
from meterbook.adapters.files.tables.spelling import is_date

Lines = Sequence[Sequence[str]]

_IBAN = re.compile(
    r"\b[A-Z]{2}[0-9]{2}(?:(?=[A-Z]*[0-9]{6})[A-Z0-9]{11,30}"
    r"| [A-Z0-9]{4}(?: (?=[A-Z]{0,3}[0-9])[A-Z0-9]{4}){1,6}"
    r"(?: [A-Z]?[0-9]{1,3}| [0-9]{0,2}[A-Z])?)\b"
)
_NUMBER = re.compile(r"(?<![\w*])[A-Z]{0,4}[0-9*xX][0-9A-Z*x]*(?:[-./ ][0-9*xX]+[A-Z]?\b)*")
_SUM = re.compile(r"[.,][0-9]{2}(?![0-9A-Z.])")
_LABEL_FIRST = re.compile(r"([^0-9:]+?)\s*(?::\s*|\s(?=[A-Z]{0,4}[0-9*]))(.+)")
_LABELS = {"own_account", "account", "account_label"}
_IDENTIFIER_CHARACTERS_MIN = 4
_CELL_CHARACTERS_MAX = 200


def accounts_in(lines: Lines) -> list[str]:
    """The IBANs, or else the numbers that are labelled as an account's."""
    pairs = list(_labelled(lines))
    others = {value for label, value in pairs if "other_account" in meanings(label)}
    cells = (cell for line in lines for cell in line if not any(each in cell for each in others))
    if ibans := [iban.replace(" ", "") for cell in cells for iban in _IBAN.findall(cell)]:
        return list(dict.fromkeys(ibans))
    values = (value for label, value in pairs if meanings(label) & _LABELS)
    return list(dict.fromkeys(filter(None, map(_number_in, values))))


def currency_of(lines: Lines) -> str | None:
    codes = {
        value
        for label, value in _labelled(lines)
        if meanings(label) & {"currency", "booked_currency"} and re.fullmatch("[A-Z]{3}", value)
    }
    return codes.pop() if len(codes) == 1 else None


def _labelled(lines: Lines) -> Iterator[tuple[str, str]]:
    """A value follows its label in the same cell or the next, or stands under a row of labels."""
    for line, below in zip_longest(lines, lines[1:], fillvalue=()):
        cells = [cell[:_CELL_CHARACTERS_MAX] for cell in line if cell]
        yield from pairwise(cells)
        yield from ((own[1], own[2]) for cell in cells if (own := _LABEL_FIRST.fullmatch(cell)))
        if not re.search("[0-9]", "".join(cells)):
            yield from zip(line, below, strict=False)


def _number_in(value: str) -> str | None:
    if is_date(value) or _SUM.search(value):
        return None
    found = [
        number.replace(" ", "")
        for number in _NUMBER.findall(value[:_CELL_CHARACTERS_MAX])
        if len(re.findall("[0-9]", number)) >= _IDENTIFIER_CHARACTERS_MIN
    ]
    return found[0] if len(found) == 1 else None
