"""NACHA: records of 94 characters, in batches that each have one originator."""

import datetime
import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from meterbook.adapters.files.feeds.bank.document import (
    SEND_AGAIN,
    TEXT_CHARACTERS_MAX,
    Document,
    Entry,
    entry_id,
    is_digits,
    short_date,
    with_point,
)
from meterbook.adapters.files.feeds.bank.lines import fixed_width, peek, records_of

ATTRIBUTES = (
    *("sec_code", "company_id", "company_name", "company_data", "entry_description", "batch"),
    *("service_class", "originating_bank", "effective_date", "settlement_date", "file_date"),
    *("reversal", "destination_country", "transaction_code", "entry_kind", "trace_number"),
    *("receiving_bank", "counterparty_account", "counterparty", "customer_reference"),
    *("return_reason", "original_trace_number", "text"),
)

_WIDTH = 94
# A line that is longer than this may hide a second record.
_LINE_CHARACTERS_MAX = _WIDTH + 20
_PADDING = "9" * _WIDTH
_HASH_MODULUS = 10**10
_ADDENDA_MAX = 9_999
_FILE_HEADER = re.compile(r"1[0-9 ]{2}[^,;|\t\n]{20}[0-9]{6}[0-9 ]{4}.094")
# The record types that may follow each. A second file may follow the first.
_FOLLOWERS = {"": "1", "1": "59", "5": "68", "6": "678", "7": "678", "8": "59", "9": "1"}
_NAMES = {
    "1": "a file header",
    "5": "a batch header",
    "6": "an entry",
    "7": "an addenda record",
    "8": "a batch control record",
    "9": "a file control record",
}
# What programs write for a date that was never set.
_UNSET_DATES = ("000101", "010101", "700101")
_KINDS = ("return", "payment", "prenote", "zero_dollar")
_CODES = (
    {
        f"{account}{first + offset}": (direction, kind)
        for account in "234"
        for first, direction in ((1, "credit"), (6, "debit"))
        for offset, kind in enumerate(_KINDS)
    }
    | {f"5{1 + offset}": ("credit", kind) for offset, kind in enumerate(_KINDS)}
    | {"55": ("debit", "payment"), "56": ("debit", "return")}
    | {f"8{digit}": ("credit" if digit % 2 else "debit", "advice") for digit in range(1, 9)}
)
# These classes count their addenda where others begin the receiver's name.
_NAME_COLUMNS = dict.fromkeys(("CTX", "ATX", "ENR", "TRX"), slice(58, 74))
_NAME_FIRST = ("CIE", "MTE")
_NO_NAME = ("TRC", "XCK", "SHR")


def begins(text: str) -> bool:
    return bool(_FILE_HEADER.match(text))


def entries_of(pieces: Iterator[str], document: Document) -> Iterator[Entry]:
    document.check_places(2)
    head, pieces = peek(pieces)
    is_blocked = "\n" not in head[: _WIDTH + 1] and head[_WIDTH : _WIDTH + 1] in ("5", "9")
    cut = fixed_width(_WIDTH) if is_blocked else lambda line: [line]
    return _Reader(document).entries(records_of(pieces, head, cut, document))


@dataclass
class _Totals:
    records: int = 0
    """Entries and addenda."""
    hash: int = 0
    debit: int = 0
    credit: int = 0

    def add(self, other: "_Totals") -> None:
        self.records += other.records
        self.hash += other.hash
        self.debit += other.debit
        self.credit += other.credit


class _Batch:
    def __init__(self, record: str, file_date: str) -> None:
        self.totals = _Totals()
        self.company, self.sec_code = record[40:50].strip(), record[50:53].upper()
        self.number = record[87:94].strip().lstrip("0")
        self.effective = "" if record[69:75] in _UNSET_DATES else short_date(record[69:75])
        self.date = self.effective or file_date
        self.key = "\0".join(
            (self.company, self.sec_code, record[53:63], record[79:87], self.number)
        )
        is_foreign = self.sec_code == "IAT"
        self.attributes = (
            *(self.sec_code, self.company),
            *(("", "") if is_foreign else (record[4:20], record[20:40])),
            *(record[53:63], self.number, record[1:4], record[79:87], self.effective),
            *(_settlement_date(record[75:78], self.date), file_date),
            "true" if record[53:63].strip().upper() == "REVERSAL" else "false",
            record[38:40] if is_foreign else "",
        )


