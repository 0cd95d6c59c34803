"""OFX and QFX, versions 1 and 2: transactions, within the statement of an account or a card."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from meterbook.adapters.files.feeds.bank.bank_file import (
    TEXT_CHARACTERS_MAX,
    BankEntry,
    BankFile,
    Texts,
    ascii_only,
    entry_id,
    is_reference,
)
from meterbook.adapters.files.feeds.bank.booking_times import BOOKING_TIME
from meterbook.adapters.files.feeds.bank.ofx_records import (
    INVESTMENT,
    PENDING,
    OfxRecord,
    ofx_records,
)
from meterbook.adapters.files.feeds.bank.ofx_values import amount_of, date_of, is_doubtful, time_of
from meterbook.domain.values.identity import KEY_CHARACTERS_MAX
from meterbook.domain.values.number import plain, trimmed

ATTRIBUTES = (
    *("bank", "account_type", "booking_date", BOOKING_TIME, "value_date", "user_date"),
    *("bank_reference", "customer_reference", "check_number", "corrects", "merchant_category"),
    *("type_direction", "counterparty", "counterparty_account", "counterparty_bank"),
    *("remittance", "text"),
)
CORRECTIONS_MAX = 1_000_000

_START = re.compile(r"(?:[\w-]+ ?:[^\n<]*\n\s*){0,20}OFXHEADER ?:|(?:[\w-]+ ?:[^<]*)?<", re.I)
_ROOT = re.compile(r"<(?:\w{1,40}:)?OFX[\s>]", re.I)
# The other types, such as INT, XFER, ATM and POS, go either way.
_TYPE_DIRECTIONS = {
    **dict.fromkeys(("CREDIT", "DEP", "DIRECTDEP", "DIV"), "credit"),
    **dict.fromkeys(("DEBIT", "CHECK", "CASH", "DIRECTDEBIT", "FEE", "SRVCHG"), "debit"),
    **dict.fromkeys(("PAYMENT", "REPEATPMT"), "debit"),
}
_KIND_FAULTS = {
    PENDING: "the transaction is pending, not booked",
    INVESTMENT: "the transaction is in securities, and only those in cash are read",
}
_CHOOSE = (
    "Set the source's columns to {direction: type_direction} to go by the type, "
    "or to {direction: direction} to go by the sign."
)
_STAND_IN_DAYS = 3

_Transaction = tuple[str, str]
"""An account, and the bank's id of one of its transactions."""


def begins(text: str) -> bool:
    return bool(_ROOT.search(text) and _START.match(text))


def entries_of(texts: Texts, file: BankFile) -> Iterator[BankEntry]:
    file.check_places(None)
    ahead = BankFile(file.name, file.layout)
    corrected: set[_Transaction] = set()
    habits = [_survey(ofx_records(text(ahead), ahead), corrected, ahead) for text in texts]
    for text, own in zip(texts, habits, strict=True):
        for record in ofx_records(text(file), file):
            yield _entry(record, own, corrected, file)


@dataclass
class _Habits:
    """What only all the transactions of a file show."""

    has_signs: bool = False
    days: set[str] = field(default_factory=set)
    clocks: set[str] = field(default_factory=set)
    """Like the days, only the first few."""

    @property
    def has_one_time(self) -> bool:
        """Whether each day is given the same time, or a full hour that moves with summer time."""
        are_hours = len(self.clocks) == 2 and all(each[2:] == "0000" for each in self.clocks)
        return len(self.days) >= _STAND_IN_DAYS and (len(self.clocks) == 1 or are_hours)


def _survey(records: Iterator[OfxRecord], corrected: set[_Transaction], file: BankFile) -> _Habits:
    """Adds the transactions that the file corrects to `corrected`."""
    habits = _Habits()
    for record in records:
        get = record.values.get
        habits.has_signs = habits.has_signs or get("TRNAMT", "").startswith("-")
        if posted := get("DTPOSTED"):
            for seen, part in ((habits.days, posted[:8]), (habits.clocks, posted[8:14])):
                if len(seen) < _STAND_IN_DAYS:
                    seen.add(part)
        if original := get("CORRECTFITID"):
            corrected.add(_transaction(record, original))
            if len(corrected) > CORRECTIONS_MAX:
                cause = f"the file corrects over {CORRECTIONS_MAX:,} transactions"
                raise file.refusal(cause, record.line, "Ask the sender for smaller files.")
    return habits


def _transaction(record: OfxRecord, reference: str) -> _Transaction:
    return record.statement.account[:KEY_CHARACTERS_MAX], reference[:KEY_CHARACTERS_MAX]


