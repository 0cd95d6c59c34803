"""What an invoice and a credit note both have once they are issued, and how either is refused."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from meterbook.application.billing.invoice import Invoice
from meterbook.domain.billing.agreement import Account, Issuer
from meterbook.domain.billing.bill import BillStatus
from meterbook.domain.errors import RefusedError


class UnfitError(RefusedError):
    """The standard cannot hold the bill. Its message is only the cause."""


@dataclass(frozen=True)
class Issued:
    number: str
    date: date
    total: Decimal
    """With tax. A credit note's is positive where it credits a charge."""


def title(invoice: Invoice) -> str:
    if invoice.credit_note:
        return f"credit note {invoice.credit_note.id}"
    return f"invoice {invoice.bill.number}" if invoice.bill.number else f"bill {invoice.bill.id}"


def issued(invoice: Invoice) -> Issued:
    bill = invoice.bill
    if note := invoice.credit_note:
        return Issued(note.id, note.date, note.total)
    if bill.number and bill.date:
        return Issued(str(bill.number), bill.date, bill.total)
    if bill.status == BillStatus.PENDING:
        raise UnfitError(f"it is not yet issued. `meterbook billing complete {bill.id}` issues it.")
    raise UnfitError("it was never issued, and has no number.")


def lacking(party: Issuer | Account, *fields: str) -> list[str]:
    """One cause that names all those of the fields that are blank, or none."""
    blank = [each for each in fields if not (getattr(party, each) or "").strip()]
    return [f"the {party.KIND} {party.id} lacks {', '.join(blank)}"] if blank else []


def frozen_fault(invoice: Invoice, *causes: str) -> UnfitError:
    """For what the configuration can mend, though not on a document that is already issued."""
    bill, cause = invoice.bill, "; ".join(causes)
    if invoice.credit_note:
        remedy = (
            f"A credit note keeps what invoice {bill.number} was issued with, so write it as a "
            "PDF, and mend the configuration for later bills."
        )
    elif bill.status == BillStatus.CANCELED:
        remedy = "It keeps what it was issued with, and is canceled, so write it as a PDF."
    else:
        remedy = (
            "An invoice keeps what it was issued with. Mend the configuration, and then replace "
            f"this one with `meterbook billing rebill {bill.number}`."
        )
    return UnfitError(f"{cause}. {remedy}")


def joined(texts: Sequence[str | None], separator: str) -> str:
    """Without repeats and blanks."""
    return separator.join(dict.fromkeys(each for each in texts if each and each.strip()))
