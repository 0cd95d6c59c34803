"""The read model of notices."""

from datetime import datetime
from typing import NamedTuple

from meterbook.application.journal.ports import ReadModel
from meterbook.domain.notice import Notice

IN_ORDER = ("queued", "is_news", "subject", "sequence")
"""Of notices from one commit, those that withdraw something go before what takes its place."""


class NoticeRow(NamedTuple):
    id: str
    status: str
    type: str
    subject: str
    sequence: int
    recipient: str
    transport: str | None
    batch: str | None
    queued: datetime
    is_news: bool
    batch_run: int | None
    attempts: int
    retry_at: datetime | None
    reason: str | None


def _row(notice: Notice) -> NoticeRow:
    state = notice.state
    return NoticeRow(
        notice.id,
        state.status,
        **dict(state.envelope),
        is_news=state.envelope.type not in ("correction", "error"),
        batch_run=state.batch_run,
        attempts=state.attempts,
        retry_at=state.retry_at,
        reason=state.reason,
    )


NOTICES = ReadModel(
    "notices",
    NoticeRow,
    Notice,
    lambda notice, _: [_row(notice)],
    indexes=[("status", "batch"), ("subject",), ("batch", "batch_run")],
)
