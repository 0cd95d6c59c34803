"""Keeps the amounts that records state equal to what their period charges for them.

A record states what it added to its period's price. That stays true while records only come. Once
one has left, or a pool or a feed has moved the price, the records share it out by their quantities.
"""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from meterbook.application.billing.series import Series
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.records.tracing import records_in
from meterbook.domain.billing.charge import IN_FORCE, ChargeState
from meterbook.domain.billing.particulars import Basis
from meterbook.domain.billing.shares import combined
from meterbook.domain.pricing.price import Price
from meterbook.domain.records.pricing import RATED_TO, ratings_for, with_amount
from meterbook.domain.records.record import Pricing, UsageRecord
from meterbook.domain.values.money import minor_unit, split_to
from meterbook.domain.values.number import ZERO, trimmed

RESTATED_AT_ONCE_MAX = 2000
"""A period with more records is restated only as it is billed."""


def restate(work: UnitOfWork, series: Series, records_max: int | None = None) -> None:
    held = {
        basis: [each for each in own if each.state.status in IN_FORCE]
        for basis, own in series.items()
        if basis.is_of_records
        if not records_max or sum(s.portions for e in own for s in e.state.shares) <= records_max
    }
    if not held:
        return
    found: dict[Basis | None, list[tuple[UsageRecord, Pricing]]] = defaultdict(list)
    for each in records_in(work, (charge.id for own in held.values() for charge in own)):
        if (pricing := each.state.pricing) and pricing.use:
            found[pricing.use.basis].append((each, pricing))
    for basis, charges in held.items():
        states = [each.state for each in charges]
        count = sum(share.count for each in states for share in each.shares)
        # One that waits to be rated again still counts, and has no amount yet.
        if count and count == len(found[basis]) and all(e.amount is not None for e in states):
            _restate(work, basis, states, found[basis])


def _restate(
    work: UnitOfWork,
    basis: Basis,
    charges: Sequence[ChargeState],
    records: Sequence[tuple[UsageRecord, Pricing]],
) -> None:
    due = sum((each.amount or ZERO for each in charges), ZERO)
    stated = sum((pricing.lines[0].amount for _, pricing in records), ZERO)
    lines = sum(len(each.particulars.lines) for each in charges)
    if 2 * abs(due - stated) <= minor_unit(charges[0].currency) * lines:
        return  # It is no more than the rounding of the lines.
    name = work.config.get(Price, basis.price).priced_quantity
    shares = (pricing.use.share for _, pricing in records if pricing.use)
    weights = [abs(combined([each]).get(name, ZERO)) for each in shares if each]
    parts = split_to(due, weights if any(weights) else [Decimal(1)] * len(weights), RATED_TO)
    for (record, pricing), amount in zip(records, parts, strict=True):
        pricing = with_amount(pricing, trimmed(amount))
        record.restate(pricing, ratings_for(pricing, work.by.at), work.by)
