"""Prices a record for its payer. It reads only through `Inputs`, so an audit can do it again."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import cached_property

from meterbook.domain.billing.agreement import Account, ServiceAgreement
from meterbook.domain.billing.charge_rating import ChargeRater, cited
from meterbook.domain.billing.customer import DEFAULT_DIVISION
from meterbook.domain.billing.rates_in_force import ContextFactory, forms_in_force
from meterbook.domain.billing.segment import RatedPart
from meterbook.domain.billing.shares import Share, combined
from meterbook.domain.billing.tally import tax_line
from meterbook.domain.definition import Configured, D
from meterbook.domain.errors import InputError, RefusedError
from meterbook.domain.metering.inputs import Inputs, definition, found_in, required
from meterbook.domain.pricing.charges import quantities_read, unrated
from meterbook.domain.pricing.price import Price
from meterbook.domain.pricing.product import Product
from meterbook.domain.pricing.search import item
from meterbook.domain.rating.contract import Line, RatingError, RatingInputs
from meterbook.domain.rating.determinants import OF_THE_PERIOD, TAX
from meterbook.domain.rating.runtime.given import GIVEN
from meterbook.domain.records import v4
from meterbook.domain.records.conformance import Reading, readings_of
from meterbook.domain.records.measuring import Characteristics, RecordMeter
from meterbook.domain.records.parts import Json
from meterbook.domain.records.ratings import completed, has_amounts, lines_given, ratings_of
from meterbook.domain.records.record import Payer, PriceUse, Pricing, RecordState
from meterbook.domain.records.record_type import RecordType
from meterbook.domain.records.specification import UsageSpecification
from meterbook.domain.records.v2 import UNSPECIFIED
from meterbook.domain.values.identity import key_fault
from meterbook.domain.values.number import ZERO, trimmed
from meterbook.domain.values.period import Period
from meterbook.domain.values.quantity import Quantity
from meterbook.domain.values.tax import TaxRate
from meterbook.domain.values.value import changed
from meterbook.domain.values.zone import local

RATED_TO = Decimal("1E-8")
"""A record's price is kept this finely, since a thousand of them may come to a cent."""
_NOT_THE_SENDERS = {*OF_THE_PERIOD, *GIVEN, "RATE_CODE", "USAGE_TYPE"}


class RecordRater:
    def __init__(self, inputs: Inputs, contexts: ContextFactory, record: RecordState) -> None:
        """Raise RefusedError unless the record is as its specification has it."""
        self._inputs, self._contexts, self._record = inputs, contexts, record
        self.usage = usage = record.usage
        self._type = name = usage.usage_type or UNSPECIFIED
        configured = inputs.aggregate(Configured, RecordType.stream(name))
        self._is_configured = configured is not None
        self.kind = (
            configured.read_as(RecordType)
            if configured
            else RecordType(id="USAGE" if key_fault(name) else name)
        )
        self.keeps_amounts = has_amounts(usage) and not record.is_rated_here
        named = usage.usage_specification
        keys = dict.fromkeys(
            e for e in (named.id if named else None, self.kind.specification) if e is not None
        )
        # Both must hold, and the type's own says what the rate form sees.
        *_, self._readings = [
            readings_of(usage, record.moment, self._specification(key)) for key in keys
        ] or [readings_of(usage, record.moment, None)]

    def _specification(self, key: str) -> UsageSpecification:
        if not key:
            raise RefusedError("its usageSpecification has neither an id nor an href")
        found = self._inputs.aggregate(UsageSpecification, UsageSpecification.stream(key))
        if not found or found.is_deleted:
            raise RefusedError(f"there is no usage specification {key[:128]!r}")
        return found

    @cached_property
    def characteristics(self) -> Characteristics:
        return Characteristics(self._readings)

    def find(self, kind: type[D], key: str) -> D | None:
        return found_in(self._inputs, kind, key)

    def share(self, payer: Payer, use: PriceUse) -> Share:
        price, product = item(self, Price, use.price), item(self, Product, payer.product)
        division = item(self, Account, payer.account).division or DEFAULT_DIVISION
        rules, read = product.rules_on(use.day, division), quantities_read(self, price)
        if price.prices_units and price.priced_quantity not in (each.name for each in rules):
            raise RefusedError(
                f"{product.id} has no rule for {price.priced_quantity}, which {price.id} prices"
            )
        version = required(self._inputs, Configured, Price.stream(price.id)).version
        meter = RecordMeter(self, self.characteristics, payer.currency, use.day)
        return meter.share(rules, read, payer.day, version)

    def lines(self, payer: Payer, use: PriceUse | None = None) -> tuple[Line, ...]:
        """Of a record that is rated by itself."""
        title = payer.description or payer.product
        try:
            if self.keeps_amounts:
                completed(self._record.attributes)
                return tuple(lines_given(self.usage, title, payer.currency))
            lines = self._at_price(payer, use) if use else self._rated(payer, title)
        except (RatingError, InputError) as error:
            raise RefusedError("; ".join(str(error).split("\n")[:10])) from None
        return taxed(lines, title, self.tax_percent(payer))

    def tax_percent(self, payer: Payer) -> Decimal:
        return ZERO if payer.is_exempt else self.kind.tax_percent

    def _at_price(self, payer: Payer, use: PriceUse) -> Sequence[Line]:
        price, product = item(self, Price, use.price), item(self, Product, payer.product)
        if price.ignore:
            return ()
        period = Period.of_days(use.day, use.day + timedelta(days=1), payer.zone)
        quantities = combined([self.share(payer, use)])
        charge = unrated(
            price, product, payer.account, payer.agreement, period, payer.zone, quantities
        )
        agreement = item(self, ServiceAgreement, payer.agreement)
        return ChargeRater(self._inputs, self._contexts, agreement, payer.currency).lines(charge)

    def _rated(self, payer: Payer, title: str) -> list[Line]:
        if not self._is_configured:
            raise RefusedError(
                f"it has no amounts, and usage_record_types has no {self._type!r} to rate it"
            )
        agreement = definition(self._inputs, ServiceAgreement, payer.agreement)
        period = second_of(self._record.moment)
        quantities, texts, doubtful = _identifiers(self._readings, payer.zone)
        given = RatingInputs(
            period,
            payer.zone,
            payer.currency,
            context=self._contexts(agreement, period, payer.zone),
            rounded_to=RATED_TO,
        )
        rates = self.kind.rates or agreement.rates
        ((form, own),) = forms_in_force(
            self._inputs, rates, period, given, agreement.rate_code, is_metered=False
        )
        # A name with no value would count as 0, and the record would go for nothing.
        lacking = dict.fromkeys(form.unset - GIVEN.keys(), "the record has no such characteristic")
        settings = {**texts, **own.settings, "USAGE_TYPE": self._type}
        rating = form.rate(
            replace(own, determinants=quantities, settings=settings, unavailable=lacking | doubtful)
        )
        if rating.warnings:
            raise RefusedError(f"the rate {own.rate} warns: {rating.warnings[0]}")
        if rating.effects or rating.saved:
            raise RefusedError(f"the rate {own.rate} saves or posts, which a record's rate cannot")
        part = RatedPart(period=period, rate=own.rate, rating=rating)
        return [
            each.model_copy(
                update={
                    "name": f"{title}: {each.name}",
                    "inputs": (),
                    "rider": cited(self._inputs, part, each, payer.zone),
                }
            )
            for each in rating.lines
        ]


