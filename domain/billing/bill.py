"""The bill: an account's segments, and once it is complete, what the customer owes."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from enum import StrEnum
from operator import not_
from typing import Any, ClassVar, Literal, Self

from pydantic import Field

from meterbook.domain.aggregate import Aggregate, Cause, Event, Step
from meterbook.domain.billing.ledger import Statement
from meterbook.domain.billing.segment import BillSegment, Calculation
from meterbook.domain.billing.sending import Sent
from meterbook.domain.values.identity import derived_id
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import ZERO, Number
from meterbook.domain.values.period import Period
from meterbook.domain.values.tax import added_tax, taxes_on
from meterbook.domain.values.value import Value


class BillStatus(StrEnum):
    PENDING = "pending"
    COMPLETE = "complete"
    CANCELED = "canceled"
    """None of its segments stands any more."""


BillOrigin = Literal["batch", "manual", "adhoc"]
"""A run over many accounts; a command for one; or one that leaves the account's cycle alone."""


class BudgetStanding(Value):
    """A budget, as a bill leaves it."""

    agreement: str
    monitored: bool
    amount: Number
    next_due: date
    credit: Number
    """Paid in, and not yet used."""
    deferred: Number
    """Used, and not yet asked for."""


class Completion(Value):
    number: int
    issued: date
    due_date: date
    statement: Statement
    budgets: tuple[BudgetStanding, ...]
    past_due: Number = Field(default=ZERO, exclude_if=not_)
    """The part of the amount due that earlier bills asked for by a date that has passed."""


class BillOpened(Event):
    NAME = "opened"
    account: str
    currency: str
    zone: str
    segments: tuple[str, ...]
    period: Period
    total: Number
    window: date | None
    origin: BillOrigin

    def changes(self, state: Any) -> dict[str, Any]:
        return super().changes(state) | {"run": state.run if state and state.segments else self.run}


class BillRevised(BillOpened):
    NAME = "revised"


class BillEmptied(Event):
    NAME = "emptied"
    segments: tuple[()] = ()
    total: Number
    window: None = None


class PostProcessing(Value):
    """How a bill's minimums and discounts were worked out."""

    day: date
    """The business date."""
    through: date | None
    """Set if the account's whole calendar was gone through, up to that date."""
    versions: int
    """The sum of the versions of the prices, the account and its agreements."""


class BillPostProcessed(Event):
    NAME = "post_processed"

    post_processing: PostProcessing


class BillCompleted(Event):
    NAME = "completed"
    completion: Completion


class BillCredited(Event):
    NAME = "credited"

    credit_note: int

    def changes(self, state: Any) -> dict[str, Any]:
        return {"credit_notes": (*state.credit_notes, self.credit_note)}


class BillSent(Event):
    NAME = "sent"

    document: Sent

    def changes(self, state: Any) -> dict[str, Any]:
        return {"sent": (*state.sent, self.document)}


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
    """The sum of its segments' lines, and of the tax that is added to them."""
    window: date | None
    """The first day of the bill cycle's window that it was made for."""
    origin: BillOrigin
    run: str
    """The run of the command or batch that gave it its first segment."""
    post_processing: PostProcessing | None = None
    completion: Completion | None = None
    credit_notes: tuple[int, ...] = ()
    reason: str | None = None
    sent: tuple[Sent, ...] = ()


class Bill(Aggregate[BillState]):
    KIND = "bill"
    STATE = BillState
    LIFECYCLE: ClassVar = {
        BillOpened: Step(None, BillStatus.PENDING),
        BillRevised: Step([BillStatus.PENDING]),
        BillEmptied: Step([BillStatus.PENDING]),
        BillPostProcessed: Step([BillStatus.PENDING]),
        BillCompleted: Step([BillStatus.PENDING], BillStatus.COMPLETE),
        BillCredited: Step([BillStatus.COMPLETE, BillStatus.CANCELED]),
        BillSent: Step([BillStatus.COMPLETE, BillStatus.CANCELED]),
        BillCanceled: Step([BillStatus.PENDING, BillStatus.COMPLETE], BillStatus.CANCELED),
    }

    @staticmethod
    def id_for(account: str, month: date, revision: int) -> str:
        return derived_id("B", month, account, revision)

    @classmethod
    def open(
        cls,
        bill_id: str,
        segments: Sequence[BillSegment],
        window: date | None,
        origin: BillOrigin,
        by: Cause,
    ) -> Self:
        bill = cls.blank(bill_id)
        bill._hold(BillOpened, segments, window, origin, by)
        return bill

    def revise(
        self, segments: Sequence[BillSegment], by: Cause, window: date | None = None
    ) -> None:
        if segments:
            self._hold(BillRevised, segments, window or self.state.window, self.state.origin, by)
        else:
            self._record(BillEmptied, by, total=round_money(ZERO, self.state.currency))

    def _hold(
        self,
        event: type[BillOpened],
        segments: Sequence[BillSegment],
        window: date | None,
        origin: BillOrigin,
        by: Cause,
    ) -> None:
        first = segments[0].state
        total = total_of([each.state.calculation for each in segments], first.currency)
        self._record(
            event,
            by,
            account=first.account,
            currency=first.currency,
            zone=first.zone,
            segments=tuple(segment.id for segment in segments),
            period=Period.spanning(segment.period for segment in segments),
            total=round_money(total, first.currency),
            window=window,
            origin=origin,
        )

    def note_post_processing(self, done: PostProcessing, by: Cause) -> None:
        if self.pending_events or done != self.state.post_processing:
            self._record(BillPostProcessed, by, post_processing=done)

    def complete(self, completion: Completion, by: Cause) -> None:
        self._record(BillCompleted, by, completion=completion)

    def note_credit(self, number: int, by: Cause) -> None:
        self._record(BillCredited, by, credit_note=number)

    def note_sent(self, document: Sent, by: Cause) -> None:
        self._record(BillSent, by, document=document)

    def cancel(self, reason: str, by: Cause) -> None:
        self._record(BillCanceled, by, reason=reason)


def total_of(calculations: Sequence[Calculation], currency: str) -> Decimal:
    lines = [line for each in calculations for line in each.lines]
    return sum((each.total for each in calculations), added_tax(taxes_on(lines, currency)))
