"""ISO 20022 camt.052, .053 and .054, of any version: entries, within an account's statement."""

import re
from collections.abc import Iterator
from decimal import Decimal

from meterbook.adapters.files.feeds.bank import camt_summary
from meterbook.adapters.files.feeds.bank.camt_summary import Tally, number, stated_total
from meterbook.adapters.files.feeds.bank.camt_xml import Node, Picker, Values
from meterbook.adapters.files.feeds.bank.document import (
    SEND_AGAIN,
    Document,
    Entry,
    entry_id,
    is_digits,
    is_reference,
    iso_date,
)
from meterbook.adapters.files.feeds.bank.lines import peek
from meterbook.domain.values.number import ARITHMETIC, ZERO, plain, trimmed

ATTRIBUTES = (
    *("message", "statement", "status", "reversal", "booking_date", "value_date", "domain"),
    *("family", "sub_family", "proprietary_code", "bank_reference", "entry_reference", "batch"),
    *("end_to_end_id", "mandate_id", "creditor_reference", "counterparty", "counterparty_account"),
    *("counterparty_bank", "purpose", "return_reason", "remittance", "text"),
)

# Each message's element, its name and the element of its statements. Version 1 adds V01.
_MESSAGES = (
    ("BkToCstmrAcctRpt", "camt.052", "Rpt"),
    ("BkToCstmrStmt", "camt.053", "Stmt"),
    ("BkToCstmrDbtCdtNtfctn", "camt.054", "Ntfctn"),
)
_MESSAGE = re.compile(
    rf"<(?:[\w.-]{{1,200}}:)?(?:{'|'.join(each[0] for each in _MESSAGES)})(?:V01)?[\s>/]"
    r"|xsd:camt\.05[234]\."
)


def _account(element: str) -> str:
    return " ".join(
        f"{element}/Id/{kind}" for kind in ("IBAN", "Othr/Id", "BBAN", "UPIC", "PrtryAcct/Id")
    )


def _party(role: str) -> dict[str, str]:
    return {
        role: f"RltdPties/{role}/Nm RltdPties/{role}/Pty/Nm",
        f"{role} account": _account(f"RltdPties/{role}Acct"),
        f"{role} bank": f"RltdAgts/{role}Agt/FinInstnId/BIC RltdAgts/{role}Agt/FinInstnId/BICFI",
    }


_HEADER = {
    "id": "GrpHdr/MsgId",
    "created": "GrpHdr/CreDtTm",
    "page": "GrpHdr/MsgPgntn/PgNb",
    "last page": "GrpHdr/MsgPgntn/LastPgInd",
}
_STATEMENT = {
    "id": "Id",
    "account": _account("Acct"),
    "currency": "Acct/Ccy",
    "page": "StmtPgntn/PgNb RptPgntn/PgNb NtfctnPgntn/PgNb",
    "last page": "StmtPgntn/LastPgInd RptPgntn/LastPgInd NtfctnPgntn/LastPgInd",
}
_CODES = {
    "domain": "BkTxCd/Domn/Cd",
    "family": "BkTxCd/Domn/Fmly/Cd",
    "sub_family": "BkTxCd/Domn/Fmly/SubFmlyCd",
    "proprietary": "BkTxCd/Prtry/Cd",
}
_ENTRY = _CODES | {
    "entry_reference": "NtryRef",
    "amount": "Amt",
    "direction": "CdtDbtInd",
    "reversal": "RvslInd",
    "status": "Sts Sts/Cd Sts/Prtry",
    "booked": "BookgDt/Dt BookgDt/DtTm",
    "valued": "ValDt/Dt ValDt/DtTm",
    "reference": "AcctSvcrRef",
    "text": "AddtlNtryInf",
}
_BATCH = {"count": "Btch/NbOfTxs", "id": "Btch/PmtInfId"}
_DETAIL = {
    **_CODES,
    **_party("Dbtr"),
    **_party("Cdtr"),
    "reference": "Refs/AcctSvcrRef",
    "end_to_end": "Refs/EndToEndId",
    "mandate": "Refs/MndtId",
    "creditor_reference": "RmtInf/Strd/CdtrRefInf/Ref RmtInf/Strd/CdtrRefInf/CdtrRef",
    "purpose": "Purp/Cd Purp/Prtry",
    "return_reason": "RtrInf/Rsn/Cd RtrInf/Rsn/Prtry RtrInf/RtrRsn/Cd",
    "remittance": "RmtInf/Ustrd",
    "text": "AddtlTxInf",
}
_NOT_BOOKED = {
    "BOOK": "",
    "PDNG": "the entry is pending, not booked",
    "INFO": "the entry is for information only, not booked",
    "FUTR": "the entry is for a future date, not booked",
    "": "the entry has no status, so it may not be booked",
}
_TRUE = ("true", "1")


