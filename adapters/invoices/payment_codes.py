"""QR codes that banking apps read: EPC069-12 for euros, and the Swiss QR code for francs.

Where the data would not make a valid code there is none, and the bank details stand alone.
"""

import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby

import segno

from meterbook.adapters.invoices.document import PaymentCode
from meterbook.application.billing.invoice import Invoice
from meterbook.domain.billing.agreement import Account, Issuer

_AMOUNT_MAX = Decimal("999999999.99")
_NAME_CHARACTERS_MAX = 70
_EPC_BYTES_MAX = 331
_EEA = re.compile(
    "AT|BE|BG|CY|CZ|DE|DK|EE|ES|FI|FR|GR|HR|HU|IE|IS|IT|LI|LT|LU|LV|MT|NL|NO|PL|PT|RO|SE|SI|SK"
)
_REST_OF_SEPA = re.compile("AD|AL|CH|GB|GI|MC|MD|ME|MK|RS|SM|VA")
_SWISS_IBAN = re.compile("(?:CH|LI)[0-9]{2}(?!3[01])[0-9]{5}[0-9A-Z]{12}")
"""Banks numbered 30000 to 31999 mark a QR-IBAN, which takes no ISO 11649 reference."""
_SWISS_TEXT = re.compile("[\x20-\x7e\xa0-\u017f\u0218-\u021b\u20ac]*")
_TOWN = re.compile(r"(?:(?:CH|FL|LI)-)?([0-9]{4}) (\D.{0,34})")
_STREET = re.compile(r"(.{0,70}?)(?: ([0-9][0-9A-Za-z./-]{0,15}))?")


def payment_code(invoice: Invoice, amount: Decimal) -> PaymentCode | None:
    bill, issuer = invoice.bill, invoice.issuer
    if not (issuer.iban and _name(issuer) and bill.payment_reference and amount <= _AMOUNT_MAX):
        return None
    fields = None
    if bill.currency == "EUR":
        fields = _epc(issuer, issuer.iban, amount, bill.payment_reference)
    elif bill.currency == "CHF":
        fields = _swiss(invoice, issuer.iban, amount, bill.payment_reference)
    if not fields:
        return None
    # Both standards ask for level M, and for no other.
    code = segno.make_qr("\n".join(fields).encode(), error="m", mode="byte", boost_error=False)
    return PaymentCode(
        modules=len(code.matrix), path="".join(_runs(code)), is_swiss=bill.currency == "CHF"
    )


def _name(party: Issuer | Account) -> str:
    printable = "".join(each if each.isprintable() else " " for each in party.name or "")
    return " ".join(printable.split())[:_NAME_CHARACTERS_MAX]


def _epc(issuer: Issuer, iban: str, amount: Decimal, reference: str) -> list[str] | None:
    """Version 002, which needs a BIC only outside the EEA."""
    if not (_EEA.match(iban) or (issuer.bic and _REST_OF_SEPA.match(iban))):
        return None
    header, purpose = ["BCD", "002", "1", "SCT"], ""
    fields = [
        *header,
        issuer.bic or "",
        _name(issuer),
        iban,
        f"EUR{amount:.2f}",
        purpose,
        reference,
    ]
    return fields if len("\n".join(fields).encode()) <= _EPC_BYTES_MAX else None


def _swiss(invoice: Invoice, iban: str, amount: Decimal, reference: str) -> list[str] | None:
    creditor = _structured(invoice.issuer, invoice.issuer.country or iban[:2])
    if not (creditor and _SWISS_IBAN.fullmatch(iban)):
        return None
    nobody, message = [""] * len(creditor), ""
    debtor = _structured(invoice.account, invoice.account.country) or nobody
    header, payment = ["SPC", "0200", "1"], [f"{amount:.2f}", "CHF"]
    return [*header, iban, *creditor, *nobody, *payment, *debtor, "SCOR", reference, message, "EPD"]


def _structured(party: Issuer | Account, country: str | None) -> list[str] | None:
    """A Swiss or Liechtenstein address, by the line with its postcode and the one before that."""
    lines = ["", *(" ".join(each.split()) for each in re.split("[\n,]", party.address or ""))]
    places = [(at, town) for at, each in enumerate(lines) if (town := _TOWN.fullmatch(each))]
    if not (places and _name(party) and country in ("CH", "LI")):
        return None
    at, town = places[-1]
    if not (street := _STREET.fullmatch(lines[at - 1])):
        return None
    fields = ["S", _name(party), street[1], street[2] or "", town[1], town[2], country]
    return fields if _SWISS_TEXT.fullmatch("".join(fields)) else None


def _runs(code: segno.QRCode) -> Iterator[str]:
    for y, row in enumerate(code.matrix):
        x = 0
        for is_dark, modules in groupby(row):
            length = len(list(modules))
            if is_dark:
                yield f"M{x} {y}h{length}v1h-{length}z"
            x += length
