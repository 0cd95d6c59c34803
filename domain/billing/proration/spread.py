"""Rates each part as if the whole period had been like it, and scales its lines back."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from meterbook.domain.billing.calendar import Due
from meterbook.domain.billing.cutting import UsageParts, Used
from meterbook.domain.billing.proration.as_given import BY_ITSELF
from meterbook.domain.billing.proration.parts import Forms, Rated, cut, rated_in_turn, with_usage
from meterbook.domain.billing.proration.saved import grossed_up, saved_once
from meterbook.domain.billing.proration.wrongly_prorated import wrongly_prorated
from meterbook.domain.rating.contract import PastPeriod, RunFindings, Spread

PRICE_CHANGES_MAX = 6
"""A factor with more is a market price, which a form applies interval by interval."""
_POOLED = "Usage is netted over the whole period, and the rest is shared by days."


def spread_out(forms: Forms, usage: UsageParts | None, due: Due, is_pooled: bool = False) -> Rated:
    """`is_pooled` nets over the whole segment, and shares the rest among its prices by days."""
    first = forms[0][1]
    share, changes = first.bill_share or Decimal(1), first.findings.price_changes
    rated, found = _rated(forms, usage, due, changes, first.history, is_pooled)
    if found.price_changes != changes or (found.saved_sums and share != 1):
        # What earlier bills banked is all there for a part, and must survive the scaling back.
        history = [grossed_up(each, found.saved_sums, share) for each in first.history]
        rated, found = _rated(forms, usage, due, found.price_changes, history, is_pooled)
    rated.parts = saved_once(rated.parts, due.whole, first.zone, found.saved_sums)
    if share != 1 and not any(form.knows_proration for form, _ in forms):
        rated.doubts += wrongly_prorated(forms, usage, due, rated, found)
    return rated


def _rated(
    forms: Forms,
    usage: UsageParts | None,
    due: Due,
    price_changes: set[datetime],
    history: Sequence[PastPeriod],
    is_pooled: bool,
) -> tuple[Rated, RunFindings]:
    """One run for each part, cut at the changes of price that are known so far."""
    spread = Spread(due.period, due.whole, usage.sums if usage else ())
    is_own = len(forms) > 1 and any(form.prorates_itself for form, _ in forms)
    is_few = len(price_changes) <= PRICE_CHANGES_MAX and not (is_own or is_pooled)
    breaks = price_changes if is_few else ()
    pieces = [(form, own, part) for form, own in forms for part in own.effective.split(breaks)]
    whole, each, notes = cut(usage, [part for _, _, part in pieces])
    found, runs = RunFindings(set(price_changes)), []
    for (form, own, part), used in zip(pieces, each, strict=True):
        if is_pooled or (is_own and form.prorates_itself):
            given = with_usage(own, whole, due.period)
        else:
            given = replace(with_usage(own, _under_price(whole, used, spread), part), part=None)
        runs.append((form, replace(given, spread=spread, history=history, findings=found)))
    parts = rated_in_turn(runs)
    reads = [read for used in each for read in used.reads]
    notes = [*notes, *[BY_ITSELF] * is_own, *[_POOLED] * is_pooled]
    return Rated(whole.determinants, parts, reads, notes, has_bank=bool(found.saved_sums)), found


def _under_price(whole: Used, part: Used, spread: Spread) -> Used:
    """The part's sums, with the peaks and the curves of the whole segment."""
    own = [each for each in part.determinants if each.name in spread.sums]
    others = [each for each in whole.determinants if each.name not in spread.sums]
    return replace(whole, determinants=[*own, *others])
