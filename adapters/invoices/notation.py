"""How an invoice writes figures and dates. The machine's locale has no say."""

from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Protocol

from meterbook.domain.values.money import minor_unit, round_money
from meterbook.domain.values.number import trimmed

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_QUANTITY_PLACES_MAX = 4
_RATE_PLACES_MAX = 8
_SIGNIFICANT_DIGITS_MIN = 3


class Span(Protocol):
    @property
    def start(self) -> datetime: ...
    @property
    def end(self) -> datetime: ...


def _grouped(number: Decimal) -> str:
    return ("\N{MINUS SIGN}" if number < 0 else "") + f"{number.copy_abs():,f}"


def _shortened(number: Decimal, places: int) -> Decimal:
    """A small number keeps more places, so that it does not pass for 0."""
    places = max(places, _SIGNIFICANT_DIGITS_MIN - 1 - number.adjusted())
    short = trimmed(number)
    is_long = int(short.as_tuple().exponent) < -places
    return trimmed(short.quantize(Decimal(1).scaleb(-places))) if is_long else short


def amount(number: Decimal, currency: str) -> str:
    return _grouped(round_money(number, currency))


def rate(number: Decimal | None, currency: str) -> str:
    if number is None:
        return ""
    short = _shortened(number, _RATE_PLACES_MAX)
    return amount(short, currency) if not short % minor_unit(currency) else _grouped(short)


def quantity(
    number: Decimal | None, unit: str | None = None, places: int = _QUANTITY_PLACES_MAX
) -> str:
    if number is None:
        return ""
    return _grouped(_shortened(number, places)) + (f" {unit}" if unit else "")


def day(when: date) -> str:
    return f"{when.day} {MONTHS[when.month - 1]} {when.year}"


def moment(when: datetime) -> str:
    return day(when) if when.time() == time() else f"{day(when)} {when:%H:%M}"


def last_day(span: Span) -> date:
    return (span.end - timedelta(seconds=1)).date()


def period(span: Span) -> str:
    """Whole days are given from the first to the last, as a customer counts them."""
    if not span.start.time() == span.end.time() == time():
        return f"{day(span.start)} {span.start:%H:%M} to {day(span.end)} {span.end:%H:%M}"
    first, last = span.start.date(), last_day(span)
    return day(first) if first == last else f"{day(first)} to {day(last)}"


def days(span: Span) -> str:
    """By the wall clock, as proration counts them."""
    length = span.end.replace(tzinfo=None) - span.start.replace(tzinfo=None)
    return quantity(Decimal(length // timedelta(seconds=1)) / 86_400, places=2)


def invoices(numbers: Iterable[int]) -> str:
    *first, last = sorted(set(numbers))
    return f"invoices {', '.join(map(str, first))} and {last}" if first else f"invoice {last}"
