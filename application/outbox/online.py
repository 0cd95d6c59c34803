"""Delivers online notices: at once after their commit, and later by batch if that failed."""

from collections.abc import Collection, Sequence
from functools import partial
from typing import Any

from meterbook.application.batches.batch import Batch, Call
from meterbook.application.journal.journal import Journal
from meterbook.application.journal.work import Work
from meterbook.application.outbox.rows import IN_ORDER, NOTICES
from meterbook.domain.aggregate import Aggregate
from meterbook.domain.errors import RefusedError
from meterbook.domain.notice import Notice, NoticeStatus


def deliver_new(journal: Journal, committed: Sequence[Aggregate[Any]]) -> None:
    new = (each for each in committed if isinstance(each, Notice) and each.version == 1)
    if subjects := {each.state.envelope.subject for each in new if each.state.envelope.transport}:
        journal.run("outbox deliver", partial(_deliver, subjects=subjects))


def _deliver(work: Work, subjects: Collection[str]) -> list[Notice]:
    """A failure holds back its subject's later notices, and spares its recipient more tries."""
    rows = work.select(
        NOTICES, ("batch", "=", None), order=IN_ORDER, subject=subjects, status=NoticeStatus.QUEUED
    )
    notices = work.get_all(Notice, (row.id for row in rows))
    unreachable: set[tuple[str, str | None]] = set()
    held: set[tuple[str, str]] = set()
    for notice in notices:
        envelope, retry_at = notice.state.envelope, notice.state.retry_at
        route, line = (
            (envelope.recipient, envelope.transport),
            (envelope.recipient, envelope.subject),
        )
        if (
            line not in held
            and route not in unreachable
            and not (retry_at and retry_at > work.by.at)
        ):
            try:
                work.hooks.answer("transport", envelope.transport or "", notice.message)
            except RefusedError as error:
                notice.fail(str(error), work.by)
                unreachable.add(route)
            else:
                notice.deliver(work.by)
                continue
        held.add(line)
    return notices


def _waiting_subjects(work: Work, call: Call) -> list[str]:
    rows = work.select(
        NOTICES, ("batch", "=", None), order=IN_ORDER, status=NoticeStatus.QUEUED, **call.parameters
    )
    return list(dict.fromkeys(row.subject for row in rows))


BATCH = Batch(
    "OUTBOX",
    "deliver-notices",
    "Deliver the online notices that are waiting.",
    _waiting_subjects,
    lambda work, _, subjects: _deliver(work, subjects),
)
