"""Words an invoice or a credit note: its head here, and each other part by its own module."""

import re
from collections.abc import Iterator
from decimal import localcontext

from meterbook.adapters.invoices.document import InvoiceDocument, Party
from meterbook.adapters.invoices.notices import callouts
from meterbook.adapters.invoices.payment import headline, payment_details
from meterbook.adapters.invoices.services import service_sections
from meterbook.adapters.invoices.summary import budget_section, summary
from meterbook.adapters.invoices.wording import Wording, wording_of
from meterbook.application.billing.invoice import Invoice
from meterbook.domain.billing.agreement import Account, Issuer
from meterbook.domain.billing.bill import BillStatus
from meterbook.domain.values.number import ARITHMETIC

_STAMPS: dict[str, str] = {BillStatus.PENDING: "stamp_draft", BillStatus.CANCELED: "stamp_canceled"}
_LETTER_CURRENCIES = ("USD", "CAD", "MXN")
_PICTURE = re.compile(r"data:image/(?:png|jpeg|svg\+xml);base64,[A-Za-z0-9+/=]+")
_VAT_PREFIXES = {"GR": "EL"}


def compose(invoice: Invoice) -> InvoiceDocument:
    bill, issuer, words = invoice.bill, invoice.issuer, wording_of(invoice)
    stamp = None if invoice.credit_note else _STAMPS.get(bill.status)
    budgets = () if invoice.credit_note else bill.budgets
    with localcontext(ARITHMETIC):
        return InvoiceDocument(
            title=_title(words, invoice),
            stamp=words.say(stamp) if stamp else None,
            paper="letter" if bill.currency in _LETTER_CURRENCIES else "a4",
            language=words.locale.language,
            page_words=(words.say("page"), words.say("page_of")),
            logo=issuer.logo if _PICTURE.fullmatch(issuer.logo or "") else None,
            issuer=_issuer(words, issuer, invoice.account),
            customer=_customer(words, invoice.account, issuer),
            facts=tuple(_facts(words, invoice)),
            headline=headline(words, invoice),
            callouts=tuple(callouts(words, invoice)),
            summary=tuple(summary(words, invoice)),
            payment=payment_details(words, invoice),
            message=issuer.message or "",
            sections=(
                *(budget_section(words, each) for each in budgets),
                *service_sections(words, invoice),
            ),
        )


def _title(words: Wording, invoice: Invoice) -> str:
    if invoice.credit_note:
        return words.say("credit_note_title", number=invoice.credit_note.id)
    number = invoice.bill.number
    return words.say("invoice_title", number=number) if number else words.say("invoice")


def _issuer(words: Wording, issuer: Issuer, account: Account) -> Party:
    email = None if (issuer.email or "") in (issuer.contact or "") else issuer.email
    country = _country(words, issuer, account)
    details = issuer.address, country, issuer.contact, email, _tax_id(words, issuer)
    return Party(role="", name=issuer.name or "", details=tuple(filter(None, details)))


def _customer(words: Wording, account: Account, issuer: Issuer) -> Party:
    details = account.address, _country(words, account, issuer), _tax_id(words, account)
    return Party(
        role=words.say("billed_to"),
        name=account.name or words.say("unnamed_account", id=account.id),
        details=tuple(filter(None, details)),
    )


def _country(words: Wording, party: Issuer | Account, other: Issuer | Account) -> str | None:
    """It is named only across a border."""
    if not (party.country and other.country) or party.country == other.country:
        return None
    name: str = words.locale.territories.get(party.country, party.country)
    return None if name.casefold() in (party.address or "").casefold().splitlines() else name


def _tax_id(words: Wording, party: Issuer | Account) -> str | None:
    """A VAT number begins with its country's letters."""
    if not party.tax_id:
        return None
    prefix = _VAT_PREFIXES.get(party.country or "", party.country)
    is_vat = party.tax_id.upper().startswith(prefix) if prefix else False
    return words.say("vat_id" if is_vat else "tax_id", id=party.tax_id)


def _facts(words: Wording, invoice: Invoice) -> Iterator[tuple[str, str]]:
    bill, note = invoice.bill, invoice.credit_note
    issued = words.day(bill.date) if bill.date else None
    yield words.say("account"), bill.account
    if note:
        yield words.say("credit_note_date"), words.day(note.date)
        yield words.say("original"), words.say("number_and_day", number=note.invoice, day=issued)
    else:
        if issued:
            yield words.say("invoice_date"), issued
        yield words.say("period"), words.period(bill)
    yield words.say("our_reference"), bill.id
    if invoice.account.buyer_reference:
        yield words.say("your_reference"), invoice.account.buyer_reference
