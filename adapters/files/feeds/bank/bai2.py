"""BAI2: transaction details, within accounts, within groups that each have one date."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from meterbook.adapters.files.feeds.bank.bai2_records import (
    NO_HEADER,
    Bai2Record,
    fields_of,
    funds_end,
    logical_records,
    text_from,
)
from meterbook.adapters.files.feeds.bank.bank_file import (
    SEND_AGAIN,
    TEXT_CHARACTERS_MAX,
    BankEntry,
    BankFile,
    Texts,
    entry_id,
    is_reference,
    short_date,
    with_point,
)
from meterbook.domain.values.identity import KEY_CHARACTERS_MAX
from meterbook.domain.values.money import minor_unit

ATTRIBUTES = (
    *("sender", "receiver", "originating_bank", "status", "as_of_modifier", "transaction_code"),
    *("funds_type", "value_date", "bank_reference", "customer_reference", "reversal", "text"),
)
RESTATED_ACCOUNTS_MAX = 1_000_000

_FILE_HEADER = re.compile(r"01,[^,\n]*,[^,\n]*, *[0-9]{6} *,[0-9: ]*,[^\n]*?(?:/|\n|$)")
_VERSION = re.compile(r",[0-9 ]*,[0-9 ]*, *2 */")
_GROUP_HEADER = re.compile(r"[/\n]\s*02,[^,\n]*,[^,\n]*,[1-4]?,[0-9]{6}[,/]")
_ACCOUNT = re.compile(r"[/\n]\s*(?:03|49|98),")
_DETAIL = re.compile(r"16,[0-9]{3},[0-9]+,[012ZVSD]?,")
_RESTATING = re.compile(r"02,[^,\n]*,[^,\n]*, *[23] *,")
_INTEGER = re.compile(r"[+-]?[0-9]{1,30}")
_FOLLOWERS = {
    "": ("01",),
    "01": ("02", "99"),
    "02": ("03", "98"),
    "03": ("16", "49"),
    "16": ("16", "49"),
    "49": ("03", "98"),
    "98": ("02", "99"),
    "99": ("01",),
}
_NAMES = {
    "01": "a file header (01)",
    "02": "a group header (02)",
    "03": "an account identifier (03)",
    "16": "a transaction (16)",
    "49": "an account trailer (49)",
    "98": "a group trailer (98)",
    "99": "a file trailer (99)",
}
_STATUSES = {"": "update", "1": "update", "2": "deletion", "3": "correction", "4": "test"}
_STATUS_FAULTS = {
    "update": "",
    "correction": "",
    "deletion": "the group is a deletion of what was reported before",
    "test": "the group is for testing only",
}
_WARNINGS = {
    "correction": "the bank corrects what it reported of account {} for {}",
    "deletion": "the bank deletes what it reported of account {} for {}",
}
_MODIFIERS = {
    "1": "interim_previous_day",
    "2": "final_previous_day",
    "3": "interim_same_day",
    "4": "final_same_day",
}
# The type codes that a transaction may have. Later ranges override earlier ones.
_DIRECTIONS = {
    str(code): direction
    for first, last, direction in (
        (100, 999, ""),
        (100, 399, "credit"),
        (400, 699, "debit"),
        (720, 728, "credit"),
        (760, 760, "debit"),
        (920, 959, "credit"),
        (960, 999, "debit"),
    )
    for code in range(first, last + 1)
}
_NON_MONETARY = "890"
# The detail codes that the specification names as reversals: three credits, then three debits.
_REVERSALS = ("252", "258", "395", "552", "558", "694")

_Day = tuple[str, str, str]
"""A bank, one of its accounts and a date."""


def begins(text: str) -> bool:
    """A table's first row may look like a header, but not with a version or the next records."""
    header = _FILE_HEADER.match(text)
    if not header:
        return False
    return bool(
        _VERSION.search(header[0]) or (_GROUP_HEADER.search(text) and _ACCOUNT.search(text))
    )


def entries_of(texts: Texts, file: BankFile) -> Iterator[BankEntry]:
    ahead = BankFile(file.name, file.layout)
    restated: dict[_Day, int] = {}
    if any(_may_restate(text(ahead)) for text in texts):
        # A correction reaches the files that were made before it, whatever their names.
        texts = sorted(texts, key=lambda text: _creation(logical_records(text(ahead), ahead)))
        records = (record for text in texts for record in logical_records(text(ahead), ahead))
        restated = _restatements(records, ahead)
    reader = _Reader(file, restated)
    for text in texts:
        yield from reader.entries(logical_records(text(file), file))


def _creation(records: Iterator[Bai2Record]) -> tuple[str, str, int]:
    """A file's date, time and number."""
    parts = next((parts for _, _, parts, _ in records), [])
    _, _, date, time, number, *_ = *fields_of(parts), *[""] * 5
    return short_date(date), time, _integer(number) or 0


