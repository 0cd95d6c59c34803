"""How an invoice writes figures and dates. The machine's locale has no say."""

from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Protocol

from babel import Locale
from babel.dates import format_date, format_skeleton
from babel.numbers import format_decimal

from meterbook.domain.values.money import minor_unit, round_money
from meterbook.domain.values.number import trimmed

_QUANTITY_PLACES_MAX = 4
_RATE_PLACES_MAX = 8
_SIGNIFICANT_DIGITS_MIN = 3


class Span(Protocol):
    @property
    def start(self) -> datetime: ...
    @property
    def end(self) -> datetime: ...


class Notation:
    def __init__(self, locale: Locale, currency: str) -> None:
        self.locale, self.currency = locale, currency
        self.is_plain_english = str(locale) == "en"
        """It is of no country, and puts the day first."""
        self._whole_pattern = locale.decimal_formats[None].pattern.partition(".")[0]

    def number(self, number: Decimal) -> str:
        """With just the places that it has: Babel would round half to even."""
        places = max(-int(number.as_tuple().exponent), 0)
        pattern = self._whole_pattern + ("." + "0" * places if places else "")
        digits = format_decimal(number.copy_abs(), pattern, self.locale)
        return ("\N{MINUS SIGN}" if number < 0 else "") + digits

    def amount(self, number: Decimal) -> str:
        return self.number(round_money(number, self.currency))

    def rate(self, number: Decimal | None) -> str:
        if number is None:
            return ""
        short = _shortened(number, _RATE_PLACES_MAX)
        return self.number(short) if short % minor_unit(self.currency) else self.amount(short)

    def quantity(self, number: Decimal, places: int = _QUANTITY_PLACES_MAX) -> str:
        return self.number(_shortened(number, places))

    def day(self, when: date) -> str:
        if self.locale.language == "fr" and when.day == 1:
            return format_date(when, "d'er' MMM y", self.locale)
        return format_date(when, "d MMM y" if self.is_plain_english else "medium", self.locale)

    def day_of_year(self, when: date) -> str:
        if self.is_plain_english:
            return format_date(when, "d MMM", self.locale)
        return format_skeleton("Md", datetime.combine(when, time()), locale=self.locale)

    def month(self, when: date) -> str:
        return format_date(when, "LLL", self.locale)

    def moment(self, when: datetime) -> str:
        return self.day(when) if when.time() == time() else f"{self.day(when)} {when:%H:%M}"

    def days(self, span: Span) -> str:
        return self.quantity(days_in(span), places=2)


def _shortened(number: Decimal, places: int) -> Decimal:
    """A small number keeps more places, so that it does not pass for 0."""
    places = max(places, _SIGNIFICANT_DIGITS_MIN - 1 - number.adjusted())
    short = trimmed(number)
    is_long = int(short.as_tuple().exponent) < -places
    return trimmed(short.quantize(Decimal(1).scaleb(-places))) if is_long else short


def last_day(span: Span) -> date:
    return (span.end - timedelta(seconds=1)).date()


def days_in(span: Span) -> Decimal:
    """By the wall clock, as proration counts them."""
    length = span.end.replace(tzinfo=None) - span.start.replace(tzinfo=None)
    return Decimal(length // timedelta(seconds=1)) / 86_400
