"""`ratedProductUsage`: what it must hold, what a sender's comes to, and what ours says."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal

from meterbook.domain.billing.tally import tax_line
from meterbook.domain.errors import InputError, RefusedError
from meterbook.domain.rating.contract import Line
from meterbook.domain.rating.determinants import TAX
from meterbook.domain.records import v4
from meterbook.domain.records.parts import Json
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import ZERO, trimmed
from meterbook.domain.values.value import changed

RATINGS = "ratedProductUsage"

_DEFAULTS = {
    "usageRatingTag": "usage",
    "isBilled": False,
    "ratingAmountType": "total",
    "isTaxExempt": False,
    "offerTariffType": "normal",
}


def completed(attributes: Json) -> Json:
    """The ratings of a record that is rated or billed, with their defaults."""
    given = attributes.get(RATINGS)
    if not given:
        raise InputError(f"{RATINGS}: usage that is rated or billed needs it")
    faults = [
        f"{RATINGS}[{turn}].{name}: usage that is rated or billed needs it"
        for turn, each in enumerate(v4.usage({RATINGS: given})[RATINGS])
        for name in _lacking(each)
    ]
    if faults:
        raise InputError(*faults)
    return {
        RATINGS: [each | {k: v for k, v in _DEFAULTS.items() if k not in each} for each in given]
    }


def _lacking(rating: Json) -> Iterator[str]:
    yield from (name for name in ("ratingDate", "taxRate", "productRef") if name not in rating)
    amounts = {name: rating.get(name, {}) for name in v4.AMOUNTS[:2]}
    yield from (name for name, money in amounts.items() if "value" not in money)
    if any("value" in money and "unit" not in money for money in amounts.values()):
        yield "currencyCode (in version 4, each amount's unit)"


def amounts_in(attributes: Json) -> list[list[object]]:
    """By value, however they are written."""
    ratings = v4.usage({RATINGS: attributes.get(RATINGS, [])})[RATINGS]
    return [
        [each.get(name, {}).get(part) for name in v4.AMOUNTS[:2] for part in ("value", "unit")]
        for each in ratings
    ]


def has_amounts(usage: v4.Usage) -> bool:
    ratings = usage.rated_product_usage
    return any(
        each.tax_excluded_rating_amount or each.tax_included_rating_amount for each in ratings
    )


def lines_given(usage: v4.Usage, title: str, currency: str) -> Iterator[Line]:
    """Where a product has a total, its other entries are that total's parts."""
    ratings = usage.rated_product_usage
    totals = {_product(each) for each in ratings if _is_total(each)}
    for each in ratings:
        net, gross = (
            _value(money, currency)
            for money in (each.tax_excluded_rating_amount, each.tax_included_rating_amount)
        )
        if abs(gross) < abs(net) or gross * net < 0:
            raise RefusedError(f"its amount with tax, {gross}, is less than that without, {net}")
        if each.is_tax_exempt and gross != net:
            raise RefusedError(f"it isTaxExempt, and has {gross - net} of tax")
        if _is_total(each) or _product(each) not in totals:
            name = f"{title}: {_product(each)}" if _product(each) not in ("", title) else title
            yield Line(name=name, amount=net, source_line=0)
            for tax in tax_line(title, each.tax_rate or ZERO, gross - net):
                yield changed(tax, {"quantity": net})  # Its sender's rounding hides that.


def _product(rating: v4.RatedProductUsage) -> str:
    return (rating.product_ref.name or rating.product_ref.id)[:128] if rating.product_ref else ""


def _is_total(rating: v4.RatedProductUsage) -> bool:
    return (rating.rating_amount_type or "total").lower() == "total"


def _value(money: v4.Money | None, currency: str) -> Decimal:
    unit = money and (money.unit or "").upper()
    if unit != currency:
        raise RefusedError(f"its amounts are in {unit!r:.20}, and its account is in {currency}")
    return (money and money.value) or ZERO


def ratings_of(
    lines: Sequence[Line], product: str, currency: str, percent: Decimal, at: datetime
) -> Json:
    gross = sum((each.amount for each in lines), ZERO)
    net = gross - sum((each.amount for each in lines if each.identifier == TAX), ZERO)
    rating = {
        "ratingDate": at.isoformat().replace("+00:00", "Z"),
        "taxIncludedRatingAmount": _written(gross, currency),
        "taxExcludedRatingAmount": _written(net, currency),
        "taxRate": percent,
        "currencyCode": currency,
        "productRef": product,
    }
    return {RATINGS: [rating | _DEFAULTS]}


def _written(amount: Decimal, currency: str) -> Decimal:
    rounded = round_money(amount, currency)
    return rounded if rounded == amount else trimmed(amount)
