"""Rates a cut period as one, and shares its cost by days."""

from dataclasses import replace
from decimal import Decimal

from meterbook.domain.billing.calendar import Due
from meterbook.domain.billing.cutting import UsageParts
from meterbook.domain.billing.proration.parts import Forms, Rated, cut, rated_in_turn, with_usage
from meterbook.domain.billing.proration.unprorated import unprorated

_SKEW_MAX = Decimal("0.01")
_BY_DAYS = "The period's cost is shared by days."


def by_days(forms: Forms, usage: UsageParts | None, due: Due) -> Rated:
    """What a form with effects saves or posts is of the whole segment, so it is rated as one."""
    whole, each, notes = cut(usage, [own.effective for _, own in forms])
    given = [replace(with_usage(own, whole, due.period), bill_share=Decimal(1)) for _, own in forms]
    parts = rated_in_turn([(form, own) for (form, _), own in zip(forms, given, strict=True)])
    rated = Rated(whole.determinants, parts, whole.reads, [_BY_DAYS] if len(forms) > 1 else notes)
    if due.period != due.whole:
        rated.doubts += unprorated(forms, parts, "has effects")
    totals = {e.name: e.value for e in whole.determinants if usage and e.name in usage.sums}
    if any(
        abs(e.value - totals[e.name] * own.share) > abs(totals[e.name]) * _SKEW_MAX
        for own, used in zip(given, each, strict=True)
        for e in used.determinants
        if e.name in totals
    ):
        rated.doubts.append(
            "its rate form has effects, so its cost is shared by days, "
            "though the readings show another split"
        )
    return rated
