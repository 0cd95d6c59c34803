"""The one outbox. A notice is committed with its cause, and delivered at least once.

A customer's invoice must not come twice, so its notice takes one more step: the handover is
recorded before it is made. One whose outcome is never learnt is in doubt, and waits for a person.
"""

from datetime import timedelta
from enum import StrEnum
from typing import Any, ClassVar, Literal, Self

from meterbook.domain.aggregate import Aggregate, Cause, Event, Step
from meterbook.domain.todo import Concern
from meterbook.domain.values.identity import derived_id
from meterbook.domain.values.period import Instant
from meterbook.domain.values.value import Value

ATTEMPTS_BEFORE_TODO = 5
_BACK_OFF_SECONDS_MAX = 6 * 3600

WEBHOOK, HUB, QUEUE = "webhook", "hub", "queue"
"""The transports that lead to other systems."""
INVOICE, CREDIT_NOTE = DOCUMENTS = "invoice", "credit_note"
"""The types of notice that are for customers. They have no transport, but a handover."""

Way = Literal["mail", "folder", "print"]


class NoticeStatus(StrEnum):
    QUEUED = "queued"
    IN_BATCH = "in_batch"
    """It has its batch run, whose file may not be written yet."""
    SENDING = "sending"
    """One run has begun its handover, and no other may."""
    IN_DOUBT = "in_doubt"
    DELIVERED = "delivered"
    DROPPED = "dropped"


class Envelope(Value):
    type: str
    subject: str
    sequence: int
    """The subject's version. Notices of one subject are delivered in this order."""
    recipient: str
    transport: str | None
    batch: str | None
    queued: Instant

    @property
    def route(self) -> str:
        return f"{self.transport}:{self.recipient}"


class Handover(Value):
    """How a document goes out. It names no person and no mail address."""

    at: Instant
    run: str
    way: Way | Literal["hand"]
    format: str | None = None
    digest: str | None = None
    """The SHA-256 of the attachment or the file."""
    file: str | None = None
    draft: str | None = None
    """The file under the name that it has until the handover."""


class NoticeQueued(Event):
    NAME = "queued"
    envelope: Envelope
    payload: dict[str, Any]


class DeliveryFailed(Event):
    NAME = "delivery_failed"
    reason: str
    attempts: int
    retry_at: Instant
    is_unreachable: bool


class RetryHastened(Event):
    NAME = "hastened"
    retry_at: None = None


class NoticeDropped(Event):
    NAME = "dropped"
    reason: str


class NoticeBatched(Event):
    NAME = "batched"
    batch_run: int


class NoticeDelivered(Event):
    NAME = "delivered"
    reason: None = None


class HandoverBegun(Event):
    NAME = "handover_begun"
    handover: Handover


class HandoverFailed(Event):
    NAME = "handover_failed"
    reason: str
    attempts: int
    is_refused: bool
    handover: None = None


class HandoverDoubted(Event):
    NAME = "handover_doubted"
    reason: str
    was_doubted: bool = True


class NoticeState(Value):
    status: NoticeStatus
    envelope: Envelope
    payload: dict[str, Any]
    attempts: int = 0
    is_unreachable: bool = False
    """Its last failure was its recipient's as a whole, and not about this notice."""
    retry_at: Instant | None = None
    reason: str | None = None
    batch_run: int | None = None
    handover: Handover | None = None
    is_refused: bool = False
    """Its last handover failed for a reason that will not pass by itself."""
    was_doubted: bool = False


_UNDER_WAY = NoticeStatus.SENDING, NoticeStatus.IN_DOUBT


