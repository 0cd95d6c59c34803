"""The read models of bills and their segments."""

from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from meterbook.application.journal.ports import ReadModel
from meterbook.domain.billing.bill import Bill
from meterbook.domain.billing.segment import BillSegment
from meterbook.domain.values.period import Period


class SegmentRow(NamedTuple):
    id: str
    agreement: str
    usage: str
    status: str
    start: datetime
    end: datetime

    def overlaps(self, period: Period) -> bool:
        return self.start < period.end and period.start < self.end


class BillRow(NamedTuple):
    id: str
    account: str
    status: str
    start: datetime
    end: datetime
    zone: str
    currency: str
    total: Decimal


def segment_row(segment: BillSegment) -> SegmentRow:
    state, period = segment.state, segment.period
    return SegmentRow(
        segment.id, state.agreement, state.calculation.usage, state.status, period.start, period.end
    )


def bill_row(bill: Bill) -> BillRow:
    state = bill.state
    return BillRow(
        bill.id,
        state.account,
        state.status,
        state.period.start,
        state.period.end,
        state.zone,
        state.currency,
        state.total,
    )


SEGMENTS = ReadModel(
    "segments",
    SegmentRow,
    BillSegment,
    lambda segment, _: [segment_row(segment)],
    indexes=[("agreement", "start")],
)
BILLS = ReadModel(
    "bills", BillRow, Bill, lambda bill, _: [bill_row(bill)], indexes=[("account", "start")]
)
