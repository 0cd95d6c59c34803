"""The read models of billing."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ports.store import ReadModel
from meterbook.application.rating.loaded import loads_in
from meterbook.domain.aggregate import Event
from meterbook.domain.billing.agreement import ServiceAgreement
from meterbook.domain.billing.bill import Bill
from meterbook.domain.billing.calendar import Due
from meterbook.domain.billing.charge import BillableCharge
from meterbook.domain.billing.segment import BillSegment, SegmentStatus
from meterbook.domain.engine import VERSION
from meterbook.domain.usage.subscription import UsageSubscription
from meterbook.domain.values.identity import mark_of
from meterbook.domain.values.number import ZERO
from meterbook.domain.values.period import Period


class SegmentRow(NamedTuple):
    id: str
    agreement: str
    source: str
    is_usage: bool
    status: str
    start: datetime
    end: datetime
    loads: str
    """The readings that its rate forms loaded."""
    currency: str
    total: Decimal
    is_rebill: bool
    zone: str
    whole_start: datetime | None
    whole_end: datetime | None
    is_final: bool
    supply: str | None
    """Its first service point."""
    terms: str
    """The versions of its agreement and its subscription. An earlier engine's has none."""
    mark: Decimal
    """Equal to its usage's, if it bills all of that and needs no second look."""
    net: Decimal

    @property
    def due(self) -> Due:
        period, start, end = self.period, self.whole_start, self.whole_end
        whole = Period(start=start, end=end) if start and end else period
        return Due(self.source, period, whole, self.is_final)

    @property
    def is_of_earlier_engine(self) -> bool:
        return not self.terms

    @property
    def period(self) -> Period:
        return Period(start=self.start, end=self.end)

    def overlaps(self, period: Period) -> bool:
        return self.start < period.end and period.start < self.end


def segment_row(segment: BillSegment) -> SegmentRow:
    state, found = segment.state, segment.state.calculation
    return SegmentRow(
        segment.id,
        state.agreement,
        found.source,
        found.is_usage,
        state.status,
        found.period.start,
        found.period.end,
        loads_in(found.answers),
        state.currency,
        found.total,
        bool(state.replaces),
        state.zone,
        found.whole.start if found.whole else None,
        found.whole.end if found.whole else None,
        found.is_final,
        next(iter(found.supplies), None),
        terms_in(found.inputs, state.agreement) if found.engine == VERSION else "",
        _mark(segment),
        found.net,
    )


def terms_in(versions: Mapping[str, int], agreement: str) -> str:
    subscriptions = (
        v for key, v in versions.items() if key.startswith(UsageSubscription.KIND + ":")
    )
    return f"{versions.get(ServiceAgreement.stream(agreement))} {next(subscriptions, None)}"


def _mark(segment: BillSegment) -> Decimal:
    found, status = segment.state.calculation, segment.state.status
    if status is SegmentStatus.CANCELED or not found.is_usage:
        return ZERO
    is_settled = status is SegmentStatus.FROZEN and not loads_in(found.answers)
    return mark_of(found.source if is_settled else segment.id, found.period.start, found.period.end)


class BillRow(NamedTuple):
    id: str
    account: str
    status: str
    start: datetime
    end: datetime
    zone: str
    currency: str
    total: Decimal
    window: date | None
    origin: str
    is_empty: bool
    run: str
    number: int | None
    issued: date | None
    due_date: date | None
    amount_due: Decimal | None
    settled: date | None
    """Post-processing has gone through its account's calendar up to this day."""


def bill_row(bill: Bill) -> BillRow:
    state, done = bill.state, bill.state.completion
    issued = done.issued if done else None
    return BillRow(
        bill.id,
        state.account,
        state.status,
        state.period.start,
        state.period.end,
        state.zone,
        state.currency,
        state.total,
        state.window,
        state.origin,
        not state.segments,
        state.run,
        done.number if done else None,
        issued,
        done.due_date if done else None,
        done.statement.amount_due if done else None,
        state.post_processing.through if state.post_processing else issued,
    )


class ChargeRow(NamedTuple):
    id: str
    account: str
    status: str
    end: date
    """It charges for nothing from this day on."""
    was_billed: bool
    """A complete bill held it, and was canceled or billed again."""
    currency: str
    total: Decimal | None
    product: str
    pool: str | None
    run: str
    """The run of the command or batch that last changed it."""


def _charge_row(charge: BillableCharge, events: Sequence[Event]) -> ChargeRow:
    state = charge.state
    its = state.basis or state.particulars
    end = state.basis.end if state.basis else state.period.dates(state.zone)[1] + timedelta(1)
    known = charge.id, its.account, state.status, end, state.was_billed, state.currency
    pool = state.terms.pool if state.terms else None
    return ChargeRow(*known, state.amount, its.product, pool, events[-1].run)


SEGMENTS = ReadModel(
    "segments",
    SegmentRow,
    BillSegment,
    lambda segment, _: [segment_row(segment)],
    indexes=[("agreement", "end"), ("status",), ("supply", "end")],
)
BILLS = ReadModel(
    "bills",
    BillRow,
    Bill,
    lambda bill, _: [bill_row(bill)],
    indexes=[
        ("account", "start"),
        ("number",),
        ("run",),
        ("status", "start", "account"),
        ("start", "account"),
        ("issued",),
    ],
)
CHARGES = ReadModel(
    "charges",
    ChargeRow,
    BillableCharge,
    lambda each, events: [_charge_row(each, events)],
    indexes=[("account", "status", "end"), ("status",), ("pool", "end")],
)


def find_bill(work: UnitOfWork, given: str | int) -> Bill:
    """By its id, or by its number."""
    text = str(given)
    rows = work.select(BILLS, number=int(text)) if text.isdecimal() and len(text) < 18 else []
    return work.get(Bill, rows[0].id if rows else text)
