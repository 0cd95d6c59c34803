"""The billable charge: something to bill that is not metered usage."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal, localcontext
from enum import StrEnum
from functools import cached_property
from operator import not_
from typing import Any, ClassVar, Self, cast

from pydantic import Field

from meterbook.domain.aggregate import Aggregate, Cause, Event, Step
from meterbook.domain.billing.particulars import (
    Basis,
    Particulars,
    Terms,
    Workings,
    amount_of,
    gathered,
    lines_of,
)
from meterbook.domain.billing.shares import Lot, Share, added
from meterbook.domain.billing.tally import RecordTally
from meterbook.domain.values.number import ARITHMETIC, Number
from meterbook.domain.values.period import Period
from meterbook.domain.values.value import Value


class ChargeStatus(StrEnum):
    BILLABLE = "billable"
    BILLED = "billed"
    CANCELED = "canceled"
    DELETED = "deleted"
    """It lost its transactions before any complete bill held it."""


IN_FORCE = (ChargeStatus.BILLABLE, ChargeStatus.BILLED)


class ChargeCreated(Event):
    NAME = "created"
    given: Particulars
    currency: str


class ChargeRecalculated(Event):
    NAME = "recalculated"
    terms: Terms
    changed: tuple[Share, ...]
    dropped: tuple[Lot, ...] = ()
    characteristics: dict[str, str] | None = None
    workings: Workings | None = None
    records: Share | None = Field(default=None, exclude_if=not_)
    """What usage records add to its share of them, or take from it."""

    def changes(self, state: Any) -> dict[str, Any]:
        shares = revised(state.shares, self.changed, self.dropped) if state else self.changed
        shares = with_records(shares, self.records) if self.records else shares
        return super().changes(state) | {"shares": shares, "currency": self.terms.currency}


class ChargeGathered(ChargeRecalculated):
    NAME = "gathered"
    basis: Basis


class ChargeTallied(Event):
    NAME = "tallied"
    given: Particulars
    tally: RecordTally


class TallyOpened(ChargeTallied):
    NAME = "tally_opened"
    currency: str


class ChargeBilled(Event):
    NAME = "billed"
    bill: str
    billed_amount: Number


class ChargeReopened(Event):
    NAME = "reopened"
    bill: None = None
    billed_amount: None = None
    was_billed: bool = True


class ChargeCanceled(Event):
    NAME = "canceled"
    reason: str


class ChargeDeleted(ChargeCanceled):
    NAME = "deleted"


class ChargeState(Value):
    status: ChargeStatus
    currency: str
    given: Particulars | None = None
    bill: str | None = None
    billed_amount: Number | None = None
    was_billed: bool = False
    reason: str | None = None
    tally: RecordTally | None = None
    """Only a charge for usage records that are rated one by one has this."""
    basis: Basis | None = None
    """Only a charge at a product's price has this, and the fields below."""
    terms: Terms | None = None
    shares: tuple[Share, ...] = ()
    characteristics: dict[str, str] | None = None
    workings: Workings | None = None

    @cached_property
    def particulars(self) -> Particulars:
        if self.basis and self.terms:
            with localcontext(ARITHMETIC):
                return gathered(self.basis, self.shares, self.terms)
        return cast("Particulars", self.given)

    @property
    def amount(self) -> Decimal | None:
        """That of its particulars, which for a feed's charge cost more to make."""
        if self.basis and self.terms:
            return amount_of(lines_of(self.basis, self.shares, self.terms), self.currency)
        return self.particulars.amount

    @property
    def period(self) -> Period:
        return self.particulars.period

    @property
    def zone(self) -> str:
        return self.particulars.zone

    @property
    def is_itemized(self) -> bool:
        return self.basis is not None and not self.basis.aggregate

    @property
    def days_used(self) -> tuple[date, date] | None:
        """Of an aggregated charge: its first transaction's day, and the day after its last."""
        if not (self.basis and self.basis.aggregate and self.terms):
            return None
        days = [day for each in self.shares for day in (each.first, each.last)] or self.terms.days
        return (min(days), max(days) + timedelta(days=1)) if days else None

    @property
    def is_of_records(self) -> bool:
        return self.basis.is_of_records if self.basis else self.tally is not None

    @property
    def is_of_feeds(self) -> bool:
        return self.basis is not None and not self.basis.is_of_records


class BillableCharge(Aggregate[ChargeState]):
    KIND = "billable_charge"
    STATE = ChargeState
    LIFECYCLE: ClassVar = {
        ChargeCreated: Step(None, ChargeStatus.BILLABLE),
        ChargeGathered: Step(None, ChargeStatus.BILLABLE),
        TallyOpened: Step(None, ChargeStatus.BILLABLE),
        ChargeRecalculated: Step([ChargeStatus.BILLABLE]),
        ChargeTallied: Step([ChargeStatus.BILLABLE]),
        ChargeBilled: Step([ChargeStatus.BILLABLE], ChargeStatus.BILLED),
        ChargeReopened: Step([ChargeStatus.BILLED], ChargeStatus.BILLABLE),
        ChargeCanceled: Step([ChargeStatus.BILLABLE], ChargeStatus.CANCELED),
        ChargeDeleted: Step([ChargeStatus.BILLABLE], ChargeStatus.DELETED),
    }

    @classmethod
    def create(cls, charge_id: str, particulars: Particulars, currency: str, by: Cause) -> Self:
        return cls._start(charge_id, ChargeCreated, by, given=particulars, currency=currency)

    @classmethod
    def gather(cls, charge_id: str, basis: Basis, by: Cause, **figures: Any) -> Self:
        return cls._start(charge_id, ChargeGathered, by, basis=basis, **figures)

    @classmethod
    def tally(
        cls, charge_id: str, particulars: Particulars, tally: RecordTally, currency: str, by: Cause
    ) -> Self:
        return cls._start(
            charge_id, TallyOpened, by, given=particulars, tally=tally, currency=currency
        )

    def retally(self, particulars: Particulars, tally: RecordTally, by: Cause) -> None:
        self._record(ChargeTallied, by, given=particulars, tally=tally)

    def recalculate(self, by: Cause, **figures: Any) -> None:
        self._record(ChargeRecalculated, by, **figures)

    def bill(self, bill: str, amount: Number, by: Cause) -> None:
        self._record(ChargeBilled, by, bill=bill, billed_amount=amount)

    def reopen(self, by: Cause) -> None:
        self._record(ChargeReopened, by)

    def cancel(self, reason: str, by: Cause) -> None:
        self._record(ChargeCanceled, by, reason=reason)

    def drop(self, reason: str, by: Cause) -> None:
        """One that a customer has seen on a bill is canceled. Any other is deleted."""
        self._record(ChargeCanceled if self.state.was_billed else ChargeDeleted, by, reason=reason)


def revised(
    shares: Sequence[Share], changed: Sequence[Share], dropped: Sequence[Lot]
) -> tuple[Share, ...]:
    by_lot = {each.lot: each for each in (*shares, *changed)}
    return tuple(each for lot, each in by_lot.items() if lot not in dropped)


def with_records(shares: Sequence[Share], more: Share) -> tuple[Share, ...]:
    return (whole,) if (whole := added([*shares, more])).portions else ()
