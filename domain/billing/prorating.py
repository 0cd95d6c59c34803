"""Chooses how to rate a period that a move or a change of price has cut."""

from meterbook.domain.billing.calendar import Due
from meterbook.domain.billing.cutting import UsageParts
from meterbook.domain.billing.proration.as_given import as_given
from meterbook.domain.billing.proration.by_days import by_days
from meterbook.domain.billing.proration.each_by_itself import each_by_itself
from meterbook.domain.billing.proration.netting import nets, netted
from meterbook.domain.billing.proration.parts import Forms, Rated
from meterbook.domain.billing.proration.spread import PRICE_CHANGES_MAX, spread_out
from meterbook.domain.rating.contract import CannotSpreadError

__all__ = ["Forms", "Rated", "rate_parts"]


def rate_parts(forms: Forms, usage: UsageParts | None, due: Due) -> Rated:
    """Each part costs what was measured in it, with its share of tiers, demand and fees."""
    is_moved, is_own = due.period != due.whole, any(form.prorates_itself for form, _ in forms)
    is_whole = not is_moved and (not usage or usage.period == due.period)
    if is_whole and (is_own or len(forms) == 1):
        rated = as_given(forms, usage)
        changes = {at for _, own in forms for at in own.findings.price_changes}
        if is_own or not usage or not 0 < len(changes) <= PRICE_CHANGES_MAX:
            return rated
        if rated.parts[0].rating.effects:
            return rated
    if any(form.runs_others for form, _ in forms):
        return by_days(forms, usage, due)
    try:
        rated = spread_out(forms, usage, due)
        if usage and len(rated.parts) > 1 and nets(rated):
            pooled = spread_out(forms, usage, due, is_pooled=True)
            rated = rated if netted(rated) == netted(pooled) is not None else pooled
    except CannotSpreadError:
        return each_by_itself(forms, usage, due)
    if any(part.rating.effects for part in rated.parts):
        return by_days(forms, usage, due)
    return rated
