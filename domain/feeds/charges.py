"""The terms of a charge for transactions, and what keeps one from changing."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal

from meterbook.domain.billing.charge import IN_FORCE, BillableCharge
from meterbook.domain.billing.particulars import (
    Basis,
    Particulars,
    Share,
    Terms,
    as_quantities,
    combined,
)
from meterbook.domain.errors import RefusedError
from meterbook.domain.feeds.price import PostProcessingPrice, Price
from meterbook.domain.feeds.product import Product
from meterbook.domain.rating.contract import Line
from meterbook.domain.values.period import Period

Rater = Callable[[Particulars, str], Sequence[Line]]
"""Rates a charge in a currency ahead of billing, or raises RefusedError."""


def unrated(
    price: Price | PostProcessingPrice,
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
    return Terms(
        description=description, zone=zone, currency=currency, rate=price.rate, form=price.form
    )


def carried_on(terms: Terms, basis: Basis, before: Sequence[BillableCharge]) -> Terms:
    """With the quantities of the series' earlier charges, where its amount rests on them."""
    shares = [s for each in before if each.state.status in IN_FORCE for s in each.state.shares]
    if not (shares and basis.is_cumulative):
        return terms
    return terms.model_copy(update={"earlier": combined(shares)})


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
