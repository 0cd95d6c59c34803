"""Issues a credit note for whatever a command has taken back of an issued invoice."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from meterbook.application.billing.numbering import next_numbers
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ledger.books import books_of
from meterbook.application.ports.store import ReadModel
from meterbook.domain.aggregate import Event
from meterbook.domain.billing.bill import Bill, total_of
from meterbook.domain.billing.credit_note import CreditNote, CreditNoteState
from meterbook.domain.billing.financial import ROUNDING
from meterbook.domain.billing.ledger import Ledger, Posted
from meterbook.domain.billing.numbers import BillNumbers
from meterbook.domain.billing.segment import BillSegment, Canceled
from meterbook.domain.billing.taxing import taxes_of
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import ZERO
from meterbook.domain.values.tax import by_rate


class CreditNoteRow(NamedTuple):
    id: str
    number: int
    account: str
    bill: str
    issued: date


def _row(note: CreditNote, _: Sequence[Event]) -> Iterator[CreditNoteRow]:
    its = note.state
    yield CreditNoteRow(note.id, its.number, its.account, its.bill, its.issued)


CREDIT_NOTES = ReadModel(
    "credit_notes", CreditNoteRow, CreditNote, _row, indexes=[("number",), ("account",)]
)


def issue_credit_notes(work: UnitOfWork) -> None:
    by_bill = defaultdict(list)
    for each in work.changed(BillSegment):
        if each.state.bill and any(isinstance(event, Canceled) for event in each.pending_events):
            by_bill[each.state.bill].append(each)
    if not by_bill:
        return
    bills = sorted(
        work.get_all(Bill, by_bill),
        key=lambda e: e.state.completion.number if e.state.completion else 0,
    )
    work.await_turn()
    numbers = next_numbers(work, BillNumbers.OF_CREDIT_NOTES, CREDIT_NOTES, len(bills))
    for bill, number in zip(bills, numbers, strict=True):
        _issue(
            work,
            bill,
            sorted(by_bill[bill.id], key=lambda e: bill.state.segments.index(e.id)),
            number,
        )


def _issue(work: UnitOfWork, bill: Bill, segments: Sequence[BillSegment], number: int) -> None:
    state, keys = bill.state, [each.id for each in segments]
    ledger = work.get(Ledger, Ledger.stream(state.account))
    posted = (one for e in ledger.pending_events if isinstance(e, Posted) for one in e.transactions)
    reversals = [each for each in posted if each.is_reversal and each.source in keys]
    calculations, total = (
        [e.state.calculation for e in segments],
        sum((e.state.gross for e in segments), ZERO),
    )
    content = CreditNoteState(
        number=number,
        account=state.account,
        bill=bill.id,
        issued=reversals[0].date,
        segments=keys,
        currency=state.currency,
        total=round_money(total, state.currency),
        rounding=round_money(total - total_of(calculations, state.currency), state.currency),
        reason=segments[0].state.reason or "",
    )
    note = work.add(CreditNote.issue(content, work.by))
    bill.note_credit(number, work.by)
    # The reversals took back these segments' shares of the invoice's tax. The note has its own.
    own = (each.negated() for each in taxes_of(calculations, state.currency))
    off = by_rate([*own, *(tax.negated() for each in reversals for tax in each.taxes)])
    if off := tuple(each for each in off if each.amount or each.taxable):
        moves = [(each.rate.ledger_code, each.amount) for each in off]
        moves.append((ROUNDING, ZERO - sum(amount for _, amount in moves)))
        what = f"Rounding of tax on credit note {note.id}"
        books, agreement = books_of(work, state.account), segments[0].state.agreement
        made = books.transaction(
            "adjustment", agreement, content.issued, note.id, what, ZERO, moves
        )
        ledger.post([made.model_copy(update={"taxes": off})], work.by)
