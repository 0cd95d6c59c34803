"""OFX's dates, times and amounts."""

import re
from decimal import Decimal

from meterbook.adapters.files.feeds.bank.bank_file import iso_date
from meterbook.adapters.files.feeds.bank.booking_times import iso_booking_time

_DATE = re.compile(r"([0-9]{4})-?([0-9]{2})-?([0-9]{2})(?:[0-9]{2}){0,3}(?:[0-9]{3})?(?![0-9])")
_TIME = re.compile(
    r"[0-9]{8}([0-9]{2})([0-9]{2})([0-9]{2})?(?:[.:]([0-9]{1,6}))? *"
    r"\[ *([+-]?)([0-9]{1,2})(?:\.([0-9]{1,2}))? *(?::[^\]]*)?\]"
)
# Servers write India's offset as 5.5 and as 5.30.
_MINUTES = {"": "00", "5": "30", "3": "30", "75": "45", "45": "45"}
_PLAIN = re.compile(r"([0-9]{0,20})(?:[.,]([0-9]{0,17}))?")
_GROUPED = re.compile(
    r"([0-9]{1,3}([., '])[0-9]{3}(?:\2[0-9]{3}){0,5})(?:(?!\2)[.,]([0-9]{1,17}))?"
)
_EITHER = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")


def date_of(text: str) -> str:
    """The date as written, or nothing."""
    found = _DATE.match(text)
    return iso_date("-".join(found.groups())) if found else ""


def time_of(text: str) -> str:
    """The time with its offset, if it has one and is no stand-in."""
    if not (found := _TIME.fullmatch(text)):
        return ""
    hour, minute, second, fraction, sign, hours, part = found.groups("")
    if not (minutes := _MINUTES.get(part.rstrip("0"))):
        return ""
    clock = f"{hour}:{minute}:{second or '00'}.{fraction or 0}"
    return iso_booking_time(f"{date_of(text)}T{clock}{sign or '+'}{hours.zfill(2)}:{minutes}")


def amount_of(text: str, decimal_mark: str | None) -> Decimal | None:
    """OFX has a point or a comma before decimals, and no mark of thousands, though banks add one.

    So 1,250 is nothing without a `decimal_mark`. 1.250 is as OFX has it, unless that is a comma.
    """
    sign, digits = (text[0], text[1:].lstrip()) if text.startswith(("+", "-")) else ("", text)
    either = _EITHER.fullmatch(digits)
    if either and either[1] == "," and not decimal_mark:
        return None
    is_grouped = either and either[1] != (decimal_mark or ".")
    if not is_grouped and (found := _PLAIN.fullmatch(digits)) and any(found.groups()):
        return Decimal(f"{sign}0{found[1]}.{found[2] or ''}")
    if found := _GROUPED.fullmatch(digits):
        return Decimal(f"{sign}{found[1].replace(found[2], '')}.{found[3] or ''}")
    return None


def is_doubtful(amount: str) -> bool:
    """Whether only a decimal mark would settle an amount."""
    return bool(_EITHER.fullmatch(amount.lstrip("+- ")))
