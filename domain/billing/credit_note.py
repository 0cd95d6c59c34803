"""The credit note: what takes back some or all of an issued invoice."""

from datetime import date
from typing import ClassVar, Self

from meterbook.domain.aggregate import Aggregate, Cause, Event, Step
from meterbook.domain.values.number import Number
from meterbook.domain.values.value import Value

PREFIX = "CN-"


class CreditNoteState(Value):
    number: int
    account: str
    bill: str
    issued: date
    segments: tuple[str, ...]
    currency: str
    total: Number
    """What the account is credited, with tax."""
    rounding: Number
    """What that differs by from its own lines and their tax. The invoice rounded tax as a whole."""
    reason: str


class CreditNoteIssued(Event, CreditNoteState):
    NAME = "issued"


class CreditNote(Aggregate[CreditNoteState]):
    KIND = "credit_note"
    STATE = CreditNoteState
    LIFECYCLE: ClassVar = {CreditNoteIssued: Step()}

    @classmethod
    def stream(cls, number: int) -> str:
        return f"{PREFIX}{number}"

    @classmethod
    def issue(cls, content: CreditNoteState, by: Cause) -> Self:
        return cls._start(cls.stream(content.number), CreditNoteIssued, by, **dict(content))
