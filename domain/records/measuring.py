"""Works out a record's service quantities, by its product's rules, as those of a feed's leg are."""

import re
from collections.abc import Collection, Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from meterbook.domain.billing.shares import OF_RECORDS, Share
from meterbook.domain.errors import RefusedError
from meterbook.domain.pricing.product import MONEY, QuantityRule
from meterbook.domain.pricing.search import Finder, exchange_rate
from meterbook.domain.records.conformance import Reading
from meterbook.domain.values.identity import attribute_name
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import plain, trimmed

_WHOLE_DIGITS_MAX = 15
_PLAIN_NUMBER = re.compile(r"[+-]?(?:[0-9]{1,38}(?:\.[0-9]{0,38})?|\.[0-9]{1,38})")


class Characteristics:
    """A record's values, under the names that rules give to a transaction's columns."""

    def __init__(self, readings: Iterable[tuple[str, Reading]]) -> None:
        self._values: dict[str, list[Reading]] = {}
        for name, value in readings:
            self._values.setdefault(attribute_name(name), []).append(value)

    def get(self, name: str) -> Reading | None:
        found = self._values.get(name, ())
        if found[1:]:
            raise RefusedError(f"it has several characteristics called {name}")
        return found[0] if found else None

    def text(self, name: str) -> str | None:
        found = self.get(name)
        if isinstance(found, Decimal):
            return plain(trimmed(found))
        return found.isoformat() if isinstance(found, datetime) else found or None

    def number(self, name: str) -> Decimal:
        found = self.get(name)
        if found is None:
            raise RefusedError(f"it has no characteristic {name}")
        if isinstance(found, str) and _PLAIN_NUMBER.fullmatch(found):
            found = Decimal(found)
        if not isinstance(found, Decimal):
            raise RefusedError(f"its {name} is {str(found)[:40]!r}, which is not a number")
        if found and found.adjusted() >= _WHOLE_DIGITS_MAX:
            raise RefusedError(f"its {name} has over {_WHOLE_DIGITS_MAX} digits before the point")
        return trimmed(found)


class RecordMeter(NamedTuple):
    catalog: Finder
    given: Characteristics
    currency: str
    day: date
    """The processing date."""

    def share(
        self, rules: Sequence[QuantityRule], read: Collection[str], dated: date, version: int
    ) -> Share:
        """`read` are the quantities that its price reads. Only those need their characteristics."""
        quantities, members = {}, {}
        for rule in rules:
            if rule.name not in read and not self._has(rule):
                continue
            if rule.function in ("count", "sum"):
                quantities[rule.key] = self._value(rule.of)
            elif rule.function != "distinct":
                members[rule.key] = {plain(self._value(rule.of)): 1}
            elif text := self.given.text(rule.of or ""):
                members[rule.key] = {text: 1}
            else:
                raise RefusedError(f"it has no characteristic {rule.of} to count")
        return Share(
            feed=OF_RECORDS[0],
            cycle=OF_RECORDS[1],
            price_version=version,
            count=1,
            portions=1,
            first=dated,
            last=dated,
            quantities=quantities,
            members=members,
        )

    def _has(self, rule: QuantityRule) -> bool:
        name = "amount" if rule.of in MONEY else rule.of
        return name in (None, "volume") or self.given.get(name or "") is not None

    def _value(self, of: str | None) -> Decimal:
        if of is None or (of == "volume" and self.given.get(of) is None):
            return Decimal(1)
        if of not in MONEY:
            return self.given.number(of)
        amount, paid_in = self.given.number("amount"), self.given.text("currency") or self.currency
        if paid_in.upper() != self.currency:
            rate = exchange_rate(self.catalog, paid_in.upper()[:40], self.currency, self.day)
            amount = round_money(amount * rate.numerator / rate.denominator, self.currency)
        return abs(amount) if of == "amount" else amount
