"""The terms of a charge at a product's price, and what keeps one from changing."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal

from meterbook.domain.billing.charge import IN_FORCE, BillableCharge
from meterbook.domain.billing.particulars import Basis, Particulars, Terms, as_quantities
from meterbook.domain.billing.shares import Share, combined
from meterbook.domain.errors import RefusedError
from meterbook.domain.pricing.price import Price
from meterbook.domain.pricing.product import Product
from meterbook.domain.pricing.search import Finder, item
from meterbook.domain.rating.contract import Line
from meterbook.domain.rating.form import compile_form
from meterbook.domain.rating.rate import Rate
from meterbook.domain.values.period import Period
from meterbook.domain.values.value import changed

Rater = Callable[[Particulars, str], Sequence[Line]]
"""Rates a charge in a currency ahead of billing, or raises RefusedError."""


def unrated(
    price: Price,
    product: Product,
    account: str,
    agreement: str,
    period: Period,
    zone: str,
    quantities: Mapping[str, Decimal],
) -> Particulars:
    return Particulars(
        account=account,
        agreement=agreement,
        product=product.id,
        description=product.description,
        period=period,
        zone=zone,
        count=1,
        amount=None,
        quantities=as_quantities(quantities),
        rate=price.rate,
        form=price.form,
    )


def terms_of(price: Price, description: str | None, zone: str, currency: str) -> Terms:
    own = {"rate": price.rate, "form": price.form, "pool": price.customer if price.pooled else None}
    return Terms(description=description, zone=zone, currency=currency, **own)


def carried_on(terms: Terms, basis: Basis, before: Sequence[Share]) -> Terms:
    """With the quantities of earlier charges, where its amount rests on them."""
    if not (before and basis.is_cumulative):
        return terms
    return changed(terms, {"earlier": combined(before)})


def require_like_quantities(terms: Terms, shares: Sequence[Share]) -> None:
    """Legs that were measured under other rules must not count as 0."""
    measured = [set(combined([each])) for each in shares] + [set(terms.earlier)] * bool(
        terms.earlier
    )
    uneven = {name for own in measured for name in own if not all(name in e for e in measured)}
    if name := min((each for each in uneven if each in (terms.form or each)), default=None):
        raise RefusedError(
            f"only some legs of its period have the quantity {name}. "
            "Disaggregate the period, or give the price a new id."
        )


def holding(
    every: Iterable[Sequence[BillableCharge]], fits: Callable[[Share], bool]
) -> Iterator[tuple[BillableCharge, str | None]]:
    """Of some series, each charge in force that has such a share, and its blocking bill."""
    for series in every:
        for each in series:
            if each.state.status in IN_FORCE and any(map(fits, each.state.shares)):
                yield each, blocking_bill(series, each)


def blocking_bill(series: Sequence[BillableCharge], charge: BillableCharge) -> str | None:
    """The complete bill that holds a charge, or a later one whose amount rests on it."""
    is_cumulative = charge.state.basis is not None and charge.state.basis.is_cumulative
    holders = series[series.index(charge) :] if is_cumulative else [charge]
    return next((each.state.bill for each in holders if each.state.bill), None)


def quantities_read(catalog: Finder, price: Price) -> set[str]:
    if not price.rate:
        return {price.priced_quantity} if price.prices_units else set()
    rate = item(catalog, Rate, price.rate)
    forms = (compile_form(each.source, rate.title) for each in rate.versions)
    return {name for each in forms for name in each.unset} | {price.quantity or ""}