def _entry(
    record: OfxRecord, habits: _Habits, corrected: set[_Transaction], file: BankFile
) -> BankEntry:
    get, statement = record.values.get, record.statement
    posted = get("DTPOSTED") or get("DTTRAN") or get("DTTRADE", "")
    date, kind = date_of(posted), get("TRNTYPE", "").upper()
    # With ORIGCURRENCY the amount was converted already.
    is_foreign = "CURRENCY" in record.values and "ORIGCURRENCY" not in record.values
    currency = (is_foreign and (get("CURSYM") or get("CURRENCY"))) or statement.values.get("CURDEF")
    amount = amount_of(get("TRNAMT", ""), file.layout.decimal_mark)
    by_sign = "" if not amount else "debit" if amount < 0 else "credit"
    by_type = _TYPE_DIRECTIONS.get(kind, by_sign)
    withdrawn = _KIND_FAULTS.get(record.kind) or _correction_fault(record, corrected, file)
    fault = withdrawn or _value_fault(record, posted, date, amount)
    if not fault and kind in ("CREDIT", "DEBIT") and by_sign not in ("", by_type):
        fault = _direction_fault(record.line, kind, habits, file)
    name, memo = get("EXTDNAME") or get("NAME", ""), get("MEMO", "")
    # A replacement that changes neither date nor amount is the transaction that it replaces.
    reference = get("CORRECTFITID") or get("FITID", "")
    exact = "" if amount is None else plain(trimmed(amount))
    # A transaction that cannot be charged must not use up the id of the real one.
    key = [statement.account, currency or "", exact, "withdrawn" if withdrawn else ""]
    texts = "", kind, get("CHECKNUM", ""), get("NAME", ""), memo
    key += map(ascii_only, (reference,) if is_reference(reference) else texts)
    is_stamped = posted[8:14] == statement.made[8:14] and posted[:8] != statement.made[:8]
    account_type = "CREDITCARD" if statement.kind == "CCSTMTRS" else ""
    return (
        *(record.line, statement.number, entry_id(date, *key), date, statement.account, kind),
        *(exact.removeprefix("-"), by_sign or by_type, currency or "", "1", fault),
        *(statement.values.get("BANKID", ""), statement.values.get("ACCTTYPE", account_type)),
        *(date, "" if is_stamped or habits.has_one_time else time_of(posted)),
        *(date_of(get("DTAVAIL", "")), date_of(get("DTUSER", ""))),
        *(get(tag, "") for tag in ("FITID", "REFNUM", "CHECKNUM", "CORRECTFITID", "SIC")),
        *(by_type, name, get("ACCTID", ""), get("BANKID", ""), memo),
        (memo if name in memo else f"{name} {memo}")[:TEXT_CHARACTERS_MAX],
    )


def _correction_fault(record: OfxRecord, corrected: set[_Transaction], file: BankFile) -> str:
    get = record.values.get
    reference, original = get("FITID", ""), get("CORRECTFITID", "")
    action = get("CORRECTACTION", "").upper()
    if original:
        verb = "deletes" if action == "DELETE" else "corrects"
        account = record.statement.account[:40]
        cause = f"the bank {verb} transaction {original[:40]!r} of account {account!r}"
        file.warn(cause, record.line, "If an earlier feed has it, it still counts there.")
        if action == "DELETE":
            return f"the record deletes transaction {original[:40]!r}, and is none itself"
        if action != "REPLACE":
            return f"the correction's action {action[:40]!r} is neither REPLACE nor DELETE"
    if reference != original and _transaction(record, reference) in corrected:
        return "another transaction of the feed corrects or deletes this one"
    return _KIND_FAULTS[PENDING] if get("TRNTYPE", "").upper() == "HOLD" else ""


def _value_fault(record: OfxRecord, posted: str, date: str, amount: Decimal | None) -> str:
    if posted and not date:
        return f"the date {posted[:40]!r} is not a date such as 20250131"
    if amount is None and (written := record.values.get("TRNAMT")):
        cause = "needs --decimal-mark" if is_doubtful(written) else "is not a number"
        return f"the amount {written[:40]!r} {cause}"
    return ""


def _direction_fault(line: int, kind: str, habits: _Habits, file: BankFile) -> str:
    """The sign gives the direction, but some banks write none."""
    if "direction" in file.layout.columns:
        return ""
    if not habits.has_signs:
        return f"the type is {kind}, but no amount in the file has a minus sign. {_CHOOSE}"
    file.warn(f"a {kind} has the opposite sign, and is read by its sign", line, _CHOOSE)
    return ""
