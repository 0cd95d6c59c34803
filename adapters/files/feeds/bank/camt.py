"""ISO 20022 camt.052, .053 and .054, of any version: entries, within an account's statement."""

import re
from collections.abc import Iterator
from decimal import Decimal

from meterbook.adapters.files.feeds.bank import camt_paths
from meterbook.adapters.files.feeds.bank.bank_file import (
    SEND_AGAIN,
    BankEntry,
    BankFile,
    Texts,
    entry_id,
    is_digits,
    is_reference,
    iso_date,
)
from meterbook.adapters.files.feeds.bank.booking_times import BOOKING_TIME, iso_booking_time
from meterbook.adapters.files.feeds.bank.camt_codes import DetailCodes, type_of
from meterbook.adapters.files.feeds.bank.camt_summary import EntryTotals, number, stated_total
from meterbook.adapters.files.feeds.bank.camt_xml import PathNode, Picker, Values
from meterbook.adapters.files.feeds.bank.lines import peek
from meterbook.domain.values.number import ARITHMETIC, ZERO, plain, trimmed

ATTRIBUTES = (
    *("message", "statement", "status", "reversal", "booking_date", "value_date", "domain"),
    *("family", "sub_family", "proprietary_code", "bank_reference", "entry_reference", "batch"),
    *("end_to_end_id", "mandate_id", "creditor_reference", "counterparty", "counterparty_account"),
    *("counterparty_bank", "purpose", "return_reason", "remittance", "text"),
    *("detail_types", BOOKING_TIME),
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
_NOT_BOOKED = {
    "PDNG": "the entry is pending, not booked",
    "INFO": "the entry is for information only, not booked",
    "FUTR": "the entry is for a future date, not booked",
    "": "the entry has no status, so it may not be booked",
}
_TRUE = ("true", "1")


def begins(text: str) -> bool:
    return text.startswith("<") and bool(_MESSAGE.search(text))


def entries_of(texts: Texts, file: BankFile) -> Iterator[BankEntry]:
    file.check_places(None)
    for text in texts:
        head, pieces = peek(text(file))
        yield from _Reader(file, is_one_line=head.count("\n", 0, -2) < 3).entries(pieces)


class _Reader:
    def __init__(self, file: BankFile, is_one_line: bool) -> None:
        self._file, self._is_one_line = file, is_one_line
        self._header: Values = {}
        self._statement: Values = {}
        self._summary: Values = {}
        self._entry: Values = {}
        self._batch: Values = {}
        self._detail: Values = {}
        self._codes = DetailCodes()
        self._message = self._first_account = self._batch_id = self._batch_fault = ""
        self._statements = self._entries = self._accounts = self._details = self._volume = 0
        self._line = self._summary_line = self._batched = 0
        self._totals = EntryTotals()
        self._stated: dict[str, Decimal | None] = {"count": ZERO, "sum": ZERO}
        self._ready: list[BankEntry] = []
        self._picker = Picker(self._root(), "Ntry", file)

    def entries(self, pieces: Iterator[str]) -> Iterator[BankEntry]:
        for _ in self._picker.steps(pieces):
            yield from self._ready
            self._ready.clear()
        if not self._statements:
            cause = "this XML holds no statement of camt.052, camt.053 or camt.054"
            raise self._file.refusal(cause, remedy="Check that it is a bank's statement.")
        count, amount = self._stated.values()
        if self._entries or count or amount:
            self._file.count = None if count is None else int(count)
            self._file.amount = amount

    def _root(self) -> PathNode:
        statement = PathNode(opened=self._open_statement, closed=self._close_statement)
        statement.keep(self._statement, camt_paths.STATEMENT)
        statement.at("Acct").opened = self._open_account
        statement.at("TxsSummry").keep(self._summary, camt_paths.SUMMARY)
        statement.at("TxsSummry").opened = self._open_summary
        entry = statement.at("Ntry")
        entry.opened, entry.closed = self._open_entry, self._close_entry
        entry.keep(self._entry, camt_paths.ENTRY)
        entry.at("Amt").opened = self._open_amount
        entry.at("NtryDtls").closed = self._close_details
        # Version 1 has its batches, and then all their transactions, directly in the entry.
        for parent in (entry.at("NtryDtls"), entry):
            parent.keep(self._batch, camt_paths.BATCH)
            parent.at("Btch").closed = self._close_batch
            parent.at("TxDtls").keep(self._detail, camt_paths.DETAIL)
            parent.at("TxDtls").opened = self._open_detail
            parent.at("TxDtls").keep(self._codes.latest, camt_paths.CODES)
            parent.at("TxDtls").closed = self._codes.close_detail
        root = PathNode()
        for element, name, statements in _MESSAGES:
            message = self._message_node(name)
            message.children[statements] = statement
            root.children |= dict.fromkeys((element, f"{element}V01"), message)
        return root

    def _message_node(self, name: str) -> PathNode:
        def opened(_: object) -> None:
            self._header.clear()
            self._message, self._first_account = name, ""

        node = PathNode(opened=opened, closed=self._close_message)
        node.keep(self._header, camt_paths.HEADER)
        return node

    def _close_message(self) -> None:
        get = self._header.get
        # A message's id is unique only for its sender, whom the account stands for.
        parts = self._message, self._first_account, get("id", ""), get("created", "")[11:19]
        page = get("page") or self._statement.get("page") or "1"
        self._file.identify(iso_date(get("created", "")), *((*parts, page) if get("id") else ()))

    def _open_statement(self, _: object) -> None:
        self._statement.clear()
        self._summary.clear()
        self._statements += 1
        self._accounts, self._totals = 0, EntryTotals()

    def _open_account(self, _: object) -> None:
        if self._accounts or self._totals.count:
            cause = "a statement must name one account, before its entries"
            raise self._file.refusal(cause, self._picker.line, SEND_AGAIN)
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
        self._totals.check(self._summary, self._summary_line, self._file)
        for measure, before in self._stated.items():
            own = stated_total(self._summary, measure, self._totals)
            total = None if before is None or own is None else ARITHMETIC.add(before, own)
            self._stated[measure] = total

    def _page(self) -> str:
        return (self._statement.get("page") or self._header.get("page", "")).lstrip("0") or "1"

    def _open_entry(self, _: object) -> None:
        self._entry.clear()
        self._detail.clear()
        self._codes.clear()
        self._entries += 1
        self._line = self._entries if self._is_one_line else self._picker.line
        self._volume, self._batch_id, self._batch_fault = 0, "", ""

    def _open_amount(self, attributes: dict[str, str]) -> None:
        self._entry["currency"] = attributes.get("Ccy", "")[:40]

    def _open_detail(self, _: object) -> None:
        self._details += 1

    def _close_batch(self) -> None:
        count = self._batch.get("count", "")
        if is_digits(count) and len(count) <= 15:
            self._batched += int(count)
        elif count:
            self._batch_fault = f"the batch's count {count[:40]!r} is not a number"
        self._batch_id = self._batch_id or self._batch.get("id", "")
        self._batch.clear()

    def _close_details(self) -> None:
        stated, listed = self._batched, self._details
        # A bank may list fewer transactions than it booked, but not more.
        if 0 < stated < listed:
            self._file.disagree(self._line, "the batch's count of transactions", stated, listed)
        self._volume += stated or listed
        self._batched = self._details = 0

    def _close_entry(self) -> None:
        self._close_details()
        get, statement = self._entry.get, self._statement
        # No one transaction of a batch speaks for the whole entry.
        detail = self._detail if self._volume <= 1 else {}
        if get("domain") or get("proprietary"):
            codes = tuple(get(key, "") for key in camt_paths.CODES)
            kind = keyed_type = type_of(codes)
        else:
            codes, kind = self._codes.shared()
            # Ids never change, and a batch's has no part of its details.
            keyed_type = self._codes.joined_type() if self._volume <= 1 else ""
        account, direction = statement.get("account", ""), get("direction", "").upper()
        currency = get("currency") or statement.get("currency", "")
        status, amount = get("status", "").upper(), number(get("amount", ""))
        date = iso_date(moment := get("booked") or get("valued", ""))
        self._totals.add(direction, amount)
        reference = get("reference") or detail.get("reference", "")
        is_reversal = get("reversal", "").lower() in _TRUE
        # The parties keep their roles when a payment comes back.
        is_back = is_reversal or "return_reason" in detail
        other = "Dbtr" if (direction == "CRDT") != is_back else "Cdtr"
        exact = get("amount", "") if amount is None else plain(trimmed(amount))
        key = [account, currency, exact, direction, keyed_type, status, reference]
        if not is_reference(reference):
            key += (statement.get("id", ""), self._page(), get("entry_reference", ""))
            key += (detail.get("end_to_end", ""), detail.get("remittance", ""), get("text", ""))
        shown = "" if amount is None or amount < 0 else exact
        entry = (
            *(self._line, self._statements, entry_id(date, *key), date, account),
            *(kind, shown, direction, currency, str(self._volume or 1)),
            _fault(self._entry, status, date, amount) or self._batch_fault,
            *(self._message, statement.get("id", ""), status),
            "true" if is_reversal else "false",
            *(iso_date(get("booked", "")), iso_date(get("valued", ""))),
            *(*codes, reference),
            *(get("entry_reference", ""), self._batch_id),
            *_detail_attributes(detail, other),
            get("text") or detail.get("text", ""),
            *(self._codes.listed() if self._volume > 1 else "", iso_booking_time(moment)),
        )
        self._ready.append(entry)


def _fault(entry: Values, status: str, date: str, amount: Decimal | None) -> str:
    if status != "BOOK":
        return _NOT_BOOKED.get(status, f"the entry's status is {status[:40]!r}, not booked")
    if not date and (written := entry.get("booked") or entry.get("valued")):
        return f"the date {written[:40]!r} is not a date such as 2025-01-31"
    if "amount" in entry and (amount is None or amount < 0):
        return f"the amount {entry['amount'][:40]!r} is not an unsigned number"
    if (direction := entry.get("direction", "")).upper() not in ("CRDT", "DBIT"):
        return f"the direction {direction[:40]!r} is neither CRDT nor DBIT"
    return ""


def _detail_attributes(detail: Values, other: str) -> list[str]:
    keys = (
        *("end_to_end", "mandate", "creditor_reference", other, f"{other} account"),
        *(f"{other} bank", "purpose", "return_reason", "remittance"),
    )
    return [detail.get(key, "") for key in keys]
