"""Credit notes, as users see them."""

import datetime

from meterbook.application.billing.rows import find_bill
from meterbook.application.billing.views import BillLine, TaxView, lines_shown, tax_view
from meterbook.application.commands.paging import Listing
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.domain.billing.bill import Bill
from meterbook.domain.billing.credit_note import PREFIX, CreditNote
from meterbook.domain.billing.segment import BillSegment
from meterbook.domain.billing.taxing import taxes_of
from meterbook.domain.errors import RefusedError
from meterbook.domain.values.number import Number
from meterbook.domain.values.value import Value


class CreditNoteView(Value):
    """Its amounts are those that were billed, and so are positive where it credits a charge."""

    id: str
    """Its number as it is printed, such as CN-1."""
    number: int
    date: datetime.date
    account: str
    bill: str
    invoice: int
    """The number of the invoice that it corrects."""
    currency: str
    lines: tuple[BillLine, ...]
    net: Number
    taxes: tuple[TaxView, ...]
    rounding: Number
    total: Number
    reason: str


class CreditNoteList(Listing):
    credit_notes: tuple[CreditNoteView, ...]


def credit_note_view(work: UnitOfWork, note: CreditNote) -> CreditNoteView:
    its = note.state
    segments, done = (
        work.get_all(BillSegment, its.segments),
        work.get(Bill, its.bill).state.completion,
    )
    taxes = taxes_of([each.state.calculation for each in segments], its.currency)
    return CreditNoteView(
        **its.model_dump(exclude={"issued", "segments"}),
        id=note.id,
        date=its.issued,
        invoice=done.number if done else 0,
        lines=lines_shown(segments, taxes),
        net=its.total - its.rounding - sum(each.amount for each in taxes),
        taxes=tuple(map(tax_view, taxes)),
    )


def find_document(
    work: UnitOfWork, given: str, is_credit_note: bool
) -> tuple[Bill, CreditNote | None]:
    """A bill by its id or number, or a credit note by its own or by its bill's."""
    if (text := str(given).upper()).startswith(PREFIX):
        note = work.get(CreditNote, text)
        return work.get(Bill, note.state.bill), note
    bill = find_bill(work, given)
    if not is_credit_note:
        return bill, None
    keys = list(map(CreditNote.stream, bill.state.credit_notes))
    if keys[1:]:
        raise RefusedError(f"bill {bill.id} has the credit notes {', '.join(keys)}. Name one.")
    if not keys:
        raise RefusedError(
            f"bill {bill.id} has no credit note. Canceling or rebilling it makes one."
        )
    return bill, work.get(CreditNote, keys[0])
