"""A request to disaggregate the transactions of an account, or of a customer and its children."""

from collections.abc import Sequence
from enum import StrEnum
from typing import Any, ClassVar, Self

from meterbook.domain.aggregate import Aggregate, Cause, Event, Step
from meterbook.domain.values.identity import digest
from meterbook.domain.values.period import Instant
from meterbook.domain.values.value import Value


class RequestStatus(StrEnum):
    PENDING = "PENDING"
    COMPLETE = "COMPLETE"


class RequestCreated(Event):
    NAME = "created"
    account: str | None
    customer: str | None

    def changes(self, state: Any) -> dict[str, Any]:
        return super().changes(state) | {"created": self.timestamp}


class RequestCompleted(Event):
    NAME = "completed"
    cycle: str
    skipped: tuple[str, ...]


class RequestState(Value):
    status: RequestStatus
    account: str | None
    customer: str | None
    created: Instant
    cycle: str | None = None
    skipped: tuple[str, ...] = ()
    """The charges that stayed, because complete bills hold them."""


class DisaggregationRequest(Aggregate[RequestState]):
    KIND = "disaggregation_request"
    STATE = RequestState
    LIFECYCLE: ClassVar = {
        RequestCreated: Step(None, RequestStatus.PENDING),
        RequestCompleted: Step([RequestStatus.PENDING], RequestStatus.COMPLETE),
    }

    @classmethod
    def create(cls, account: str | None, customer: str | None, revision: int, by: Cause) -> Self:
        request_id = f"D-{digest(account or '', customer or '', revision)}"
        return cls._start(request_id, RequestCreated, by, account=account, customer=customer)

    def complete(self, cycle: str, skipped: Sequence[str], by: Cause) -> None:
        self._record(RequestCompleted, by, cycle=cycle, skipped=skipped)