def taxed(lines: Sequence[Line], title: str, percent: Decimal) -> tuple[Line, ...]:
    tax = sum((each.amount for each in lines), ZERO) * percent / 100
    return (*lines, *tax_line(title, percent, tax.quantize(RATED_TO)))


def with_amount(pricing: Pricing, amount: Decimal) -> Pricing:
    """That of a record which is priced with its period, before tax."""
    title = pricing.payer.description or pricing.payer.product
    lines = taxed([Line(name=title, amount=amount, source_line=0)], title, pricing.tax_percent)
    return changed(pricing, {"lines": lines})


def ratings_for(pricing: Pricing, at: datetime) -> Json:
    payer, lines = pricing.payer, _as_stated(pricing.lines, pricing.taxes)
    percents = (sum((each.percent for each in own), ZERO) for own in pricing.taxes)
    percent = max(percents, default=pricing.tax_percent)
    return ratings_of(lines, payer.product, payer.currency, percent, at)


def gross_of(lines: Sequence[Line], taxes: Sequence[Sequence[TaxRate]]) -> Decimal:
    return trimmed(sum((each.amount for each in _as_stated(lines, taxes)), ZERO))


def _as_stated(lines: Sequence[Line], taxes: Sequence[Sequence[TaxRate]]) -> Sequence[Line]:
    """Each line without tax, and its tax as a line."""
    found: list[Line] = []
    for line, rates in zip(lines, taxes, strict=False):
        included = sum(each.percent for each in rates if each.included)
        net = (line.amount * 100 / (100 + included)).quantize(RATED_TO)
        added = net * sum(each.percent for each in rates if not each.included) / 100
        tax = (line.amount - net + added).quantize(RATED_TO)
        found += changed(line, {"amount": net}), changed(line, {"amount": tax, "identifier": TAX})
    return found or lines


def second_of(moment: datetime) -> Period:
    start = moment.astimezone(UTC).replace(microsecond=0)
    return Period(start=start, end=start + timedelta(seconds=1))


def paying_party(usage: v4.Usage, kind: RecordType, at: datetime) -> list[v4.RelatedParty]:
    parties = [
        each for each in usage.related_party if not each.valid_for or each.valid_for.holds(at)
    ]
    for role in map(_squeezed, kind.party_roles):
        if found := [each for each in parties if _squeezed(each.role or "") == role]:
            return found
    raise RefusedError(f"it has no related party whose role is {' or '.join(kind.party_roles)}")


def _squeezed(role: str) -> str:
    return re.sub("[ _-]", "", role.lower())


def _identifiers(
    readings: Sequence[tuple[str, Reading]], zone: str
) -> tuple[list[Quantity], dict[str, str], dict[str, str]]:
    """Numbers, texts, and the names that several characteristics would share."""
    named = [(re.sub("[^A-Za-z0-9]", "_", name).upper(), value) for name, value in readings]
    counts = Counter(name for name, _ in named)
    quantities, texts = [], {}
    for name, value in named:
        if counts[name] > 1 or name in _NOT_THE_SENDERS:
            continue
        if isinstance(value, Decimal):
            quantities.append(Quantity(name=name, value=value))
        elif isinstance(value, datetime):
            is_near = 1 < value.year < 9999
            texts[name] = (
                f"{local(value, zone):%Y-%m-%d %H:%M:%S}" if is_near else value.isoformat()
            )
        else:
            texts[name] = value
    twice = (name for name, count in counts.items() if count > 1 and name not in _NOT_THE_SENDERS)
    return (
        quantities,
        texts,
        dict.fromkeys(twice, "the record has several characteristics of that name"),
    )
