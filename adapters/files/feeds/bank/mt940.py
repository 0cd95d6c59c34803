"""SWIFT MT940 statements and MT942 interim reports: entries, within an account's message."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from meterbook.adapters.files.feeds.bank.bank_file import (
    SEND_AGAIN,
    TEXT_CHARACTERS_MAX,
    BankEntry,
    BankFile,
    Texts,
    ascii_only,
    entry_id,
    is_reference,
    short_date,
)
from meterbook.adapters.files.feeds.bank.lines import RECORD_CHARACTERS_MAX
from meterbook.adapters.files.feeds.bank.mt940_fields import END, Field, fields_of
from meterbook.adapters.files.feeds.bank.mt940_narrative import PARTS, parts_of
from meterbook.adapters.files.feeds.bank.mt940_values import (
    Balance,
    StatementLine,
    balance_of,
    statement_line,
    total_of,
)
from meterbook.domain.values.identity import KEY_CHARACTERS_MAX
from meterbook.domain.values.number import ARITHMETIC, ZERO, plain, trimmed

ATTRIBUTES = (
    *("message", "statement", "statement_number", "reversal", "booking_date", "value_date"),
    *("funds_code", "bank_reference", "customer_reference", "supplement", *PARTS),
)

_START = re.compile(
    r"(?:^|\n|\{4:|@@)[\x01-\x03 \t-]{0,9}:20:[^\n]{0,200}?"
    r"(?:(?:\n|@@)\s{0,200}:21:[^\n]{0,200}?)?(?:\n|@@)\s{0,200}:25P?:"
)
_START_CHARACTERS_MAX = 6000
_PREAMBLE_LINES_MAX = 12
_UNTYPED = "NMSC"
_BODY = re.compile(r":(?:28C?|34F|6[012][FM]?):")
_IBAN = re.compile(r"[A-Z]{2}[0-9]{2}[A-Z0-9]{11,30}")
_IBAN_WITH_CURRENCY = re.compile(r"MU[0-9A-Z]{28}|SC[0-9A-Z]{29}")
_HEADER_TAGS = ("21", "25", "28", "13", "34", "60")
_UNUSED_TAGS = ("64", "65", "86", "NS")
_SIDES = {"90D": "debit", "90C": "credit"}


def begins(text: str) -> bool:
    """A bank's own header may stand first, but not a table's, with a statement in a quoted cell."""
    if not (start := _START.search(text, 0, _START_CHARACTERS_MAX)) or not _BODY.search(text):
        return False
    before = text[: start.start()]
    lines = sum(bool(line.strip()) for line in before.split("\n"))
    return lines <= _PREAMBLE_LINES_MAX and before.count('"') % 2 == 0


def entries_of(texts: Texts, file: BankFile) -> Iterator[BankEntry]:
    file.check_places(None)
    reader = _Reader(file)
    for text in texts:
        yield from reader.entries(fields_of(text(file), file))


@dataclass
class _Statement:
    line: int
    reference: str
    account: str = ""
    number: str = ""
    currency: str = ""
    created: str = ""
    is_interim: bool = False
    opening: Balance | None = None
    closing: Balance | None = None
    has_begun: bool = False
    """Whether its header is over."""
    is_whole: bool = False
    latest_date: str = ""
    entries: int = 0
    counts: dict[str, int] = field(default_factory=lambda: {"credit": 0, "debit": 0})
    sums: dict[str, Decimal] = field(default_factory=lambda: {"credit": ZERO, "debit": ZERO})


class _Runs:
    """Like entries are numbered through statements that follow on from each other.

    So a day's second page or statement keeps its own, while a statement that is there twice, or
    that overlaps another, begins a new run and repeats the ids.
    """

    def __init__(self, file: BankFile) -> None:
        self.number = 0
        self._file = file
        self._latest: dict[tuple[str, str], _Statement] = {}
        self._seen: set[tuple[object, ...]] = set()

    def add(self, statement: _Statement) -> None:
        account = statement.account, statement.currency
        identity = *account, statement.number, statement.opening
        before = self._latest.get(account)
        if identity in self._seen or (before and not self._follows(before, statement)):
            self.number += 1
            self._latest, self._seen = {}, set()
        self._latest[account] = statement
        self._seen.add(identity)

    def _follows(self, before: _Statement, statement: _Statement) -> bool:
        closing, opening = before.closing, statement.opening
        if not closing or not opening:
            number, slash, _ = statement.number.partition("/")
            return (
                bool(slash) and not (closing or opening) and before.number.startswith(number + "/")
            )
        if opening.date < closing.date:
            return False
        if opening.amount != closing.amount and opening != before.opening:
            cause = (
                f"account {statement.account!r} opens at {plain(opening.amount)}, "
                f"but its statement before closed at {plain(closing.amount)}"
            )
            self._file.warn(cause, statement.line, "A statement may be missing.")
        return opening.amount == closing.amount


class _Reader:
    def __init__(self, file: BankFile) -> None:
        self._file, self._runs = file, _Runs(file)

    def entries(self, fields: Iterator[Field]) -> Iterator[BankEntry]:
        statement: _Statement | None = None
        for own, narrative in self._with_narratives(fields):
            if own.tag == "20":
                if statement:
                    self._close(statement)
                statement = _Statement(own.line, own.value[:KEY_CHARACTERS_MAX])
            elif statement and statement.closing and own.tag[:2] == "60":
                # A bank may begin the next page without a header.
                self._close(statement)
                header = statement.reference, statement.account, statement.number
                self._take(statement := _Statement(own.line, *header), own)
            elif statement and own.tag == "61":
                yield self._entry(statement, own, narrative)
            elif statement:
                self._take(statement, own)
            elif own.tag != END:
                raise self._refusal(f"a field :{own.tag}: stands before any :20:", own.line)
        if not statement:
            cause = "the file holds no MT940 or MT942 statement, which begins with :20:"
            raise self._file.refusal(cause, remedy="Check that it is a bank's statement.")
        self._close(statement)

    def _with_narratives(self, fields: Iterator[Field]) -> Iterator[tuple[Field, list[str]]]:
        """Each field, and for an entry the lines of all the text fields that follow it."""
        entry, narrative, size = None, list[str](), 0
        for own in fields:
            if entry and own.tag in ("86", "NS"):
                size += sum(map(len, own.lines)) + 1
                narrative += own.lines if size <= RECORD_CHARACTERS_MAX else []
                continue
            if entry:
                yield entry, narrative
            entry, narrative, size = own if own.tag == "61" else None, [], 0
            if not entry:
                yield own, []
        if entry:
            yield entry, narrative

    def _take(self, statement: _Statement, own: Field) -> None:
        if own.tag[:2] in _HEADER_TAGS:
            self._take_header(statement, own)
        elif own.tag[:2] == "62":
            self._take_closing(statement, own)
        elif own.tag in _SIDES:
            self._check_total(statement, own)
        elif own.tag == END:
            statement.is_whole = statement.is_whole or statement.is_interim
        elif own.tag not in _UNUSED_TAGS:
            self._file.warn(f"the field :{own.tag}: is unknown, and is passed over", own.line)

    def _take_header(self, statement: _Statement, own: Field) -> None:
        tag, value = own.tag[:2], own.value[:TEXT_CHARACTERS_MAX]
        if statement.has_begun or {"25": statement.account, "60": statement.opening}.get(tag):
            raise self._refusal(f"a field :{own.tag}: is out of place", own.line)
        if tag == "25":
            statement.account = value
        elif tag == "28":
            statement.number = value[:KEY_CHARACTERS_MAX]
        elif tag == "13":
            statement.created, statement.latest_date = value[:15], short_date(value[:6])
            statement.is_interim = not statement.opening
        elif tag == "34":
            statement.currency, statement.is_interim = value[:3], not statement.opening
        elif tag == "60":
            statement.opening = opening = self._balance(own)
            statement.currency, statement.latest_date = opening.currency, opening.date
            statement.is_interim = False

    def _begin(self, statement: _Statement, line: int) -> None:
        if statement.has_begun:
            return
        if not statement.account:
            raise self._refusal("the statement names no account (:25:)", line)
        if not statement.opening and not statement.is_interim:
            raise self._refusal("the statement has no opening balance (:60F:)", line)
        statement.has_begun = True
        statement.account = _plain_account(statement.account, statement.currency)
        self._runs.add(statement)

    def _take_closing(self, statement: _Statement, own: Field) -> None:
        self._begin(statement, own.line)
        statement.closing = closing = self._balance(own)
        statement.is_whole = True
        if not statement.opening:
            return
        if closing.currency not in ("", statement.currency):
            what = "the closing balance's currency"
            self._file.disagree(own.line, what, closing.currency, statement.currency or "none")
        net = ARITHMETIC.subtract(statement.sums["credit"], statement.sums["debit"])
        if (found := ARITHMETIC.add(statement.opening.amount, net)) != closing.amount:
            self._file.disagree(
                own.line, "the closing balance", plain(closing.amount), plain(found)
            )

    def _check_total(self, statement: _Statement, own: Field) -> None:
        self._begin(statement, own.line)
        statement.is_whole = statement.is_whole or statement.is_interim
        side = _SIDES[own.tag]
        if not (stated := total_of(own.value)):
            cause = f"the total {own.value[:40]!r} is not a count, a currency and an amount"
            raise self._refusal(cause, own.line)
        count, amount = statement.counts[side], statement.sums[side]
        if stated[0] != count:
            self._file.disagree(own.line, f"the count of {side}s", stated[0], count)
        if stated[1] != amount:
            self._file.disagree(own.line, f"the sum of {side}s", plain(stated[1]), plain(amount))

    def _close(self, statement: _Statement) -> None:
        self._begin(statement, statement.line)
        if not statement.is_whole:
            end = "totals or closing dash" if statement.is_interim else "closing balance (:62F:)"
            raise self._refusal(f"the statement is cut off before its {end}", statement.line)
        closing = statement.closing
        # Many banks give every statement the same reference and number.
        self._file.identify(
            closing.date if closing else short_date(statement.created[:6]),
            *(statement.account[:KEY_CHARACTERS_MAX], statement.reference, statement.number),
            plain(closing.amount) if closing else statement.created[6:],
            str(statement.entries),
        )

    def _entry(self, statement: _Statement, own: Field, narrative: list[str]) -> BankEntry:
        self._begin(statement, own.line)
        if statement.is_whole:
            raise self._refusal("an entry stands after the end of its statement", own.line)
        entry = statement_line(own.lines, statement.latest_date)
        date = entry.date
        statement.latest_date = date or statement.latest_date
        statement.entries += 1
        if entry.amount is not None:
            side = entry.direction
            statement.counts[side] += 1
            statement.sums[side] = ARITHMETIC.add(statement.sums[side], entry.amount)
        if entry.mark and not entry.type:
            self._file.warn(f"an entry has no type, and is read as {_UNTYPED}", own.line)
        parts = parts_of(narrative, (entry.direction == "credit") != entry.is_reversal)
        # Dutch banks put the other side's account under the entry, or first in its narrative.
        words = entry.supplement, parts["text"].partition(" ")[0]
        if not parts.get("counterparty_account"):
            parts["counterparty_account"] = next(filter(_is_iban, words), "")
        amount = "" if entry.amount is None else plain(trimmed(entry.amount))
        key = _key(statement, entry, amount, narrative)
        texts = entry.bank_reference, entry.customer_reference, entry.supplement
        return (
            *(own.line, self._runs.number, entry_id(date, *key), date, statement.account),
            *(entry.mark and (entry.type or _UNTYPED), amount, entry.direction),
            *(statement.currency, "1", entry.fault),
            *("MT942" if statement.is_interim else "MT940", statement.reference, statement.number),
            *("true" if entry.is_reversal else "false", entry.booking_date, entry.value_date),
            entry.funds_code,
            *(text[:TEXT_CHARACTERS_MAX] for text in texts),
            *(parts.get(name, "")[:TEXT_CHARACTERS_MAX] for name in PARTS),
        )

    def _balance(self, own: Field) -> Balance:
        if balance := balance_of(own.value):
            return balance
        cause = f"the balance {own.value[:40]!r} is not C or D, a date, a currency and an amount"
        raise self._refusal(cause, own.line)

    def _refusal(self, cause: str, line: int) -> Exception:
        return self._file.refusal(cause, line, SEND_AGAIN)


def _key(
    statement: _Statement, entry: StatementLine, amount: str, narrative: list[str]
) -> list[str]:
    """It has nothing of the statement's reference or number, which each download makes anew."""
    key = [statement.account, statement.currency, amount, entry.mark, entry.type]
    if is_reference(entry.bank_reference):
        return [*key, ascii_only(entry.bank_reference)]
    texts = entry.customer_reference, entry.supplement, "".join(narrative)
    return [*key, "", *map(ascii_only, texts)]


def _is_iban(word: str) -> bool:
    """A bill's number may have the same shape, and a creditor's reference the same check digits."""
    if not _IBAN.fullmatch(word) or word.startswith("RF"):
        return False
    digits = "".join(str(int(each, 36)) for each in word[4:] + word[:4])
    return word.startswith("NL") or int(digits) % 97 == 1


def _plain_account(account: str, currency: str) -> str:
    """Without the currency that some banks add, which in two countries is a part of the IBAN."""
    if _IBAN.fullmatch(closed_up := account.replace(" ", "")):
        account = closed_up
    if not currency or not account.endswith(currency) or _IBAN_WITH_CURRENCY.fullmatch(account):
        return account
    bare = account.removesuffix(currency).rstrip(" /")
    return bare if bare[-1:].isdigit() else account
