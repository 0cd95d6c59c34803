"""Rates a cut period whose form cannot be spread out."""

from dataclasses import replace
from decimal import Decimal

from meterbook.domain.billing.calendar import Due
from meterbook.domain.billing.cutting import UsageParts
from meterbook.domain.billing.proration.parts import Forms, Rated, cut, rated_in_turn, with_usage
from meterbook.domain.billing.proration.unprorated import unprorated


def each_by_itself(forms: Forms, usage: UsageParts | None, due: Due) -> Rated:
    """Each part as a period of its own, which prorates only what the form ties to its length."""
    whole, each, notes = cut(usage, [own.effective for _, own in forms])
    given = [
        (form, replace(with_usage(own, used, own.effective), part=None, bill_share=Decimal(1)))
        for (form, own), used in zip(forms, each, strict=True)
    ]
    parts = rated_in_turn(given)
    rated = Rated(whole.determinants, parts, [read for used in each for read in used.reads], notes)
    rated.doubts += unprorated(forms, parts, "works on single intervals or its own dates")
    return rated
