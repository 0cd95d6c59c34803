"""What a SWIFT statement line (:61:) and a balance say, with the liberties that banks take."""

import datetime
import re
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

from meterbook.adapters.files.feeds.bank.bank_file import short_date
from meterbook.domain.values.number import ARITHMETIC

# Some banks leave the comma out, or write a point. A point before three digits may mark thousands.
_AMOUNT = r"[0-9]{1,20}(?:,[0-9]{0,6}|\.[0-9]{0,2})?|,[0-9]{1,6}"
_LINE = re.compile(
    r"(?P<valued>[0-9]{6})(?P<booked>[0-9]{4})? *(?P<mark>[RE]?[CD])(?P<funds>[A-Z])? *"
    # Without a comma, only the letter with which a type begins shows where the amount ends.
    rf"(?P<amount>(?=[0-9]*[,.]|[0-9]+ *[NFS])(?:{_AMOUNT})) *"
    r"(?P<type>(?=NONREF|//)|[A-Z][A-Za-z0-9 ]{3}|[A-Z][A-Z0-9]{0,2}(?=//|$))(?P<references>.*)"
)
_DASH = r"(?: *-(?:\}.*)?)?"
_BALANCE = re.compile(rf"([CD]) *([0-9]{{6}}) *([A-Z]{{3}})? *(-?)({_AMOUNT}){_DASH}")
_TOTAL = re.compile(rf"([0-9]{{1,9}}) *[A-Z]{{3}} *({_AMOUNT}){_DASH}")
# A reversal moves money the other way from the entry that it takes back.
_CREDITS = ("C", "RD", "EC")
_REFERENCE_CHARACTERS = 16
_USUAL_LAG_DAYS = 7
_STATEMENT_DAYS = 31


@dataclass(frozen=True, slots=True)
class Balance:
    date: str
    currency: str
    amount: Decimal


@dataclass(slots=True)
class StatementLine:
    fault: str = ""
    date: str = ""
    value_date: str = ""
    booking_date: str = ""
    mark: str = ""
    funds_code: str = ""
    amount: Decimal | None = None
    type: str = ""
    customer_reference: str = ""
    bank_reference: str = ""
    supplement: str = ""

    @property
    def is_reversal(self) -> bool:
        return self.mark.startswith("R")

    @property
    def direction(self) -> str:
        return self.mark and ("credit" if self.mark in _CREDITS else "debit")


def balance_of(text: str) -> Balance | None:
    if not (found := _BALANCE.fullmatch(text)):
        return None
    mark, date, currency, minus, amount = found.groups("")
    number = _number(amount)
    return Balance(
        _date(date), currency, ARITHMETIC.minus(number) if minus or mark == "D" else number
    )


def total_of(text: str) -> tuple[int, Decimal] | None:
    """The count and the sum that an MT942 gives of its debits or credits."""
    found = _TOTAL.fullmatch(text)
    return (int(found[1]), _number(found[2])) if found else None


def statement_line(lines: list[str], latest_date: str) -> StatementLine:
    """`latest_date` is how far the statement has come."""
    first, *more = (line.strip() for line in lines)
    found = _LINE.match(first)
    if not found and more:
        found = _LINE.match(first + more.pop(0))
    if not found:
        return StatementLine(f"{first[:40]!r} is not a date, a mark C or D, an amount and a type")
    ours, slashes, banks = found["references"].partition("//")
    if not slashes and ours[_REFERENCE_CHARACTERS - 1 :].startswith(" "):
        # The reference is padded to its full width, and a name follows it.
        ours, more = ours[:_REFERENCE_CHARACTERS], [ours[_REFERENCE_CHARACTERS:], *more]
    entry = StatementLine(
        value_date=_date(found["valued"]),
        mark=found["mark"],
        funds_code=found["funds"] or "",
        amount=_number(found["amount"]),
        type=found["type"].strip(),
        customer_reference=_reference(ours),
        bank_reference=_reference(banks),
        supplement=" ".join(" ".join(more).split()),
    )
    if not entry.value_date:
        entry.fault = f"the value date {found['valued']!r} is not a date as YYMMDD"
    elif found["booked"] not in (None, "0000"):
        entry.booking_date = _booking_date(found["booked"], entry.value_date, latest_date)
        if not entry.booking_date:
            entry.fault = f"the entry date {found['booked']!r} is not a date as MMDD"
    entry.date = "" if entry.fault else entry.booking_date or entry.value_date
    if entry.mark.startswith("E"):
        entry.fault = "the entry is expected, not booked"
    return entry


def _number(text: str) -> Decimal:
    return Decimal(text.replace(",", "."))


def _reference(text: str) -> str:
    return "" if text.strip().upper() == "NONREF" else text.strip()


def _date(text: str) -> str:
    """Interest is reckoned in months of 30 days, so February's last may be its 29th or 30th."""
    if text[2:] in ("0229", "0230"):
        return short_date(f"{text[:2]}0229") or short_date(f"{text[:2]}0228")
    return short_date(text)


@lru_cache(1024)
def _booking_date(month_day: str, value_date: str, latest_date: str) -> str:
    """It has no year, and takes the one that puts it nearest to the value date.

    An entry may be valued many months back, so where the two are far apart the statement decides.
    """
    year = int(value_date[:4])
    dates = [_date(f"{each % 100:02}{month_day}") for each in (year, year - 1, year + 1)]
    dates = list(filter(None, dates))
    nearest = min(dates, key=lambda date: _days_between(date, value_date), default="")
    if nearest and latest_date and _days_between(nearest, value_date) > _USUAL_LAG_DAYS:
        within = (date for date in dates if _days_between(date, latest_date) <= _STATEMENT_DAYS)
        return next(within, nearest)
    return nearest


def _days_between(one: str, other: str) -> int:
    return abs((datetime.date.fromisoformat(one) - datetime.date.fromisoformat(other)).days)
