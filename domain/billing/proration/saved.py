"""Carries what a form SAVEs, such as a credit bank, into and out of a cut period."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from meterbook.domain.billing.segment import RatedPart
from meterbook.domain.rating.contract import PastPeriod, Rating, share_of
from meterbook.domain.values.number import ZERO, trimmed
from meterbook.domain.values.period import Period
from meterbook.domain.values.quantity import Quantity
from meterbook.domain.values.unit import PEAK_UNITS

_SAVED_STEP = Decimal("1E-12")


def grossed_up(past: PastPeriod, names: set[str], share: Decimal) -> PastPeriod:
    return replace(past, values={k: v / share if k in names else v for k, v in past.values.items()})


def saved_once(
    parts: Sequence[RatedPart], whole: Period, zone: str, sums: set[str]
) -> list[RatedPart]:
    """The last part saves for them all."""
    shares = [share_of(part.period, whole, zone) for part in parts]
    saved = tuple(_saved([part.rating for part in parts], shares, sums))
    return [
        part.model_copy(update={"rating": part.rating.model_copy(update={"saved": own})})
        for part, own in zip(parts, [*[()] * (len(parts) - 1), saved], strict=True)
    ]


def _saved(
    ratings: Sequence[Rating], shares: Sequence[Decimal], sums: set[str]
) -> Iterator[Quantity]:
    """One value for the segment: the sum of the shares, the highest peak, or else the last."""
    found: dict[str, list[tuple[Quantity, Decimal]]] = {}
    for rating, share in zip(ratings, shares, strict=True):
        for each in rating.saved:
            found.setdefault(each.name, []).append((each, share))
    for name, parts in found.items():
        last = parts[-1][0]
        if last.unit in PEAK_UNITS:
            yield max((each for each, _ in parts), key=lambda each: each.value)
        elif name in sums:
            total = sum((each.value * share for each, share in parts), ZERO)
            yield last.model_copy(update={"value": trimmed(total.quantize(_SAVED_STEP))})
        else:
            yield last
