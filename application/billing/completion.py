"""Takes bills and segments to their ends: complete and posted, or canceled and reversed."""

from collections.abc import Sequence

from meterbook.application.journal.work import Work
from meterbook.domain.billing.bill import Bill, BillStatus
from meterbook.domain.billing.ledger import Ledger
from meterbook.domain.billing.segment import BillSegment, SegmentStatus


def is_held(work: Work, bill: Bill) -> bool:
    """Whether a rate form's WARN asks a person to look at the bill first."""
    return any(each.concern for each in work.get_all(BillSegment, bill.state.segments))


def complete(work: Work, bills: Sequence[Bill]) -> None:
    work.preload(Ledger.stream(bill.state.account) for bill in bills)
    for bill in bills:
        account, currency = bill.state.account, bill.state.currency
        ledger = work.find(Ledger, Ledger.stream(account))
        ledger = ledger or work.add(Ledger.open(account, currency, work.by))
        for segment in work.get_all(BillSegment, bill.state.segments):
            for replaced in work.get_all(BillSegment, segment.state.replaces):
                _reverse(work, ledger, replaced)
            segment.freeze(work.by)
            ledger.post(segment, work.by)
        bill.complete(work.by)


def withdraw(work: Work, draft: BillSegment, reason: str) -> None:
    """Drop a segment that was never frozen. What it was to replace stands again."""
    draft.withdraw(reason, work.by)
    for replaced in work.get_all(BillSegment, draft.state.replaces):
        replaced.undo_cancel(work.by)
    _settle_bill(work, draft)


def _reverse(work: Work, ledger: Ledger, segment: BillSegment) -> None:
    segment.cancel(work.by)
    ledger.reverse(segment, work.by)
    _settle_bill(work, segment)


def _settle_bill(work: Work, canceled: BillSegment) -> None:
    if canceled.state.bill is None:
        return
    bill = work.get(Bill, canceled.state.bill)
    segments = work.get_all(BillSegment, bill.state.segments)
    left = [each for each in segments if each.state.status is not SegmentStatus.CANCELED]
    if not left:
        bill.cancel(canceled.state.reason or "", work.by)
    elif bill.state.status is BillStatus.PENDING:
        bill.revise(left, work.by)