def begins(text: str) -> bool:
    return text.startswith("<") and bool(_MESSAGE.search(text))


def entries_of(pieces: Iterator[str], document: Document) -> Iterator[Entry]:
    document.check_places(None)
    head, pieces = peek(pieces)
    return _Reader(document, is_one_line=head.count("\n", 0, -2) < 3).entries(pieces)


class _Reader:
    def __init__(self, document: Document, is_one_line: bool) -> None:
        self._document, self._is_one_line = document, is_one_line
        self._header: Values = {}
        self._statement: Values = {}
        self._summary: Values = {}
        self._entry: Values = {}
        self._batch: Values = {}
        self._detail: Values = {}
        self._message = self._first_account = self._batch_id = self._batch_fault = ""
        self._statements = self._entries = self._accounts = self._details = self._volume = 0
        self._line = self._summary_line = 0
        self._tally = Tally()
        self._stated: dict[str, Decimal | None] = {"count": ZERO, "sum": ZERO}
        self._ready: list[Entry] = []
        self._picker = Picker(self._root(), "Ntry", document)

    def entries(self, pieces: Iterator[str]) -> Iterator[Entry]:
        for _ in self._picker.steps(pieces):
            yield from self._ready
            self._ready.clear()
        if not self._statements:
            cause = "this XML holds no statement of camt.052, camt.053 or camt.054"
            raise self._document.refusal(cause, remedy="Check that it is a bank's statement.")
        count, amount = self._stated.values()
        if self._entries or count or amount:
            self._document.count = None if count is None else int(count)
            self._document.amount = amount

    def _root(self) -> Node:
        statement = Node(opened=self._open_statement, closed=self._close_statement)
        statement.keep(self._statement, _STATEMENT)
        statement.at("Acct").opened = self._open_account
        statement.at("TxsSummry").keep(self._summary, camt_summary.PATHS)
        statement.at("TxsSummry").opened = self._open_summary
        entry = statement.at("Ntry")
        entry.opened, entry.closed = self._open_entry, self._close_entry
        entry.keep(self._entry, _ENTRY)
        entry.at("Amt").opened = self._open_amount
        entry.at("NtryDtls").closed = self._close_batch
        # Version 1 has the details directly in the entry.
        for parent in (entry.at("NtryDtls"), entry):
            parent.keep(self._batch, _BATCH)
            parent.at("Btch").opened = self._open_batch
            parent.at("TxDtls").keep(self._detail, _DETAIL)
            parent.at("TxDtls").opened = self._open_detail
        root = Node()
        for element, name, statements in _MESSAGES:
            message = self._message_node(name)
            message.children[statements] = statement
            root.children |= dict.fromkeys((element, f"{element}V01"), message)
        return root

    def _message_node(self, name: str) -> Node:
        def opened(_: object) -> None:
            self._header.clear()
            self._message, self._first_account = name, ""

        node = Node(opened=opened, closed=self._close_message)
        node.keep(self._header, _HEADER)
        return node

    def _close_message(self) -> None:
        get = self._header.get
        # A message's id is unique only for its sender, whom the account stands for.
        parts = self._message, self._first_account, get("id", ""), get("created", "")[11:19]
        page = get("page") or self._statement.get("page") or "1"
        self._document.identify(
            iso_date(get("created", "")), *((*parts, page) if get("id") else ())
        )

    def _open_statement(self, _: object) -> None:
        self._statement.clear()
        self._summary.clear()
        self._statements += 1
        self._accounts, self._tally = 0, Tally()

    def _open_account(self, _: object) -> None:
        if self._accounts or self._tally.count:
            cause = "a statement must name one account, before its entries"
            raise self._document.refusal(cause, self._picker.line, SEND_AGAIN)
        self._accounts += 1

    def _open_summary(self, _: object) -> None:
        self._summary_line = self._picker.line

    def _close_statement(self) -> None:
        self._first_account = self._first_account or self._statement.get("account", "")
        paging = self._header | self._statement
        # On one page of several, the summary may be that of them all.
        if self._page() != "1" or paging.get("last page", "true").lower() not in _TRUE:
            self._stated = dict.fromkeys(self._stated)
            return
        self._tally.check(self._summary, self._summary_line, self._document)
        for measure, before in self._stated.items():
            own = stated_total(self._summary, measure, self._tally)
            total = None if before is None or own is None else ARITHMETIC.add(before, own)
            self._stated[measure] = total

    def _page(self) -> str:
        return (self._statement.get("page") or self._header.get("page", "")).lstrip("0") or "1"

    def _open_entry(self, _: object) -> None:
        self._entry.clear()
        self._detail.clear()
        self._entries += 1
        self._line = self._entries if self._is_one_line else self._picker.line
        self._volume, self._batch_id, self._batch_fault = 0, "", ""

    def _open_amount(self, attributes: dict[str, str]) -> None:
        self._entry["currency"] = attributes.get("Ccy", "")[:40]

    def _open_batch(self, _: object) -> None:
        if self._batch:
            self._close_batch()

    def _open_detail(self, _: object) -> None:
        self._details += 1

    def _close_batch(self) -> None:
        count, details = self._batch.get("count", ""), self._details
        is_count = is_digits(count) and len(count) <= 15
        if count and not is_count:
            self._batch_fault = f"the batch's count {count[:40]!r} is not a number"
        # A bank may list fewer transactions than it booked, but not more.
        elif is_count and int(count) < details:
            self._document.disagree(self._line, "the batch's count of transactions", count, details)
        self._volume += (int(count) if is_count else 0) or details
        self._batch_id = self._batch_id or self._batch.get("id", "")
        self._batch.clear()
        self._details = 0

    def _close_entry(self) -> None:
        if self._batch or self._details:
            self._close_batch()
        get, statement = self._entry.get, self._statement
        # No one transaction of a batch speaks for the whole entry.
        detail = self._detail if self._volume <= 1 else {}
        coded = self._entry if get("domain") or get("proprietary") else detail
        domain, family, sub_family, proprietary = (coded.get(key, "") for key in _CODES)
        kind = "-".join(filter(None, (domain, family, sub_family))) if domain else proprietary
        account, direction = statement.get("account", ""), get("direction", "").upper()
        currency = get("currency") or statement.get("currency", "")
        status, written = get("status", "").upper(), get("booked") or get("valued", "")
        date, amount = iso_date(written), number(get("amount", ""))
        self._tally.add(direction, amount)
        reference = get("reference") or detail.get("reference", "")
        is_reversal = get("reversal", "").lower() in _TRUE
        # The parties keep their roles when a payment comes back.
        is_back = is_reversal or "return_reason" in detail
        other = "Dbtr" if (direction == "CRDT") != is_back else "Cdtr"
        exact = get("amount", "") if amount is None else plain(trimmed(amount))
        key = [account, currency, exact, direction, kind, status, reference]
        if not is_reference(reference):
            key += (statement.get("id", ""), self._page(), get("entry_reference", ""))
            key += (detail.get("end_to_end", ""), detail.get("remittance", ""), get("text", ""))
        self._ready.append(
            (
                *(self._line, self._statements, entry_id(date, *key), date or written, account),
                *(kind, get("amount", ""), direction, currency, str(self._volume or 1)),
                _NOT_BOOKED.get(status, f"the entry's status is {status[:40]!r}, not booked")
                or self._batch_fault,
                *(self._message, statement.get("id", ""), status),
                "true" if is_reversal else "false",
                *(iso_date(get("booked", "")), iso_date(get("valued", ""))),
                *(domain, family, sub_family, proprietary, reference),
                *(get("entry_reference", ""), self._batch_id),
                *_detail_attributes(detail, other),
                get("text") or detail.get("text", ""),
            )
        )


def _detail_attributes(detail: Values, other: str) -> list[str]:
    keys = (
        *("end_to_end", "mandate", "creditor_reference", other, f"{other} account"),
        *(f"{other} bank", "purpose", "return_reason", "remittance"),
    )
    return [detail.get(key, "") for key in keys]
