"""Doubts a cut period whose tiers, demand or fixed charges may be billed in full."""

from collections.abc import Iterator, Sequence

from meterbook.domain.billing.proration.parts import Forms
from meterbook.domain.billing.segment import RatedPart
from meterbook.domain.rating.determinants import ROUNDING
from meterbook.domain.rating.runtime.rounding import Rounding


def unprorated(forms: Forms, parts: Sequence[RatedPart], why: str) -> Iterator[str]:
    lines = (line for part in parts for line in part.rating.lines if line.amount)
    if any(form.rounding is Rounding.TOTAL for form, _ in forms):
        lines = (line for line in lines if line.identifier != ROUNDING)
    is_fixed = any(not line.inputs or any(each.at for each in line.inputs) for line in lines)
    if is_fixed or any(form.has_limits for form, _ in forms):
        yield (
            f"its period is cut, and its rate form {why}, so its tiers, demand and fixed charges "
            "are prorated only where it multiplies them by MONTH_SHARE or NUMDAYS"
        )
