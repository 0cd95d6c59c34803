"""What a minimum, a maximum or a discount asks of an account for one period."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date, time, timedelta
from decimal import Decimal
from typing import NamedTuple

from meterbook.domain.billing.agreement import Account, ServiceAgreement
from meterbook.domain.billing.charge_rating import FEE
from meterbook.domain.errors import RefusedError
from meterbook.domain.pricing.price import PostProcessingPrice
from meterbook.domain.pricing.product import Product
from meterbook.domain.pricing.search import (
    Found,
    PriceFinder,
    PriceIndex,
    item,
    schedule_named,
    timeline,
)
from meterbook.domain.pricing.shorthand import bounded
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import ARITHMETIC, ZERO, plain, trimmed
from meterbook.domain.values.tax import TaxedPart
from meterbook.domain.values.value import changed

Span = tuple[date, date]
"""From one day up to another."""
PRORATED = ("DAYS_IN_FORCE", "DAYS_IN_PERIOD")
_DAY = timedelta(days=1)


class Cost(NamedTuple):
    """Something that an account is charged, before tax."""

    agreement: str
    product: str | None
    """None for a period of service."""
    span: Span
    """A period of service is spread over its days. A charge counts on its last one."""
    amount: Decimal
    legs: int = 0
    rank: int | None = None
    """Of the post-processing price that made it."""
    segment: str | None = None


class Commitment(NamedTuple):
    """An account's post-processing price for one product and period."""

    price: PostProcessingPrice
    span: Span
    agreement: str
    served: Sequence[Span]
    """The days of the period on which the account has its contract."""
    prices: Sequence[Found[PostProcessingPrice]]

    def counts(self, cost: Cost) -> bool:
        price = self.price
        if price.applies_to and cost.product not in price.applies_to:
            return False
        return cost.rank is None or (cost.product != price.product and cost.rank < price.rank)

    def charged(self, costs: Iterable[Cost], currency: str) -> tuple[Decimal, int]:
        """The amount and the legs that it goes by."""
        amount, legs = round_money(ZERO, currency), 0
        for each in filter(self.counts, costs):
            if days := days_within([each.span], self.span):
                amount += round_money(each.amount * days / _days(each.span), currency)
                legs += each.legs
        return amount, legs

    def taxes(
        self, costs: Iterable[Cost], parts: Callable[[str], Iterable[TaxedPart]]
    ) -> tuple[TaxedPart, ...]:
        """Those that its costs bear. `parts` gives those of a segment."""
        found: dict[TaxedPart, Decimal] = {}
        for each in filter(self.counts, costs):
            if each.segment and (days := days_within([each.span], self.span)):
                for part in parts(each.segment):
                    amount = round(part.amount * days / _days(each.span), 6)
                    key = changed(part, {"amount": ZERO})
                    found[key] = found.get(key, ZERO) + amount
        own = sorted(found.items(), key=lambda pair: [(e.name, e.percent) for e in pair[0].taxes])
        return tuple(changed(part, {"amount": trimmed(amount)}) for part, amount in own)

    def quantities(self, amount: Decimal, legs: int) -> dict[str, Decimal]:
        found = {"CHARGES": amount, "COUNT": Decimal(legs)}
        if self.price.prorate:
            days = sum(days for _, days in self._by_price()), _days(self.span)
            found.update(zip(PRORATED, map(Decimal, days), strict=True))
        return found

    @property
    def form(self) -> str | None:
        price = self.price
        if price.rate:
            return None
        kept = ARITHMETIC.subtract(100, price.discount or ZERO).scaleb(-2, ARITHMETIC)
        cost = f"CHARGES * {plain(kept)}" if price.discount else "CHARGES"
        if not price.prorate:
            return f"${FEE} = {bounded(cost, price.minimum, price.maximum)} - CHARGES;"
        prices, served = list(self._by_price()), days_within(self.served, self.span)
        off = sum((ARITHMETIC.multiply(e.discount or ZERO, days) for e, days in prices), ZERO)
        if off != (price.discount or ZERO) * served:
            cost = f"CHARGES * (1 - {plain(off)} / {100 * served})"
        lows = [f"{plain(e.minimum)} * {days}" for e, days in prices if e.minimum is not None]
        highs = [f"{plain(e.maximum)} * {days}" for e, days in prices if e.maximum is not None]
        if lows:
            cost = f"MAX({cost}, ({' + '.join(lows)}) / DAYS_IN_PERIOD)"
        if len(highs) == len(prices):
            cost = f"MIN({cost}, ({' + '.join(highs)}) / DAYS_IN_PERIOD)"
        return f"${FEE} = {cost} - CHARGES;"

    def _by_price(self) -> Iterator[tuple[PostProcessingPrice, int]]:
        for each in self.prices:
            if each.price and (days := days_within(self.served, (each.since, each.until))):
                yield each.price, days


