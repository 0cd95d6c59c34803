"""The billable charge: something to bill that is not metered usage."""

from enum import StrEnum
from typing import ClassVar, Self

from meterbook.domain.aggregate import Aggregate, Cause, Event, Step
from meterbook.domain.values.identity import Key
from meterbook.domain.values.number import Number
from meterbook.domain.values.period import Period
from meterbook.domain.values.quantity import Quantity
from meterbook.domain.values.value import Value


class ChargeStatus(StrEnum):
    BILLABLE = "billable"
    BILLED = "billed"
    CANCELED = "canceled"


class Particulars(Value):
    account: str
    agreement: str
    product: Key
    description: str | None
    period: Period
    zone: str
    count: int
    amount: Number | None
    """None for one that billing is to rate, from its quantities."""
    quantities: tuple[Quantity, ...]
    rate: str | None
    """In place of its agreement's."""


class ChargeCreated(Event):
    NAME = "created"
    particulars: Particulars


class ChargeBilled(Event):
    NAME = "billed"
    bill: str
    billed_amount: Number


class ChargeReopened(Event):
    NAME = "reopened"
    bill: None = None
    billed_amount: None = None


class ChargeCanceled(Event):
    NAME = "canceled"
    reason: str


class ChargeState(Value):
    status: ChargeStatus
    particulars: Particulars
    bill: str | None = None
    billed_amount: Number | None = None
    reason: str | None = None

    @property
    def period(self) -> Period:
        return self.particulars.period

    @property
    def zone(self) -> str:
        return self.particulars.zone


class BillableCharge(Aggregate[ChargeState]):
    KIND = "billable_charge"
    STATE = ChargeState
    LIFECYCLE: ClassVar = {
        ChargeCreated: Step(None, ChargeStatus.BILLABLE),
        ChargeBilled: Step([ChargeStatus.BILLABLE], ChargeStatus.BILLED),
        ChargeReopened: Step([ChargeStatus.BILLED], ChargeStatus.BILLABLE),
        ChargeCanceled: Step([ChargeStatus.BILLABLE], ChargeStatus.CANCELED),
    }

    @classmethod
    def create(cls, charge_id: str, particulars: Particulars, by: Cause) -> Self:
        return cls._create(charge_id, ChargeCreated, by, particulars=particulars)

    def bill(self, bill: str, amount: Number, by: Cause) -> None:
        self._record(ChargeBilled, by, bill=bill, billed_amount=amount)

    def reopen(self, by: Cause) -> None:
        self._record(ChargeReopened, by)

    def cancel(self, reason: str, by: Cause) -> None:
        self._record(ChargeCanceled, by, reason=reason)
