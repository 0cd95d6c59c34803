"""What a form's lines come to with the taxes that it declares, where there is no bill."""

from dataclasses import dataclass
from decimal import Decimal

from meterbook.application.billing.views import LineView, line_view
from meterbook.domain.rating.contract import Rating
from meterbook.domain.rating.determinants import TAX
from meterbook.domain.values.number import ZERO, Number
from meterbook.domain.values.tax import added_tax, taxes_on
from meterbook.domain.values.value import Value


class TrialTax(Value):
    name: str
    percent: Number
    taxable: Number
    amount: Number
    included: bool


@dataclass(frozen=True)
class Totals:
    lines: tuple[LineView, ...]
    """With one for each added tax, so that they add up to the total."""
    net: Decimal
    taxes: tuple[TrialTax, ...]
    total: Decimal


def totals_of(rating: Rating, currency: str) -> Totals:
    found = taxes_on(rating.lines, currency)
    added = (
        LineView(name=each.rate.label, quantity=None, unit=None, rate=None, amount=each.amount)
        for each in found
        if not each.rate.included
    )
    taxes = tuple(
        TrialTax(
            name=each.rate.name,
            percent=each.rate.percent,
            taxable=each.taxable,
            amount=each.amount,
            included=each.rate.included,
        )
        for each in found
    )
    total = rating.total + added_tax(found)
    charged_as_tax = (line for line in rating.lines if line.identifier == TAX)
    tax = sum((each.amount for each in found), ZERO) + sum(e.amount for e in charged_as_tax)
    return Totals((*map(line_view, rating.lines), *added), total - tax, taxes, total)