def _days(span: Span) -> int:
    return (span[1] - span[0]).days


def days_within(spans: Iterable[Span], whole: Span) -> int:
    """A day that several of the spans hold counts once."""
    count, (reached, end) = 0, whole
    for first, until in sorted(spans):
        count += max((min(until, end) - max(first, reached)).days, 0)
        reached = max(reached, until)
    return count


def span_of(agreement: ServiceAgreement) -> Span:
    start, end = agreement.start, agreement.end
    last = end and end.date() + (_DAY if end.time() != time() else timedelta())
    return start.date() if start else date.min, last or date.max


def is_active(agreement: ServiceAgreement) -> bool:
    return agreement.status not in ("inactive", "canceled")


def commitments(
    catalog: PriceIndex,
    account: Account,
    agreements: Collection[ServiceAgreement],
    spans: Sequence[Span],
    charged: Collection[str],
) -> Iterator[Commitment]:
    """For every period that meets one of some spans.

    Without a contract for the product, the agreements in `charged` stand in.
    """
    for key, schedule in sorted(
        {(e.product, e.schedule) for e in prices_offered(catalog, account, spans)}
    ):
        product = item(catalog, Product, key)
        own = [
            each for each in agreements if is_active(each) and each.type == product.contract_type
        ]
        others = [each for each in agreements if each.id in charged and each.status != "canceled"]
        for span in schedule_named(catalog, schedule).periods_in(spans):
            contracts = _in_force(own, span) or _in_force(others, span)
            found = _commitment(catalog, account, product, span, contracts) if contracts else None
            if found and found.price.schedule == schedule:
                yield found


def prices_offered(
    catalog: PriceIndex, account: Account, spans: Sequence[Span]
) -> list[PostProcessingPrice]:
    """Those that the search may come to in some spans."""
    found: list[PostProcessingPrice] = []
    day, end = min(first for first, _ in spans), max(end for _, end in spans)
    while day < end:
        search = PriceFinder(catalog, account, day)
        with suppress(RefusedError):
            found += (
                e for one in search.holders() for e in catalog.held_by(PostProcessingPrice, one)
            )
        day = search.until
    return found


def _in_force(agreements: Iterable[ServiceAgreement], span: Span) -> list[ServiceAgreement]:
    return [each for each in agreements if days_within([span_of(each)], span)]


def _commitment(
    catalog: PriceIndex,
    account: Account,
    product: Product,
    span: Span,
    contracts: Sequence[ServiceAgreement],
) -> Commitment | None:
    """At the price of the last day of service. One that is prorated may have ended before."""
    served = [(max(first, span[0]), min(end, span[1])) for first, end in map(span_of, contracts)]
    end = max(end for _, end in served)
    prices = list(timeline(catalog, account, PostProcessingPrice, product.id, {}, span[0], end))
    prorated = (
        each.price
        for each in reversed(prices)
        if each.price and each.price.prorate and days_within(served, (each.since, each.until))
    )
    price = prices[-1].price or next(prorated, None)
    if not (price and product.holds_on(end - _DAY)):
        return None
    last = next(each for each, own in zip(contracts, served, strict=True) if own[1] == end)
    prices = [each for each in prices if each.price and each.price.schedule == price.schedule]
    prices = [each._replace(until=min(each.until, span[1])) for each in prices]
    return Commitment(price, span, last.id, served, prices)


def pooled(own: Sequence[Commitment]) -> Commitment:
    """The pool is served on any day on which one of its accounts is."""
    longest = max(own, key=lambda each: max(end for _, end in each.served))
    return longest._replace(served=[span for each in own for span in each.served])


def pool_weights(charged: Sequence[Decimal], own: Sequence[Commitment]) -> list[Decimal]:
    """Accounts share by what they were charged; if that is nothing, by their days."""
    weights = [max(each, ZERO) for each in charged]
    return weights if any(weights) else [Decimal(days_within(e.served, e.span)) for e in own]
