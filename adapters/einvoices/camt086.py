"""Writes a bill as camt.086.001.05, ISO 20022's statement of a bank's fees.

A charge is positive, and a credit note has the opposite signs, so an account's statements add up
to what it was charged. Tax is given for each service in the bill's currency, which is method D.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from hashlib import sha256
from xml.etree.ElementTree import Element

from meterbook.adapters.einvoices.addresses import address_lines
from meterbook.adapters.einvoices.issued import (
    Issued,
    UnfitError,
    frozen_fault,
    issued,
    lacking,
)
from meterbook.adapters.einvoices.markup import branch, document, leaf, printable
from meterbook.adapters.einvoices.net_lines import NetLine, net_lines
from meterbook.application.billing.invoice import Invoice
from meterbook.application.billing.views import TaxView
from meterbook.domain.billing.agreement import Account, Issuer
from meterbook.domain.values.money import round_money, round_to
from meterbook.domain.values.number import ONE, ZERO, trimmed

_NAMESPACE = "urn:iso:std:iso:20022:tech:xsd:camt.086.001.05"
_TAXES_MAX = 3
_DIGITS_MAX = 18
_PRICE_STEP = Decimal("0.00001")
_ACCOUNT_ID_CHARS_MAX = 34
_ADDRESS_LINES_MAX = 7
_IBAN = re.compile("[A-Z]{2}[0-9]{2}[A-Z0-9]{11,30}")


@dataclass(frozen=True)
class _Amounts:
    currency: str
    sign: int

    def signed(self, path: str, amount: Decimal) -> Element | None:
        return _amount(path, amount * self.sign, self.currency)


def as_camt086(invoice: Invoice) -> bytes:
    head, issuer, account = issued(invoice), invoice.issuer, invoice.account
    if faults := [*lacking(issuer, "name"), *lacking(account, "name"), *_id_faults(account)]:
        raise frozen_fault(invoice, *faults)
    bank = leaf("FIId/BICFI", issuer.bic) if issuer.bic else _organisation(issuer, issuer.id)
    return document(
        "Document",
        {"": _NAMESPACE},
        branch(
            "BkSvcsBllgStmt",
            leaf("RptHdr/RptId", head.number),
            branch(
                "BllgStmtGrp",
                leaf("GrpId", head.number),
                _party("Sndr", issuer, bank),
                _party("Rcvr", account, _organisation(account, account.customer or account.id)),
                _statement(invoice, head),
            ),
        ),
    )


def _statement(invoice: Invoice, head: Issued) -> Element | None:
    bill, services = invoice.bill, _merged(net_lines(invoice))
    amounts = _Amounts(bill.currency, -1 if invoice.credit_note else 1)
    net = sum((each.net for each in services), ZERO)
    tax = sum((one.amount for each in services for one in each.taxes), ZERO)
    taxed = sum((each.net for each in services if _designation(each) == "TAXE"), ZERO)
    rounding = head.total - net - tax
    totals = {"SCCP": net, "SCAN": rounding or None, "SCBT": net + rounding}
    totals |= {"TXSC": taxed, "TXTS": tax, "CTND": head.total, "SCIN": head.total}
    has_taxes = any(each.taxes for each in services)
    return branch(
        "BllgStmt",
        leaf("StmtId", head.number),
        branch(
            "FrToDt",
            leaf("FrDt", min((each.first_day for each in services), default=None)),
            leaf("ToDt", max((each.last_day for each in services), default=head.date)),
        ),
        leaf("CreDtTm", f"{head.date}T00:00:00"),
        leaf("Sts", "ORGN"),
        _characteristics(invoice, has_taxes),
        *(
            branch("Compstn", leaf("Tp/Cd", code), amounts.signed("Val", e), leaf("CcyTp", "STLM"))
            for code, e in totals.items()
            if e is not None
        ),
        *(_service(each, amounts, invoice.issuer.country) for each in services),
        _region(invoice, head, amounts, tax) if has_taxes else None,
        _rounding(rounding, amounts) if rounding else None,
    )


def _merged(lines: Sequence[NetLine]) -> list[NetLine]:
    """One service for the lines of a product that have the same name, price and taxes."""
    found: dict[object, NetLine] = {}
    for line in map(_without_transaction, lines):
        taxes = tuple((each.name, each.percent, each.category, each.wording) for each in line.taxes)
        key = line.product, line.name, line.unit, line.rate, line.quantity is None, taxes
        found[key] = _sum(found[key], line) if key in found else line
    return sorted(found.values(), key=lambda each: each.product or "")


def _without_transaction(line: NetLine) -> NetLine:
    """An itemized line's name ends in its transaction's id."""
    name = line.name.rpartition(", ")[0] if line.charged.is_itemized else ""
    return replace(line, name=name or line.name)


def _sum(one: NetLine, other: NetLine) -> NetLine:
    return replace(
        one,
        quantity=None if one.quantity is None else one.quantity + (other.quantity or ZERO),
        net=one.net + other.net,
        taxes=tuple(
            mine.model_copy(update={"amount": mine.amount + its.amount})
            for mine, its in zip(one.taxes, other.taxes, strict=True)
        ),
        first_day=min(one.first_day, other.first_day),
        last_day=max(one.last_day, other.last_day),
    )


def _amount(path: str, amount: Decimal, currency: str) -> Element | None:
    sign = leaf("Sgn", "false" if amount < 0 else "true")
    return branch(path, leaf("Amt", abs(amount), Ccy=currency), sign)


def _number(path: str, number: Decimal) -> Element | None:
    places = _DIGITS_MAX - max(number.adjusted() + 1, 1)
    return leaf(path, trimmed(round_to(number, ONE.scaleb(-places)))) if places >= 0 else None


def _text(path: str, text: str | None, chars_max: int) -> Element | None:
    return leaf(path, printable(text or "")[:chars_max])


def _identifier(path: str, text: str, chars_max: int) -> Element | None:
    """One that is too long ends in a digest of the whole, so that no two become the same."""
    text = printable(text)
    digest = sha256(text.encode()).hexdigest()[:8]
    shortened = f"{text[: chars_max - len(digest) - 1]}~{digest}"
    return leaf(path, text if len(text) <= chars_max else shortened)


def _party(path: str, party: Issuer | Account, identity: Element | None) -> Element | None:
    lines = address_lines(party.address)[:_ADDRESS_LINES_MAX]
    return branch(
        path,
        _text("Nm", party.name, 140),
        branch("PstlAdr", leaf("Ctry", party.country), *(_text("AdrLine", e, 70) for e in lines)),
        branch("Id", identity),
        leaf("CtctDtls/EmailAdr", party.email),
    )


def _organisation(party: Issuer | Account, key: str) -> Element | None:
    scheme = leaf("SchmeNm/Cd", "TXID" if party.tax_id else None)
    return branch("OrgId/Othr", _identifier("Id", party.tax_id or key, 256), scheme)


def _account_id(account: Account) -> Element | None:
    for number in ("".join(each.split()).upper() for each in account.numbers):
        digits = (str(int(each, 36)) for each in number[4:] + number[:4])
        if _IBAN.fullmatch(number) and int("".join(digits)) % 97 == 1:
            return leaf("Id/IBAN", number)
    names = map(printable, (account.id, *account.numbers))
    return leaf("Id/Othr/Id", next((e for e in names if len(e) <= _ACCOUNT_ID_CHARS_MAX), None))


def _id_faults(account: Account) -> Iterator[str]:
    if _account_id(account) is None:
        limit = f"{_ACCOUNT_ID_CHARS_MAX} characters"
        yield f"the account {account.id} has an id of over {limit}, and no shorter one in numbers"


def _characteristics(invoice: Invoice, has_taxes: bool) -> Element | None:
    issuer, account, bill = invoice.issuer, invoice.account, invoice.bill
    note = invoice.credit_note
    return branch(
        "AcctChrtcs",
        leaf("AcctLvl", "DETL"),
        branch(
            "CshAcct",
            _account_id(account),
            leaf("Ccy", bill.currency),
            _text("Nm", account.name, 70),
        ),
        leaf("AcctSvcr/FinInstnId/BICFI", issuer.bic),
        leaf("CompstnMtd", "INVD"),
        leaf("SttlmAdvc", f"Credits invoice {note.invoice}" if note else bill.payment_reference),
        leaf("AcctBalCcyCd", bill.currency),
        leaf("SttlmCcyCd", bill.currency),
        leaf("HstCcyCd", bill.currency if has_taxes else None),
        branch(
            "Tax",
            leaf("ClctnMtd", "MTDD" if has_taxes else "NTAX"),
            leaf("Rgn", issuer.country if has_taxes else None),
        ),
        branch(
            "AcctSvcrCtct",
            _text("Nm", (issuer.contact or "").strip() or issuer.name, 140),
            leaf("EmailAdr", issuer.email),
        ),
    )


def _designation(line: NetLine) -> str:
    if any(each.percent or each.amount for each in line.taxes):
        return "TAXE"
    return "ZERO" if any(each.category == "zero" for each in line.taxes) else "XMPT"


def _service(line: NetLine, amounts: _Amounts, country: str | None) -> Element | None:
    charged = [each for each in line.taxes if each.percent or each.amount]
    if len(charged) > _TAXES_MAX:
        raise UnfitError(
            f"the line {line.name!r} bears {len(charged)} taxes, and a service may have three."
        )
    reasons = (
        branch("TaxRsn", _text("Cd", e.category.upper(), 10), _text("Expltn", e.wording, 105))
        for e in line.taxes
        if (e.wording or "").strip()
    )
    total = amounts.signed("SvcTaxPricAmt", sum((each.amount for each in charged), ZERO))
    return branch(
        "Svc",
        branch(
            "SvcDtl",
            branch(
                "BkSvc",
                _identifier("Id", line.product or line.name, 35),
                _text("Desc", line.name, 70),
            ),
            None if line.quantity is None else _number("Vol", line.quantity * amounts.sign),
        ),
        _price(line, amounts.currency),
        leaf("PmtMtd", "FLAT"),
        amounts.signed("OrgnlChrgPric", line.net),
        amounts.signed("OrgnlChrgSttlmAmt", line.net),
        branch(
            "TaxDsgnt",
            leaf("Cd", _designation(line)),
            leaf("Rgn", country if line.taxes else None),
            *reasons,
        ),
        branch("TaxClctn/MtdD", total, *(_tax(e, amounts) for e in charged)) if charged else None,
    )


def _price(line: NetLine, currency: str) -> Element | None:
    """A price is left out if five decimals cannot hold it, or if it does not give the charge."""
    if line.quantity is None:
        return branch("Pric", leaf("Ccy", currency), leaf("Mtd", "FCHG"))
    if (
        line.rate is None
        or line.rate != round_to(line.rate, _PRICE_STEP)
        or line.net != round_money(line.quantity * line.rate, currency)
    ):
        return leaf("Pric/Ccy", currency)
    price = _amount("UnitPric", trimmed(line.rate), currency)
    return branch("Pric", leaf("Ccy", currency), price, leaf("Mtd", "UPRC"))


def _tax(tax: TaxView, amounts: _Amounts) -> Element | None:
    return branch(
        "TaxId",
        _identifier("Nb", tax.name.strip() or "Tax", 35),
        _text("Desc", tax.name, 40),
        _number("Rate", tax.percent),
        amounts.signed("PricgAmt", tax.amount),
    )


def _region(invoice: Invoice, head: Issued, amounts: _Amounts, tax: Decimal) -> Element | None:
    """The schema has no region without the customer's tax id. The services still have their tax."""
    issuer, account = invoice.issuer, invoice.account
    if not (issuer.country and account.tax_id):
        return None
    return branch(
        "TaxRgn",
        leaf("RgnNb", issuer.country),
        leaf("RgnNm", issuer.country),
        _text("CstmrTaxId", account.tax_id, 40),
        _text("SndgFI/TaxRegnNb", issuer.tax_id, 35),
        leaf("InvcNb", head.number),
        amounts.signed("SttlmAmt", tax),
        amounts.signed("TaxDueToRgn", tax),
    )


def _rounding(amount: Decimal, amounts: _Amounts) -> Element | None:
    description = leaf("Desc", "Rounding of tax")
    return branch("SvcAdjstmnt", leaf("Tp", "NCMP"), description, amounts.signed("Amt", amount))
