"""What has gone out to customers, and how far the outbox has taken up what was issued."""

from typing import ClassVar, Self

from meterbook.domain.aggregate import Aggregate, Cause, Event, Step
from meterbook.domain.values.period import Instant
from meterbook.domain.values.value import Value


class Sent(Value):
    """One going out of a bill's invoice, or of one of its credit notes."""

    credit_note: str | None
    at: Instant
    way: str
    format: str | None
    digest: str | None
    """The SHA-256 of the attachment or the file."""


class LastNumbers(Value):
    invoice: int = 0
    credit_note: int = 0


class MarkMoved(Event, LastNumbers):
    NAME = "moved"


class SendingMark(Aggregate[LastNumbers]):
    """Every document up to these numbers is in the outbox, or was passed over by the first send."""

    KIND = "sending_mark"
    STATE = LastNumbers
    LIFECYCLE: ClassVar = {MarkMoved: Step()}
    ID: ClassVar = "sending_mark"

    @classmethod
    def at(cls, numbers: LastNumbers, by: Cause) -> Self:
        return cls._start(cls.ID, MarkMoved, by, **dict(numbers))

    def move(self, numbers: LastNumbers, by: Cause) -> None:
        if numbers != self.state:
            self._record(MarkMoved, by, **dict(numbers))
