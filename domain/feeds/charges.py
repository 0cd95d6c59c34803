"""What a charge for transactions comes to, from its shares; and what keeps one from changing."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import timedelta
from decimal import Decimal
from functools import lru_cache

from meterbook.domain.billing.charge import Basis, BillableCharge, Particulars, Share
from meterbook.domain.feeds.price import PostProcessingPrice, Price
from meterbook.domain.feeds.product import Product
from meterbook.domain.rating.contract import Line
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import ZERO
from meterbook.domain.values.period import Period
from meterbook.domain.values.quantity import Quantity

Rater = Callable[[Particulars, str], Sequence[Line]]
"""Rates a charge in a currency ahead of billing, or raises RefusedError."""

_COMBINE: Mapping[str, Callable[[list[Decimal]], Decimal]] = {
    "": lambda values: sum(values, ZERO),
    "max": max,
    "min": min,
}


def as_quantities(values: Mapping[str, Decimal]) -> tuple[Quantity, ...]:
    return tuple([_quantity(name, value, str(value)) for name, value in values.items()])


@lru_cache(maxsize=4096)
def _quantity(name: str, value: Decimal, _written: str) -> Quantity:
    return Quantity(name=name, value=value)


_period = lru_cache(maxsize=4096)(Period.of_days)


def unrated(
    price: Price | PostProcessingPrice,
    product: Product,
    account: str,
    agreement: str,
    period: Period,
    zone: str,
    count: int,
    quantities: Mapping[str, Decimal],
    earlier: Mapping[str, Decimal] | None = None,
) -> Particulars:
    return Particulars(
        account=account,
        agreement=agreement,
        product=product.id,
        description=product.description,
        period=period,
        zone=zone,
        count=count,
        amount=None,
        quantities=as_quantities(quantities),
        rate=price.rate,
        form=price.form,
        earlier=as_quantities(earlier) if earlier else (),
    )


def gathered(
    basis: Basis,
    shares: Sequence[Share],
    before: Sequence[Share],
    price: Price,
    product: Product,
    zone: str,
) -> Particulars:
    """`before` are the shares of the series' earlier charges, whose tiers it carries on."""
    earlier = combined(before) if before and basis.is_cumulative else {}
    added = combined([*before, *shares] if earlier else shares)
    if earlier:
        added = {name: value - earlier.get(name, ZERO) for name, value in added.items()}
    start, end = basis.start, basis.end
    if not basis.aggregate:
        start, end = min(e.first for e in shares), max(e.last for e in shares) + timedelta(days=1)
    period, count = _period(start, end, zone), sum(each.count for each in shares)
    return unrated(
        price, product, basis.account, basis.agreement, period, zone, count, added, earlier
    )


def priced(
    charge: Particulars, basis: Basis, shares: Sequence[Share], currency: str, rate: Rater
) -> Particulars:
    if basis.rating == "none":
        return charge
    if basis.rating == "AGTR":
        lines = rate(charge, currency)
    elif basis.aggregate:
        lines = _accumulated(shares, currency)
    else:
        lines = [line for share in shares for line in share.lines]
    amount = round_money(sum([each.amount for each in lines], ZERO), currency)
    return charge.model_copy(
        update={"amount": amount, "lines": tuple(lines) if basis.aggregate else ()}
    )


def combined(shares: Sequence[Share]) -> dict[str, Decimal]:
    if len(shares) == 1 and ":" not in "".join(shares[0].quantities):
        return shares[0].quantities
    values: dict[str, list[Decimal]] = {}
    functions: dict[str, str] = {}
    for share in shares:
        for key, value in share.quantities.items():
            function, _, name = key.rpartition(":")
            values.setdefault(name, []).append(value)
            functions[name] = function
    return {name: _COMBINE[functions[name]](values[name]) for name in sorted(values)}


def _accumulated(shares: Iterable[Share], currency: str) -> list[Line]:
    """Pass-through lines: one for each revenue identifier, description and group."""
    found: dict[tuple[str, str], Line] = {}
    for line in (line for share in shares for line in share.lines):
        key = line.name, line.identifier or ""
        sums: dict[str, Decimal | None] = {"amount": round_money(line.amount, currency)}
        if known := found.get(key):
            sums = {
                "amount": round_money(known.amount + line.amount, currency),
                "quantity": (known.quantity or ZERO) + (line.quantity or ZERO),
                "rate": line.rate if known.rate == line.rate else None,
            }
        found[key] = line.model_copy(update=sums)
    return sorted(found.values(), key=lambda line: (line.source_line, line.name))


def blocking_bill(series: Sequence[BillableCharge], charge: BillableCharge) -> str | None:
    """The complete bill that holds a charge, or a later one whose amount rests on it."""
    is_cumulative = charge.state.basis is not None and charge.state.basis.is_cumulative
    holders = series[series.index(charge) :] if is_cumulative else [charge]
    return next((each.state.bill for each in holders if each.state.bill), None)
