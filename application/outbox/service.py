"""The outbox, for users."""

from meterbook.application.journal.journal import Journal
from meterbook.application.outbox.rows import IN_ORDER, NOTICES
from meterbook.application.results import Moment, one_of
from meterbook.domain.notice import NoticeStatus
from meterbook.domain.values.value import Value


class NoticeView(Value):
    id: str
    status: str
    type: str
    subject: str
    recipient: str
    transport: str | None
    batch: str | None
    batch_run: int | None
    queued: Moment
    attempts: int
    reason: str | None


class NoticeList(Value):
    notices: tuple[NoticeView, ...]


class OutboxService:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def list(self, *, status: str | None = None, subject: str | None = None) -> NoticeList:
        status = one_of(status, NoticeStatus, "status")
        rows = self._journal.select(NOTICES, order=IN_ORDER, status=status, subject=subject)
        views = (NoticeView.model_validate(row, from_attributes=True) for row in rows)
        return NoticeList(notices=tuple(views))
