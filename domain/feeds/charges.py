"""The terms of a charge for transactions, and what keeps one from changing."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal

from meterbook.domain.billing.charge import IN_FORCE, BillableCharge
from meterbook.domain.billing.particulars import Basis, Particulars, Terms, as_quantities, combined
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


def blocking_bill(series: Sequence[BillableCharge], charge: BillableCharge) -> str | None:
    """The complete bill that holds a charge, or a later one whose amount rests on it."""
    is_cumulative = charge.state.basis is not None and charge.state.basis.is_cumulative
    holders = series[series.index(charge) :] if is_cumulative else [charge]
    return next((each.state.bill for each in holders if each.state.bill), None)
