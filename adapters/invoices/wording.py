"""An invoice's language: the phrases of a catalogue in `words/`, and a region's notation."""

from collections.abc import Iterable, Mapping
from datetime import time
from decimal import Decimal
from functools import cache
from importlib.resources import files

import yaml
from babel import Locale, localedata

from meterbook.adapters.invoices.notation import Notation, Span, last_day
from meterbook.application.billing.invoice import Invoice
from meterbook.domain.rating.determinants import LENGTHS
from meterbook.domain.values.number import trimmed


class Wording(Notation):
    def say(self, key: str, /, **values: object) -> str:
        """The values are put in as they are: braces in them mean nothing."""
        return catalogue(self.locale.language)[key].format(**values)

    def money(self, amount: Decimal) -> str:
        return self.say("money", amount=self.amount(amount), currency=self.currency)

    def percent(self, number: Decimal) -> str:
        return self.say("percent", number=self.number(trimmed(number)))

    def measure(self, number: Decimal | None, unit: str | None) -> str:
        if number is None:
            return ""
        if unit in LENGTHS.values():
            is_one = self.locale.plural_form(trimmed(number)) == "one"
            unit = self.say(f"{unit}_{'one' if is_one else 'other'}")
        return self.quantity(number) + (f" {unit}" if unit else "")

    def marked(self, text: str, estimated: bool) -> str:
        return self.say("estimated", text=text) if estimated else text

    def period(self, span: Span) -> str:
        """Whole days are given from the first to the last, as a customer counts them."""
        if not span.start.time() == span.end.time() == time():
            start, end = (f"{self.day(each)} {each:%H:%M}" for each in (span.start, span.end))
            return self.say("time_span", start=start, end=end)
        first, last = self.day(span.start), self.day(last_day(span))
        return first if first == last else self.say("days_span", first=first, last=last)

    def invoices(self, numbers: Iterable[int]) -> str:
        *first, last = sorted(set(numbers))
        if not first:
            return self.say("one_invoice", number=last)
        return self.say("invoices", first=", ".join(map(str, first)), last=last)


def wording_of(invoice: Invoice) -> Wording:
    account, issuer = invoice.account, invoice.issuer
    language = account.language or issuer.language or "en"
    return Wording(_locale(language, account.country, issuer.country), invoice.bill.currency)


@cache
def _locale(language: str, *countries: str | None) -> Locale:
    """That of the first country for which the language has a notation."""
    known = (each for each in countries if each and localedata.exists(f"{language}_{each}"))
    return Locale(language, next(known, None))


@cache
def catalogue(language: str) -> Mapping[str, str]:
    text = files(__package__).joinpath("words", f"{language}.yaml").read_text("utf-8")
    phrases: dict[str, str] = yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
    return phrases
