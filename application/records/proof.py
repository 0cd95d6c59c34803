"""Prices each record again from its recorded inputs, and holds charges against their records."""

from collections import Counter
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import partial
from typing import cast

from meterbook.application.audit.findings import Difference, kind_for
from meterbook.application.commands.inputs import Replaying
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.rating.context import StoreContext
from meterbook.application.records.charging import particulars_of
from meterbook.application.records.tracing import records_in
from meterbook.domain.billing.charge import IN_FORCE, BillableCharge
from meterbook.domain.billing.shares import Share, added
from meterbook.domain.billing.tally import RecordTally, summed
from meterbook.domain.rating.contract import Line
from meterbook.domain.records.pricing import RecordRater, gross_of
from meterbook.domain.records.record import Pricing, UsageRecord
from meterbook.domain.values.number import ZERO, plain, trimmed


def check_record(work: UnitOfWork, record: UsageRecord) -> Iterator[Difference]:
    if not (pricing := record.state.pricing):
        return
    inputs = Replaying.of(work, pricing.workings)
    rater = RecordRater(inputs, partial(StoreContext, lambda: inputs, None), record.state)
    amounts = (each.tax_included_rating_amount for each in rater.usage.rated_product_usage)
    stated = sum(((each and each.value) or ZERO for each in amounts), ZERO)
    use = pricing.use
    if use and use.share:
        yield from _check_quantities(record, rater.share(pricing.payer, use), stated)
        return
    with inputs.rules():
        again = rater.lines(pricing.payer, use)
    charged = [e for p in record.state.portions for e in p.lines]
    if _figures(again) != _figures(pricing.lines) or not (
        rater.keeps_amounts or stated == gross_of(again, pricing.taxes)
    ):
        message = f"it is rated at {plain(stated)}; its inputs give {plain(_total(again))}"
        yield Difference(kind=kind_for(pricing.workings.engine), subject=record.id, message=message)
    elif _figures(charged) != _figures(again):
        message = f"its price is {plain(_total(again))}, and it is charged {plain(_total(charged))}"
        yield Difference(kind="calculation", subject=record.id, message=message)


def _check_quantities(record: UsageRecord, again: Share, stated: Decimal) -> Iterator[Difference]:
    pricing, portions = cast("Pricing", record.state.pricing), record.state.portions
    charged = added([again.negated(), *(each.share for each in portions if each.share)])
    if again != (pricing.use and pricing.use.share) or not charged.adds_nothing:
        message = "the quantities that it is charged for are not those of its characteristics"
    elif stated != gross_of(pricing.lines, pricing.taxes):
        message = f"it is rated at {plain(stated)}, and priced at {plain(_total(pricing.lines))}"
    else:
        return
    yield Difference(kind=kind_for(pricing.workings.engine), subject=record.id, message=message)


def check_charge(work: UnitOfWork, charge: BillableCharge) -> Iterator[Difference]:
    state = charge.state
    if not state.is_of_records or state.status not in IN_FORCE:
        return
    records = records_in(work.apart(), [charge.id])
    own = [each for record in records for each in record.state.portions if each.charge == charge.id]
    if state.basis:
        shares = [*(each.share for each in own if each.share), *(e.negated() for e in state.shares)]
        if shares and ((left := added(shares)).portions or not left.adds_nothing):
            message = f"its quantities are not those of its {len(own)} usage records"
            yield Difference(kind="calculation", subject=charge.id, message=message)
        return
    tally = RecordTally().plus(
        Counter(e.payer.day for e in own), (line for e in own for line in e.lines)
    )
    again = particulars_of(own[0].payer, tally) if own else None
    its = state.particulars
    if not again or (again.count, again.amount, _figures(again.lines)) != (
        its.count,
        its.amount,
        _figures(its.lines),
    ):
        message = f"it records {its.count} usage records for {its.amount}; they give {tally.count}"
        yield Difference(
            kind="calculation", subject=charge.id, message=f"{message} for {again and again.amount}"
        )


def _figures(lines: Iterable[Line]) -> set[tuple[str, Decimal]]:
    return {(each.name, each.amount) for each in summed(lines) if each.amount}


def _total(lines: Iterable[Line]) -> Decimal:
    return trimmed(sum((each.amount for each in lines), ZERO))
