"""The usage transaction: one subscription's determinants for one period."""

from enum import StrEnum
from typing import ClassVar, Self

from meterbook.domain.aggregate import Aggregate, Cause, Event, Step
from meterbook.domain.todo import Concern
from meterbook.domain.usage.result import UsageResult
from meterbook.domain.values.identity import derived_id
from meterbook.domain.values.period import Period
from meterbook.domain.values.value import Value


class UsageStatus(StrEnum):
    PENDING = "pending"
    CALCULATE = "calculate"
    ISSUE_DETECTED = "issue_detected"
    SENT = "sent"
    SUBSEQUENT_CORRECTION = "subsequent_correction"
    DISCARDED = "discarded"


class Requested(Event):
    NAME = "requested"
    subscription: str
    period: Period
    zone: str
    replaces: str | None


class Calculated(Event):
    NAME = "calculated"
    result: UsageResult


class IssueDetected(Event):
    NAME = "issue_detected"


class Sent(Event):
    NAME = "sent"


class Discarded(Event):
    NAME = "discarded"
    reason: str


class Corrected(Event):
    NAME = "corrected"
    reason: str


class UsageState(Value):
    status: UsageStatus
    subscription: str
    period: Period
    zone: str
    replaces: str | None
    result: UsageResult | None = None
    reason: str | None = None


class UsageTransaction(Aggregate[UsageState]):
    KIND = "usage_transaction"
    STATE = UsageState
    LIFECYCLE: ClassVar = {
        Requested: Step(None, UsageStatus.PENDING),
        Calculated: Step([UsageStatus.PENDING, UsageStatus.ISSUE_DETECTED], UsageStatus.CALCULATE),
        IssueDetected: Step([UsageStatus.CALCULATE], UsageStatus.ISSUE_DETECTED),
        Sent: Step([UsageStatus.CALCULATE], UsageStatus.SENT),
        Discarded: Step([UsageStatus.ISSUE_DETECTED], UsageStatus.DISCARDED),
        Corrected: Step([UsageStatus.SENT], UsageStatus.SUBSEQUENT_CORRECTION),
    }

    @classmethod
    def request(
        cls,
        subscription: str,
        period: Period,
        zone: str,
        revision: int,
        replaces: str | None,
        by: Cause,
    ) -> Self:
        transaction_id = derived_id(
            "U", period.dates(zone)[0], subscription, *period.seconds, revision
        )
        return cls._create(
            transaction_id,
            Requested,
            by,
            subscription=subscription,
            period=period,
            zone=zone,
            replaces=replaces,
        )

    def calculate(self, result: UsageResult, by: Cause) -> None:
        self._record(Calculated, by, result=result)
        self._record(IssueDetected if result.issues else Sent, by)

    def discard(self, reason: str, by: Cause) -> None:
        self._record(Discarded, by, reason=reason)

    def correct(self, reason: str, by: Cause) -> None:
        self._record(Corrected, by, reason=reason)

    @property
    def concern(self) -> Concern | None:
        if self.state.status is UsageStatus.ISSUE_DETECTED and self.state.result:
            return Concern(type="usage_issue", message="; ".join(self.state.result.issues))
        return None