class Notice(Aggregate[NoticeState]):
    KIND = "notice"
    STATE = NoticeState
    LIFECYCLE: ClassVar = {
        NoticeQueued: Step(None, NoticeStatus.QUEUED),
        DeliveryFailed: Step([NoticeStatus.QUEUED]),
        RetryHastened: Step([NoticeStatus.QUEUED]),
        NoticeDropped: Step([NoticeStatus.QUEUED, NoticeStatus.IN_DOUBT], NoticeStatus.DROPPED),
        NoticeBatched: Step([NoticeStatus.QUEUED], NoticeStatus.IN_BATCH),
        HandoverBegun: Step([NoticeStatus.QUEUED], NoticeStatus.SENDING),
        HandoverFailed: Step([NoticeStatus.QUEUED, *_UNDER_WAY], NoticeStatus.QUEUED),
        HandoverDoubted: Step([NoticeStatus.SENDING], NoticeStatus.IN_DOUBT),
        NoticeDelivered: Step(
            [NoticeStatus.QUEUED, NoticeStatus.IN_BATCH, *_UNDER_WAY], NoticeStatus.DELIVERED
        ),
    }

    @staticmethod
    def id_for(envelope: Envelope) -> str:
        return derived_id(
            "N", envelope.queued, envelope.subject, envelope.sequence, envelope.recipient
        )

    @classmethod
    def queue(cls, envelope: Envelope, payload: dict[str, Any], by: Cause, key: str = "") -> Self:
        return cls._start(
            key or cls.id_for(envelope), NoticeQueued, by, envelope=envelope, payload=payload
        )

    def fail(self, reason: str, by: Cause, *, is_unreachable: bool) -> None:
        attempts = self.state.attempts + 1
        wait = timedelta(seconds=min(2 * 4 ** min(attempts - 1, 20), _BACK_OFF_SECONDS_MAX))
        self._record(
            DeliveryFailed,
            by,
            reason=reason,
            attempts=attempts,
            retry_at=by.at + wait,
            is_unreachable=is_unreachable,
        )

    def hasten(self, by: Cause) -> None:
        self._record(RetryHastened, by)

    def drop(self, reason: str, by: Cause) -> None:
        self._record(NoticeDropped, by, reason=reason)

    def put_in_batch(self, run: int, by: Cause) -> None:
        self._record(NoticeBatched, by, batch_run=run)

    def begin_handover(self, handover: Handover, by: Cause) -> None:
        self._record(HandoverBegun, by, handover=handover)

    def fail_handover(self, reason: str, by: Cause, *, is_refused: bool = False) -> None:
        attempts = self.state.attempts + 1
        self._record(HandoverFailed, by, reason=reason, attempts=attempts, is_refused=is_refused)

    def doubt(self, reason: str, by: Cause) -> None:
        self._record(HandoverDoubted, by, reason=reason)

    def deliver(self, by: Cause) -> None:
        self._record(NoticeDelivered, by)

    @property
    def message(self) -> dict[str, Any]:
        """What the recipient gets. By its `id`, a second copy can be told from the first."""
        envelope = self.state.envelope
        batch = {"batch": envelope.batch, "run": self.state.batch_run} if envelope.batch else {}
        return {
            "id": self.id,
            "type": envelope.type,
            "recipient": envelope.recipient,
            "time": envelope.queued.isoformat(),
            **batch,
            "data": self.state.payload,
        }

    @property
    def concern(self) -> Concern | None:
        state = self.state
        is_stuck = state.is_refused or state.attempts >= ATTEMPTS_BEFORE_TODO
        is_stuck &= state.status is NoticeStatus.QUEUED
        if state.envelope.type in DOCUMENTS:
            name = document_name(state.envelope.type, state.payload["number"])
            if state.status is NoticeStatus.IN_DOUBT:
                message = f"{name} may or may not have gone out: {state.reason}"
            else:
                message = f"{name} has not gone out: {state.reason}"
            is_stuck |= state.status is NoticeStatus.IN_DOUBT
            return Concern(type="invoice_unsent", message=message) if is_stuck else None
        if is_stuck:
            message = f"{state.envelope.recipient} cannot be reached: {state.reason}"
            return Concern(type="notice_undelivered", message=message)
        return None


def document_name(kind: str, number: int) -> str:
    return f"invoice {number}" if kind == INVOICE else f"credit note CN-{number}"