def _may_restate(pieces: Iterator[str]) -> bool:
    """A quick look, which spares most files a second reading."""
    rest = ""
    for piece in pieces:
        if _RESTATING.search(rest + piece):
            return True
        rest = piece[-TEXT_CHARACTERS_MAX:]
    return False


def _restatements(records: Iterator[Bai2Record], file: BankFile) -> dict[_Day, int]:
    """The number of the last group that corrects or deletes each account's day."""
    found: dict[_Day, int] = {}
    groups, bank, status, date = 0, "", "", ""
    for line, code, parts, _ in records:
        if code == "02":
            groups += 1
            _, bank, status, date, *_ = *fields_of(parts), "", "", ""
        elif code == "03" and _STATUSES.get(status) in _WARNINGS:
            found[_day(bank, fields_of(parts)[0], short_date(date))] = groups
            if len(found) > RESTATED_ACCOUNTS_MAX:
                cause = f"the file corrects or deletes over {RESTATED_ACCOUNTS_MAX:,} accounts"
                raise file.refusal(cause, line, "Ask the sender for smaller files.")
    return found


def _day(bank: str, account: str, date: str) -> _Day:
    return bank[:KEY_CHARACTERS_MAX], account[:KEY_CHARACTERS_MAX], date


@dataclass
class _Totals:
    records: int = 0
    members: int = 0
    amount: int = 0