class _Reader:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._files = self._batches = 0
        self._file_date = ""
        self._totals = _Totals()
        self._batch = _Batch("", "")
        self._total_digits = 12
        self._stated: _Totals | None = _Totals()
        self._has_addenda = False

    def entries(self, records: Iterator[tuple[int, str]]) -> Iterator[Entry]:
        previous, line, entry_line, entry = "", 0, 0, ""
        addenda: list[str] = []
        others = {"1": self._file, "5": self._open, "8": self._close, "9": self._end}
        for line, record in records:
            kind = record[0]
            if kind == previous == "9" and not record.strip("9"):
                continue
            if kind not in _FOLLOWERS[previous] or len(record) > _LINE_CHARACTERS_MAX:
                raise self._document.refusal(_misplaced(record, previous), line, SEND_AGAIN)
            previous = kind
            if kind == "7":
                addenda.append(record)
                self._check_addenda(addenda, line)
                continue
            if entry:
                yield self._entry(entry_line, entry, addenda)
                entry, addenda = "", []
            if kind == "6":
                entry_line, entry = line, record
            else:
                others[kind](line, record)
        if previous != "9":
            cause = "the file ends before its file control record"
            raise self._document.refusal(cause, line, SEND_AGAIN)

    def _check_addenda(self, addenda: list[str], line: int) -> None:
        self._has_addenda = True
        if len(addenda) > _ADDENDA_MAX:
            cause = f"an entry has over {_ADDENDA_MAX:,} addenda records"
            raise self._document.refusal(cause, line, SEND_AGAIN)

    def _file(self, line: int, record: str) -> None:
        if not begins(record):
            raise self._document.refusal("this is not a NACHA file header", line, SEND_AGAIN)
        self._files += 1
        self._batches, self._totals, self._total_digits = 0, _Totals(), 12
        self._file_date = short_date(record[23:29])
        parts = record[13:23], record[3:13], record[29:33], record[33]
        self._document.identify(self._file_date, *map(str.strip, parts))

    def _open(self, line: int, record: str) -> None:
        # Some originators leave the last one or two fields for their bank to fill in.
        if len(record) not in (_WIDTH, 87, 79) or not record[50:53].isalpha():
            cause = "the batch header's fields are out of place, so its originator is in doubt"
            raise self._document.refusal(cause, line, SEND_AGAIN)
        self._batches += 1
        self._batch = _Batch(record, self._file_date)
        self._total_digits = 20 if self._batch.sec_code == "ADV" else 12
        if not self._batch.effective:
            self._document.warn("a batch has no effective date, so the file's date is used", line)

    def _entry(self, line: int, record: str, addenda: list[str]) -> Entry:
        batch, totals = self._batch, self._batch.totals
        code, bank = record[1:3], record[3:11]
        direction, kind = _CODES.get(code, ("", ""))
        digits = record[27:39] if batch.sec_code == "ADV" else record[29:39]
        # Where the bank assigns trace numbers, an entry ends at its addenda indicator.
        is_whole = len(record) == _WIDTH or (len(record) == 79 and record[78] in "01")
        cents = int(digits) if is_whole and is_digits(digits.lstrip()) else None
        totals.records += 1 + len(addenda)
        totals.hash += int(bank) if is_digits(bank) else 0
        if direction == "debit":
            totals.debit += cents or 0
        elif direction:
            totals.credit += cents or 0
        account, name, reference = _receiver(record, batch.sec_code)
        notes = _Notes(addenda, name, reference) if addenda else None
        if kind != "payment":
            kind = "notification_of_change" if notes and notes.is_change else kind
            self._note_kind(kind, line)
        return (
            *(line, self._files, entry_id(batch.date, batch.key, record, *addenda), batch.date),
            *(batch.company, batch.sec_code, "" if cents is None else with_point(cents, 2)),
            *(direction, "USD", "1"),
            ""
            if kind == "payment" and cents is not None
            else _fault(record, is_whole, kind, cents),
            *batch.attributes,
            *(code, kind, record[79:94], record[3:12], account),
            *(notes.attributes if notes else (name, reference, "", "", "")),
        )

    def _note_kind(self, kind: str, line: int) -> None:
        if kind not in ("", "advice"):
            cause = f"some entries are not payments: their entry_kind is {kind}"
            self._document.warn(cause, line, "A rule can price them apart, or ignore them.")

    def _close(self, line: int, record: str) -> None:
        batch = self._batch
        number = record[87:94].strip().lstrip("0")
        company = "" if batch.sec_code == "ADV" else record[44:54].strip()
        other_company = company not in ("", batch.company)
        other_number = number not in ("", batch.number)
        if other_company and other_number:
            cause = "this control record closes another batch than the one that was opened"
            raise self._document.refusal(cause, line, SEND_AGAIN)
        if other_company:
            self._document.disagree(line, "the batch's company", company, batch.company)
        if other_number:
            self._document.disagree(line, "the batch's number", number, batch.number)
        self._compare(line, "batch", record[4:10], record[10:], batch.totals)
        self._totals.add(batch.totals)

    def _end(self, line: int, record: str) -> None:
        document = self._document
        if record == _PADDING:
            raise document.refusal("the file control record is missing", line, SEND_AGAIN)
        if len(record) < 31 + 2 * self._total_digits:
            raise document.refusal("the file control record is cut off", line, SEND_AGAIN)
        if _number(record[1:7]) != self._batches:
            document.disagree(line, "the file's batch count", _shown(record[1:7]), self._batches)
        stated = self._compare(line, "file", record[13:21], record[21:], self._totals)
        if stated and self._stated:
            self._stated.add(stated)
            # The file's count takes in addenda, which are not transactions.
            document.count = None if self._has_addenda else self._stated.records
            document.amount = Decimal(with_point(self._stated.debit + self._stated.credit, 2))
        else:
            self._stated = document.count = document.amount = None

    def _compare(
        self, line: int, whose: str, count: str, rest: str, found: _Totals
    ) -> _Totals | None:
        """Check a control record. The result is what it states, if all of that can be read."""
        end = 10 + self._total_digits
        stated = []
        for what, text, number, places in (
            ("count of entries and addenda", count, found.records, 0),
            ("entry hash", rest[:10], found.hash % _HASH_MODULUS, 0),
            ("debit total", rest[10:end], found.debit, 2),
            ("credit total", rest[end : end + self._total_digits], found.credit, 2),
        ):
            if (value := _number(text)) is not None:
                stated.append(value)
            if value != number:
                shown = _shown(text, places), with_point(number, places)
                self._document.disagree(line, f"the {whose}'s {what}", *shown)
        return _Totals(*stated) if len(stated) == 4 else None


