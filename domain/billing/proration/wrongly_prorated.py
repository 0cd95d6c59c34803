"""Doubts a cut period that prorates what may be owed in full."""

from collections.abc import Iterator
from decimal import Decimal

from meterbook.domain.billing.calendar import Due
from meterbook.domain.billing.cutting import UsageParts
from meterbook.domain.billing.proration.each_by_itself import each_by_itself
from meterbook.domain.billing.proration.parts import Forms, Rated
from meterbook.domain.rating.contract import RunFindings
from meterbook.domain.values.number import ZERO

_ROUNDING_MAX = Decimal("0.02")


def wrongly_prorated(
    forms: Forms, usage: UsageParts | None, due: Due, rated: Rated, found: RunFindings
) -> Iterator[str]:
    """Only the form can say that an amount is not one for each period."""
    remedy = "is prorated like any other. If it should not be, divide it by PRORATION in the form"
    if due.is_final and any(form.reads_final_bill for form, _ in forms):
        yield f"its period is cut, so what its rate form adds to a final bill {remedy}"
    if usage and found.adds_up_usage and any(form.has_limits for form, _ in forms):
        ours, uncut = (_for_sums(e, usage.sums) for e in (rated, each_by_itself(forms, usage, due)))
        if abs(ours - uncut) > _ROUNDING_MAX:
            yield f"its period is cut, so a limit that rests on earlier periods' total {remedy}"


def _for_sums(rated: Rated, sums: set[str]) -> Decimal:
    lines = (line for part in rated.parts for line in part.rating.lines)
    return sum((e.amount for e in lines if any(one.name in sums for one in e.inputs)), ZERO)
