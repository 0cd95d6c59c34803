"""The parts of a cut period: what each is given, and what they come to."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from meterbook.domain.billing.cutting import UsageParts, Used
from meterbook.domain.billing.segment import RatedPart
from meterbook.domain.rating.contract import RatingInputs
from meterbook.domain.rating.form import RateForm
from meterbook.domain.usage.result import ScalarDetail
from meterbook.domain.values.number import ZERO
from meterbook.domain.values.period import Period
from meterbook.domain.values.quantity import Quantity

Forms = Sequence[tuple[RateForm, RatingInputs]]
"""Each with the inputs for its part."""


@dataclass
class Rated:
    determinants: Sequence[Quantity]
    parts: Sequence[RatedPart] = ()
    reads: Sequence[ScalarDetail] = ()
    notes: Sequence[str] = ()
    doubts: list[str] = field(default_factory=list)
    has_bank: bool = False


def rated_in_turn(forms: Forms) -> list[RatedPart]:
    """Under ROUNDING "TOTAL", each part makes up for how those before it were rounded."""
    parts, stated = [], ZERO
    for form, own in forms:
        own.findings.stated_total = stated
        rating = form.rate(replace(own, stated_before=stated) if stated else own)
        parts.append(RatedPart(period=own.effective, rate=own.rate, rating=rating))
        stated = own.findings.stated_total
    return parts


def cut(usage: UsageParts | None, parts: Sequence[Period]) -> tuple[Used, list[Used], list[str]]:
    return usage.cut(parts) if usage else (Used(), [Used()] * len(parts), [])


def with_usage(own: RatingInputs, used: Used, period: Period) -> RatingInputs:
    return replace(
        own,
        period=period,
        determinants=used.determinants,
        unavailable=used.unavailable or {},
        curve=used.curve,
    )