class _Notes:
    """What an entry's addenda add to it."""

    def __init__(self, addenda: list[str], name: str, reference: str) -> None:
        self.is_change = False
        reason = original = ""
        texts = []
        for record in addenda:
            kind = record[1:3]
            if kind in ("98", "99"):
                self.is_change, reason, original = kind == "98", record[3:6], record[6:21]
            elif kind in ("05", "17"):
                texts.append(record[3:83].ljust(80))
            elif kind == "10":
                name = record[46:81]
            elif kind == "15":
                reference = record[3:18]
        text = " ".join("".join(texts).split())[:TEXT_CHARACTERS_MAX]
        self.attributes = name, reference, reason, original, text


def _receiver(record: str, sec_code: str) -> tuple[str, str, str]:
    """The receiver's account and name, and the originator's reference."""
    if sec_code == "IAT":
        return record[39:74], "", ""
    if sec_code in _NAME_FIRST:
        return record[12:29], record[39:54], record[54:76]
    name = "" if sec_code in _NO_NAME else record[_NAME_COLUMNS.get(sec_code, slice(54, 76))]
    # A shared network's entry has a card's number and expiry date here.
    return record[12:29], name, "" if sec_code == "SHR" else record[39:54]


def _fault(record: str, is_whole: bool, kind: str, cents: int | None) -> str:
    if not is_whole:
        return f"the entry has {len(record)} characters, not {_WIDTH}"
    if not kind:
        return f"the transaction code {record[1:3]!r} is unknown"
    if kind == "advice":
        return "the entry is an accounting advice, not a payment"
    return f"the amount {record[29:39]!r} is not a number of cents" if cents is None else ""


def _misplaced(record: str, previous: str) -> str:
    if not previous:
        return "the file does not begin with a NACHA file header"
    if record[0] not in _NAMES:
        return f"no NACHA record begins with {record[0]!r}"
    if len(record) > _LINE_CHARACTERS_MAX:
        return f"the record has {len(record):,} characters, not {_WIDTH}"
    return f"{_NAMES[record[0]]} cannot follow {_NAMES[previous]}"


def _settlement_date(day_of_year: str, near: str) -> str:
    """The operator writes only the day's number, so the year is the one that puts it nearest."""
    if not (near and is_digits(day_of_year) and 1 <= int(day_of_year) <= 366):
        return ""
    date, days = datetime.date.fromisoformat(near), datetime.timedelta(int(day_of_year) - 1)
    candidates = (datetime.date(date.year + step, 1, 1) + days for step in (-1, 0, 1))
    return min(candidates, key=lambda each: abs(each - date)).isoformat()


def _number(text: str) -> int | None:
    return int(text) if is_digits(text.strip()) else None


def _shown(text: str, places: int = 0) -> str:
    number = _number(text)
    return text.strip() if number is None else with_point(number, places)
