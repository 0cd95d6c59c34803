"""The read model of the notices that are for customers."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from meterbook.application.ports.store import ReadModel
from meterbook.domain.aggregate import Event
from meterbook.domain.billing.credit_note import CreditNote
from meterbook.domain.notice import DOCUMENTS, INVOICE, Notice, document_name

IN_ORDER = ("is_credit_note", "number", "copy")


class SendingRow(NamedTuple):
    id: str
    type: str
    is_credit_note: bool
    number: int
    copy: int
    bill: str
    account: str
    status: str
    attempts: int
    reason: str | None
    was_doubted: bool
    at: datetime | None
    way: str | None
    format: str | None
    digest: str | None
    file: str | None

    @property
    def document(self) -> str:
        """Its number, as it is printed and as commands take it."""
        return CreditNote.stream(self.number) if self.is_credit_note else str(self.number)

    @property
    def name(self) -> str:
        return document_name(self.type, self.number)


def sending_row(notice: Notice) -> SendingRow:
    state, envelope = notice.state, notice.state.envelope
    return SendingRow(
        notice.id,
        envelope.type,
        envelope.type != INVOICE,
        copy=envelope.sequence,
        **state.payload,
        status=state.status,
        attempts=state.attempts,
        reason=state.reason,
        was_doubted=state.was_doubted,
        at=state.handover.at if state.handover else None,
        way=state.handover.way if state.handover else None,
        format=state.handover.format if state.handover else None,
        digest=state.handover.digest if state.handover else None,
        file=state.handover.file if state.handover else None,
    )


def _rows(notice: Notice, _: Sequence[Event]) -> Iterator[SendingRow]:
    if notice.state.envelope.type in DOCUMENTS:
        yield sending_row(notice)


SENDINGS = ReadModel(
    "sendings", SendingRow, Notice, _rows, indexes=[IN_ORDER, ("status",), ("bill",), ("account",)]
)
