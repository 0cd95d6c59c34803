"""Carries out what a segment's rate forms asked for, in the commit that completes its bill."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from meterbook.application.billing import entries
from meterbook.application.billing.books import Books, books_of
from meterbook.application.journal.work import Work
from meterbook.application.rating.rows import PROCESSES
from meterbook.domain.billing.entry import Entry, EntryStatus, Order, Side
from meterbook.domain.billing.financial import Kind
from meterbook.domain.billing.segment import BillSegment
from meterbook.domain.errors import RefusedError
from meterbook.domain.notice import Envelope, Notice
from meterbook.domain.process import OPEN, Happening, Process
from meterbook.domain.rating.effects import (
    Cancellation,
    Dispatch,
    Posting,
    ProcessStep,
    ToDoRequest,
)
from meterbook.domain.todo import Concern, ToDo, ToDoType
from meterbook.domain.values.number import ZERO

_RECIPIENT = "rate forms"


def _kind(posting: Posting) -> Kind:
    return "adjustment" if posting.entry == "write_off" else posting.entry


def _key(segment: str, posting: Posting) -> str:
    return f"{segment} {posting.uid}"


def entry_id(segment: str, posting: Posting) -> str:
    return Entry.keyed(_kind(posting), _key(segment, posting))


def carry_out(
    books: Books, segment: BillSegment, replaced: Sequence[BillSegment], day: date
) -> None:
    """A rebill posts anew, but repeats nothing else that the segment it replaces has done."""
    work, bill = books.work, segment.state.bill or ""
    done = [each for old in replaced for each in old.state.calculation.effects]
    for number, effect in enumerate(segment.state.calculation.effects, 1):
        if isinstance(effect, Posting):
            _post(books, segment.id, effect, day)
        elif effect in done:
            done.remove(effect)
        elif isinstance(effect, Cancellation):
            _cancel(work, effect, day)
        elif isinstance(effect, ProcessStep):
            _advance(work, effect, bill)
        elif isinstance(effect, ToDoRequest):
            _open_to_do(work, effect, segment, number)
        elif isinstance(effect, Dispatch):
            envelope = Envelope(
                type=effect.port,
                subject=segment.id,
                sequence=number,
                recipient=_RECIPIENT,
                transport=effect.port,
                batch=None,
                queued=work.by.at,
            )
            work.add(Notice.queue(envelope, {"bill": bill, **effect.payload}, work.by))


def take_back_postings(work: Work, segment: BillSegment, day: date) -> None:
    for each in reversed(segment.state.calculation.effects):
        entry = work.find(Entry, entry_id(segment.id, each)) if isinstance(each, Posting) else None
        if entry and entry.state.status is EntryStatus.FROZEN:
            entries.cancel(work, entry, "its bill was canceled", day)


def _post(own: Books, segment: str, posting: Posting, day: date) -> None:
    if not posting.is_an_entry:
        return
    work, key, kind = own.work, _key(segment, posting), _kind(posting)
    books = own if posting.account == own.account.id else books_of(work, posting.account or "")
    account, what = books.account.id, posting.title
    if kind == "payment":
        entries.post(
            books, Order(kind=kind, account=account, amount=-posting.payoff), key, day, what
        )
        return
    source = entry_id(segment, posting)
    sides = [
        Side(
            account=account,
            transaction=books.transaction(
                kind, to, day, source, what, current, [(posting.code, payoff)]
            ),
        )
        for to, current, payoff in _amounts(books, posting)
    ]
    amount = sum((side.transaction.current for side in sides), ZERO)
    order = Order(
        kind=kind, account=account, amount=amount, agreement=posting.agreement, code=posting.code
    )
    if sides:
        entries.freeze(work, source, order, key, sides)


def _amounts(books: Books, posting: Posting) -> Iterator[tuple[str, Decimal, Decimal]]:
    if posting.entry != "write_off":
        yield posting.agreement or "", posting.current, posting.payoff
        return
    for key, owed in books.balances(books.agreements).items():
        if owed.current > 0 or owed.payoff > 0:
            yield key, -max(owed.current, ZERO), -max(owed.payoff, ZERO)


def _cancel(work: Work, cancellation: Cancellation, day: date) -> None:
    if not (entry := work.find(Entry, cancellation.entry)):
        raise RefusedError(
            f"a rate form cancels {cancellation.entry}, which is on a bill that is not complete"
        )
    if entry.state.status is EntryStatus.FROZEN:
        entries.cancel(work, entry, cancellation.reason, day)


def _advance(work: Work, step: ProcessStep, bill: str) -> None:
    happening = Happening(
        action=step.action,
        name=step.name,
        note=step.note,
        context=step.context,
        bill=bill,
        at=work.by.at,
    )
    if step.action == "start":
        if step.process and not work.find(Process, step.process):
            work.add(Process.start(step.process, step.account, happening, work.by))
        return
    rows = [] if step.process else work.select(PROCESSES, account=step.account or "", status=OPEN)
    for process in work.get_all(Process, [step.process] if step.process else (r.id for r in rows)):
        process.advance(happening, work.by)


def _open_to_do(work: Work, request: ToDoRequest, segment: BillSegment, number: int) -> None:
    kind = work.find_definition(ToDoType, "rate_form") or ToDoType(id="rate_form")
    own = {"role": request.role or kind.role, "priority": request.priority or kind.priority}
    concern = Concern(type="rate_form", message=request.message)
    subject, turn = segment.state.bill or "", f"{segment.id} {number}"
    work.add(ToDo.open(subject, turn, concern, kind.model_copy(update=own), work.by))
