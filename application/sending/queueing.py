"""Which documents are owed to customers.

Numbers are unbroken, so a send takes up those after its mark. A book that never sends has no
mark and queues nothing. Each notice's id derives from its document, so a race queues it once.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from typing import NamedTuple

from meterbook.application.billing.credit_note_views import find_document
from meterbook.application.billing.credit_notes import CREDIT_NOTES
from meterbook.application.billing.rows import BILLS, SEGMENTS
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ports.store import Condition, Query, where
from meterbook.application.sending.rows import IN_ORDER, SENDINGS, SendingRow, sending_row
from meterbook.domain.billing.agreement import Account
from meterbook.domain.billing.bill import Bill
from meterbook.domain.billing.sending import LastNumbers, SendingMark
from meterbook.domain.errors import RefusedError
from meterbook.domain.notice import CREDIT_NOTE, INVOICE, Envelope, Notice, NoticeStatus
from meterbook.domain.values.identity import derived_id

_WITHHELD = "the invoice was canceled before it went out"


class _Issued(NamedTuple):
    type: str
    number: int
    subject: str
    bill: str
    account: str
    day: date


def queue_issued(work: UnitOfWork, since: date | None) -> int:
    """Give the number of documents that a first send passes over."""
    mark = work.find(SendingMark, SendingMark.ID)
    before = mark.state if mark else LastNumbers()
    new = _issued(work, before)
    if not (mark or since):
        _require_no_history(work, new)
    wanted = set(new if mark or not since else ())
    if since:
        wanted |= set(_issued(work, LastNumbers(), ("issued", ">=", since)))
    # The commit does not check this answer, which another run may be changing all the time.
    known = work.store.select(Query(SENDINGS, where(bill={e.bill for e in (*new, *wanted)})))
    taken = {(row.type, row.number) for row in known}
    for each in sorted(each for each in wanted if each[:2] not in taken):
        _queue(work, each, 1)
    last = LastNumbers(**dict(before) | {each.type: each.number for each in new})
    if mark:
        mark.move(last, work.by)
    else:
        work.add(SendingMark.at(last, work.by))
    return sum(each not in wanted and each[:2] not in taken for each in new)


def _issued(work: UnitOfWork, after: LastNumbers, *conditions: Condition) -> list[_Issued]:
    """Credit notes are read first, so that none is seen without its invoice."""
    notes = Query(CREDIT_NOTES, [("number", ">", after.credit_note), *conditions], ("number",))
    bills = Query(BILLS, [("number", ">", after.invoice), *conditions], ("number",))
    return [
        _Issued(CREDIT_NOTE, e.number, e.id, e.bill, e.account, e.issued)
        for e in work.store.select(notes)
    ] + [
        _Issued(INVOICE, e.number, e.id, e.id, e.account, e.issued)
        for e in work.store.select(bills)
        if e.number and e.issued
    ]


def _require_no_history(work: UnitOfWork, issued: Sequence[_Issued]) -> None:
    """One day's bills of this release are plainly what a first send is for. Others may not be."""
    if not issued:
        return
    days = sorted({each.day for each in issued})
    oldest = work.get(Bill, next(each.bill for each in issued if each.type == INVOICE))
    segments = work.select(SEGMENTS, id=oldest.state.segments)
    if days[1:] or any(row.is_of_earlier_engine for row in segments):
        dated = f"from {days[0]} to {days[-1]}" if days[1:] else f"on {days[0]}"
        raise RefusedError(
            f"this is the first send, and customers may already have some of the {len(issued)} "
            f"documents that were issued {dated}. Name the first day to send with --since: "
            f"{days[0]} sends them all, and a day after {days[-1]} none."
        )


def _queue(work: UnitOfWork, document: _Issued, copy: int) -> Notice:
    envelope = Envelope(
        type=document.type,
        subject=document.subject,
        sequence=copy,
        recipient=Account.stream(document.account),
        transport=None,
        batch=None,
        queued=work.by.at,
    )
    payload = {"number": document.number, "bill": document.bill, "account": document.account}
    key = derived_id("N", document.day, document.type, document.subject, copy)
    return work.add(Notice.queue(envelope, payload, work.by, key))


def queue_named(work: UnitOfWork, given: str, is_credit_note: bool, again: bool) -> Notice:
    """A document's latest notice. It is queued if the document never went out, or with `again`."""
    bill, note = find_document(work, given, is_credit_note)
    if not (done := bill.state.completion):
        raise RefusedError(f"bill {bill.id} has not been issued, so there is nothing to send")
    document = _Issued(INVOICE, done.number, bill.id, bill.id, bill.state.account, done.issued)
    if note:
        its = note.state
        document = _Issued(CREDIT_NOTE, its.number, note.id, bill.id, its.account, its.issued)
    rows = work.select(
        SENDINGS, order=IN_ORDER, bill=bill.id, type=document.type, number=document.number
    )
    if not rows:
        return _queue(work, document, 1)
    last = work.get(Notice, rows[-1].id)
    if last.state.status in (NoticeStatus.DELIVERED, NoticeStatus.DROPPED):
        never_went = all(e.status == NoticeStatus.DROPPED and not e.was_doubted for e in rows)
        return _queue(work, document, len(rows) + 1) if again or never_went else last
    if again and last.state.status is NoticeStatus.SENDING:
        last.doubt("its run did not record the outcome", work.by)
    if again and last.state.status is NoticeStatus.IN_DOUBT:
        last.fail_handover("it was in doubt, and is to go again", work.by)
    return last


def withhold(work: UnitOfWork, canceled: Collection[str]) -> list[SendingRow]:
    """A customer who has seen nothing of a canceled bill needs none of its documents."""
    by_bill = defaultdict(list)
    for row in work.select(SENDINGS, order=IN_ORDER, bill=canceled) if canceled else ():
        by_bill[row.bill].append(row)
    waiting = [
        row.id
        for rows in by_bill.values()
        if rows[0].type == INVOICE and all(map(_is_unseen, rows))
        for row in rows
        if row.status == NoticeStatus.QUEUED
    ]
    notices = work.get_all(Notice, waiting)
    for notice in notices:
        notice.drop(_WITHHELD, work.by)
    return [sending_row(each) for each in notices]


def _is_unseen(row: SendingRow) -> bool:
    is_here = row.status == NoticeStatus.QUEUED or row.reason == _WITHHELD
    return is_here and row.copy == 1 and not row.was_doubted
