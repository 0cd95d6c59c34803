"""The bill: an account's segments, and once it is complete, what the customer owes."""

from collections.abc import Sequence
from datetime import date
from enum import StrEnum
from typing import ClassVar, Self

from meterbook.domain.aggregate import Aggregate, Cause, Event, Step
from meterbook.domain.billing.segment import BillSegment
from meterbook.domain.values.identity import derived_id
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import ZERO, Number
from meterbook.domain.values.period import Period
from meterbook.domain.values.value import Value


class BillStatus(StrEnum):
    PENDING = "pending"
    COMPLETE = "complete"
    CANCELED = "canceled"
    """None of its segments stands any more."""


class BillOpened(Event):
    NAME = "opened"
    account: str
    currency: str
    zone: str
    segments: tuple[str, ...]
    period: Period
    total: Number


class BillRevised(BillOpened):
    NAME = "revised"


class BillCompleted(Event):
    NAME = "completed"


class BillCanceled(Event):
    NAME = "canceled"
    reason: str


class BillState(Value):
    status: BillStatus
    account: str
    currency: str
    zone: str
    segments: tuple[str, ...]
    period: Period
    total: Number
    """The sum of its segments' lines."""
    reason: str | None = None


class Bill(Aggregate[BillState]):
    KIND = "bill"
    STATE = BillState
    LIFECYCLE: ClassVar = {
        BillOpened: Step(None, BillStatus.PENDING),
        BillRevised: Step([BillStatus.PENDING]),
        BillCompleted: Step([BillStatus.PENDING], BillStatus.COMPLETE),
        BillCanceled: Step([BillStatus.PENDING, BillStatus.COMPLETE], BillStatus.CANCELED),
    }

    @staticmethod
    def id_for(account: str, month: date, revision: int) -> str:
        return derived_id("B", month, account, revision)

    @classmethod
    def open(cls, bill_id: str, segments: Sequence[BillSegment], by: Cause) -> Self:
        bill = cls(bill_id)
        bill._hold(BillOpened, segments, by)
        return bill

    def revise(self, segments: Sequence[BillSegment], by: Cause) -> None:
        self._hold(BillRevised, segments, by)

    def _hold(self, event: type[BillOpened], segments: Sequence[BillSegment], by: Cause) -> None:
        first = segments[0].state
        total = sum((segment.state.calculation.total for segment in segments), ZERO)
        self._record(
            event,
            by,
            account=first.account,
            currency=first.currency,
            zone=first.zone,
            segments=tuple(segment.id for segment in segments),
            period=Period.spanning(segment.period for segment in segments),
            total=round_money(total, first.currency),
        )

    def complete(self, by: Cause) -> None:
        self._record(BillCompleted, by)

    def cancel(self, reason: str, by: Cause) -> None:
        self._record(BillCanceled, by, reason=reason)