class _Reader:
    def __init__(self, file: BankFile, restated: dict[_Day, int]) -> None:
        self._file, self._restated = file, restated
        self._overall, self._group, self._account = _Totals(), _Totals(), _Totals()
        self._statement = self._groups = 0
        self._parties: tuple[str, ...] = ()
        self._attributes: tuple[str, ...] = ()
        self._date = self._status = self._group_currency = self._group_fault = ""
        self._bank = self._number = self._currency = self._key = self._account_fault = ""
        self._places = 2

    def entries(self, records: Iterator[Bai2Record]) -> Iterator[BankEntry]:
        previous, line = "", 0
        others = {
            "01": self._open_file,
            "02": self._open_group,
            "03": self._open_account,
            "49": self._close_account,
            "98": self._close_group,
            "99": self._close_file,
        }
        is_whole = True
        for line, code, parts, count in records:
            if code not in _FOLLOWERS[previous]:
                cause = previous and f"{_NAMES[code]} cannot follow {_NAMES[previous]}"
                raise self._file.refusal(cause or NO_HEADER, line, SEND_AGAIN)
            previous = code
            if code == "16":
                self._account.records += count
                yield self._entry(line, parts)
            else:
                fields = fields_of(parts)
                is_whole = len(fields) >= 3 or parts[-1].endswith("/")
                others[code](line, [*fields, *[""] * 8], count)
        if previous != "99" or not is_whole:
            cause = "the file ends before the end of its file trailer (99)"
            raise self._file.refusal(cause, line, SEND_AGAIN)

    def _open_file(self, line: int, fields: list[str], count: int) -> None:
        sender, receiver, date, time, number, _, _, version = fields[:8]
        if version not in ("", "2", "02"):
            cause = f"the file is of BAI version {version[:9]}, and only version 2 is read"
            raise self._file.refusal(cause, line, "Ask the sender for BAI2.")
        self._overall, self._status = _Totals(count), ""
        self._parties = sender[:TEXT_CHARACTERS_MAX], receiver[:TEXT_CHARACTERS_MAX]
        parts = (*self._parties, time, number) if time or number else ()
        self._file.identify(short_date(date), *parts)

    def _open_group(self, line: int, fields: list[str], count: int) -> None:
        receiver, bank, code, date, _, self._group_currency, modifier = (
            field[:TEXT_CHARACTERS_MAX] for field in fields[:7]
        )
        status, self._bank = _STATUSES.get(code, code), bank
        self._groups += 1
        # Updates add to each other, while any other group states a day afresh.
        if not status == self._status == "update":
            self._statement += 1
        self._group, self._status, self._date = _Totals(count), status, short_date(date)
        self._group_fault = _STATUS_FAULTS.get(status, f"the group status {code[:9]!r} is unknown")
        if date and not self._date:
            self._group_fault = f"the group's date {date[:20]!r} is not a date as YYMMDD"
        sender, default_receiver = self._parties
        modifier = _MODIFIERS.get(modifier, modifier)
        self._attributes = sender, receiver or default_receiver, bank, status, modifier

    def _open_account(self, line: int, fields: list[str], count: int) -> None:
        self._account = _Totals(count)
        self._number = fields[0][:TEXT_CHARACTERS_MAX]
        default = self._file.layout.defaults.get("currency", "").strip()
        self._currency = (fields[1] or self._group_currency or default or "USD")[:40].upper()
        self._places = -minor_unit(self._currency).adjusted()
        self._file.check_places(self._places, line)
        # An entry that cannot be charged must not use up the id of the real one.
        self._key = "\0".join((self._number, self._currency, self._group_fault and self._status))
        self._account_fault = self._group_fault
        if self._restated.get(_day(self._bank, self._number, self._date), 0) > self._groups:
            self._account_fault = self._group_fault or "a later group corrects or deletes this day"
        if warning := _WARNINGS.get(self._status):
            remedy = "If an earlier feed has that day, cancel it: its transactions still count."
            self._file.warn(warning.format(repr(self._number[:40]), self._date), line, remedy)
        at: int | None = 2
        while at is not None and at + 1 < len(fields):
            self._account.amount += _integer(fields[at + 1]) or 0
            at = funds_end(fields, at + 3)

    def _entry(self, line: int, parts: list[str]) -> BankEntry:
        fields = fields_of(parts)
        is_cut = len(fields) < 3 and not parts[-1].endswith("/")
        end = funds_end(fields, 2)
        fields += [""] * ((end or 3) + 2 - len(fields))
        code, amount, funds_type = fields[0][:40], fields[1], fields[2].upper()[:40]
        units = _integer(amount)
        self._account.amount += units or 0
        bank_reference, reference = (fields[end], fields[end + 1]) if end else ("", "")
        text = text_from(parts, end + 2 if end else 2)
        if _DETAIL.search(text):
            cause = "a transaction begins inside another record, which has no slash or line end"
            raise self._file.refusal(cause, line, SEND_AGAIN)
        fault = self._account_fault or _fault(
            code, amount, units, "" if end else funds_type, is_cut
        )
        # Banks fill in the text between an interim report and the final one.
        rest = () if is_reference(bank_reference) else (text,)
        key = self._key, code, str(units), bank_reference, reference, *rest
        return (
            *(line, self._statement, entry_id(self._date, *key), self._date, self._number, code),
            "" if units is None or units < 0 else with_point(units, self._places),
            *(_DIRECTIONS.get(code, ""), self._currency, "1", fault, *self._attributes),
            *(code, funds_type, short_date(fields[3]) if funds_type == "V" else ""),
            *(bank_reference[:TEXT_CHARACTERS_MAX], reference[:TEXT_CHARACTERS_MAX]),
            *("true" if code in _REVERSALS else "false", text[:TEXT_CHARACTERS_MAX]),
        )

    def _close_account(self, line: int, fields: list[str], count: int) -> None:
        self._close(line, "account", self._account, self._group, fields[0], fields[1], count)

    def _close_group(self, line: int, fields: list[str], count: int) -> None:
        self._compare(line, "the group's count of accounts", fields[1], self._group.members)
        self._close(line, "group", self._group, self._overall, fields[0], fields[2], count)

    def _close_file(self, line: int, fields: list[str], count: int) -> None:
        self._compare(line, "the file's count of groups", fields[1], self._overall.members)
        self._close(line, "file", self._overall, _Totals(), fields[0], fields[2], count)

    def _close(
        self,
        line: int,
        whose: str,
        own: _Totals,
        outer: _Totals,
        total: str,
        records: str,
        count: int,
    ) -> None:
        self._compare(line, f"the {whose}'s control total", total, own.amount)
        self._compare(line, f"the {whose}'s count of records", records, own.records + count)
        # The format defines an outer total as the sum of the stated inner ones.
        stated = _integer(total)
        outer.amount += own.amount if stated is None else stated
        outer.records += own.records + count
        outer.members += 1

    def _compare(self, line: int, what: str, stated: str, found: int) -> None:
        if _integer(stated) != found:
            self._file.disagree(line, what, stated, found)


def _fault(code: str, amount: str, units: int | None, bad_funds_type: str, is_cut: bool) -> str:
    if code == _NON_MONETARY:
        return "the record holds non-monetary information, not a transaction"
    if code not in _DIRECTIONS:
        return f"the type code {code!r} is not that of a transaction"
    if is_cut:
        return "the record is cut off"
    if amount and units is None:
        return f"the amount {amount[:40]!r} is not a whole number of minor units"
    if units and units < 0:
        return f"the amount {amount[:40]!r} has a sign, though the type code gives the direction"
    if bad_funds_type == "D":
        return "the funds type 'D' has no count of distributions"
    return bad_funds_type and f"the funds type {bad_funds_type!r} is unknown"


def _integer(text: str) -> int | None:
    return int(text) if _INTEGER.fullmatch(text) else None
