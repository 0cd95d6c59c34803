"""NACHA: records of 94 characters, in batches that each have one originator."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain

from meterbook.adapters.files.feeds.bank.bank_file import (
    SEND_AGAIN,
    BankEntry,
    BankFile,
    TextPieces,
    Texts,
    is_digits,
    short_date,
    with_point,
)
from meterbook.adapters.files.feeds.bank.lines import fixed_width, peek, records_of
from meterbook.adapters.files.feeds.bank.nacha_entries import WIDTH, NachaBatch

# A line that is longer than this may hide a second record.
_LINE_CHARACTERS_MAX = WIDTH + 20
_PADDING = "9" * WIDTH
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


def begins(text: str) -> bool:
    return bool(_FILE_HEADER.match(text))


def entries_of(texts: Texts, file: BankFile) -> Iterator[BankEntry]:
    return chain.from_iterable(_entries_of(text, file) for text in texts)


def _entries_of(text: TextPieces, file: BankFile) -> Iterator[BankEntry]:
    file.check_places(2)
    head, pieces = peek(text(file))
    is_blocked = "\n" not in head[: WIDTH + 1] and head[WIDTH : WIDTH + 1] in ("5", "9")
    cut = fixed_width(WIDTH) if is_blocked else lambda line: [line]
    return _Reader(file).entries(records_of(pieces, head, cut, file))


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


class _Reader:
    def __init__(self, file: BankFile) -> None:
        self._file = file
        self._files = self._batches = 0
        self._file_date = ""
        self._totals = _Totals()
        self._batch, self._batch_totals = NachaBatch("", ""), _Totals()
        self._total_digits = 12
        self._stated: _Totals | None = _Totals()
        self._has_addenda = False

    def entries(self, records: Iterator[tuple[int, str]]) -> Iterator[BankEntry]:
        previous, line, entry_line, entry = "", 0, 0, ""
        addenda: list[str] = []
        others = {
            "1": self._open_file,
            "5": self._open_batch,
            "8": self._close_batch,
            "9": self._close_file,
        }
        for line, record in records:
            kind = record[0]
            if kind == previous == "9" and not record.strip("9"):
                continue
            if kind not in _FOLLOWERS[previous] or len(record) > _LINE_CHARACTERS_MAX:
                raise self._file.refusal(_misplaced(record, previous), line, SEND_AGAIN)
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
            raise self._file.refusal(cause, line, SEND_AGAIN)

    def _check_addenda(self, addenda: list[str], line: int) -> None:
        self._has_addenda = True
        if len(addenda) > _ADDENDA_MAX:
            cause = f"an entry has over {_ADDENDA_MAX:,} addenda records"
            raise self._file.refusal(cause, line, SEND_AGAIN)

    def _open_file(self, line: int, record: str) -> None:
        if not begins(record):
            raise self._file.refusal("this is not a NACHA file header", line, SEND_AGAIN)
        self._files += 1
        self._batches, self._totals, self._total_digits = 0, _Totals(), 12
        self._file_date = short_date(record[23:29])
        parts = record[13:23], record[3:13], record[29:33], record[33]
        self._file.identify(self._file_date, *map(str.strip, parts))

    def _open_batch(self, line: int, record: str) -> None:
        # Some originators leave the last one or two fields for their bank to fill in.
        if len(record) not in (WIDTH, 87, 79) or not record[50:53].isalpha():
            cause = "the batch header's fields are out of place, so its originator is in doubt"
            raise self._file.refusal(cause, line, SEND_AGAIN)
        self._batches += 1
        self._batch, self._batch_totals = NachaBatch(record, self._file_date), _Totals()
        self._total_digits = 20 if self._batch.sec_code == "ADV" else 12
        if not self._batch.effective:
            self._file.warn("a batch has no effective date, so the file's date is used", line)

    def _entry(self, line: int, record: str, addenda: list[str]) -> BankEntry:
        direction, cents, texts = self._batch.entry(record, addenda)
        totals, bank = self._batch_totals, record[3:11]
        totals.records += 1 + len(addenda)
        totals.hash += int(bank) if is_digits(bank) else 0
        if direction == "debit":
            totals.debit += cents
        elif direction:
            totals.credit += cents
        return line, self._files, *texts

    def _close_batch(self, line: int, record: str) -> None:
        batch = self._batch
        number = record[87:94].strip().lstrip("0")
        company = "" if batch.sec_code == "ADV" else record[44:54].strip()
        other_company = company not in ("", batch.company)
        other_number = number not in ("", batch.number)
        if other_company and other_number:
            cause = "this control record closes another batch than the one that was opened"
            raise self._file.refusal(cause, line, SEND_AGAIN)
        if other_company:
            self._file.disagree(line, "the batch's company", company, batch.company)
        if other_number:
            self._file.disagree(line, "the batch's number", number, batch.number)
        self._compare(line, "batch", record[4:10], record[10:], self._batch_totals)
        self._totals.add(self._batch_totals)

    def _close_file(self, line: int, record: str) -> None:
        file = self._file
        if record == _PADDING:
            raise file.refusal("the file control record is missing", line, SEND_AGAIN)
        if len(record) < 31 + 2 * self._total_digits:
            raise file.refusal("the file control record is cut off", line, SEND_AGAIN)
        if _number(record[1:7]) != self._batches:
            file.disagree(line, "the file's batch count", _shown(record[1:7]), self._batches)
        stated = self._compare(line, "file", record[13:21], record[21:], self._totals)
        if stated and self._stated:
            self._stated.add(stated)
            # The file's count takes in addenda, which are not transactions.
            file.count = None if self._has_addenda else self._stated.records
            file.amount = Decimal(with_point(self._stated.debit + self._stated.credit, 2))
        else:
            self._stated = file.count = file.amount = None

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
                self._file.disagree(line, f"the {whose}'s {what}", *shown)
        return _Totals(*stated) if len(stated) == 4 else None


def _misplaced(record: str, previous: str) -> str:
    if not previous:
        return "the file does not begin with a NACHA file header"
    if record[0] not in _NAMES:
        return f"no NACHA record begins with {record[0]!r}"
    if len(record) > _LINE_CHARACTERS_MAX:
        return f"the record has {len(record):,} characters, not {WIDTH}"
    return f"{_NAMES[record[0]]} cannot follow {_NAMES[previous]}"


def _number(text: str) -> int | None:
    return int(text) if is_digits(text.strip()) else None


def _shown(text: str, places: int = 0) -> str:
    number = _number(text)
    return text.strip() if number is None else with_point(number, places)
