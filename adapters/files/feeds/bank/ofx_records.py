"""The transactions of an OFX file as text, each with its statement."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from meterbook.adapters.files.feeds.bank.bank_file import SEND_AGAIN, TEXT_CHARACTERS_MAX, BankFile
from meterbook.adapters.files.feeds.bank.lines import peek
from meterbook.adapters.files.feeds.bank.ofx_tags import tags_of
from meterbook.adapters.files.feeds.bank.ofx_values import date_of
from meterbook.domain.values.identity import KEY_CHARACTERS_MAX

BOOKED, PENDING, INVESTMENT = "STMTTRN", "STMTTRNP", "INVTRAN"

_TRANSACTIONS = (BOOKED, PENDING, INVESTMENT)
_STATEMENTS = ("STMTRS", "CCSTMTRS", "INVSTMTRS")
_TRANSACTION_ENDS = frozenset(
    (*_TRANSACTIONS, *_STATEMENTS, "OFX", "LEDGERBAL", "/OFX", "/BANKTRANLIST", "/BANKTRANLISTP")
) | {f"/{name}" for name in (*_TRANSACTIONS, *_STATEMENTS)}
_ONCE = ("TRNAMT", "DTPOSTED")
_TRANSACTION_VALUES = frozenset(
    (
        *(*_ONCE, "TRNTYPE", "DTUSER", "DTAVAIL", "DTTRAN", "DTTRADE", "FITID", "CORRECTFITID"),
        *("CORRECTACTION", "CHECKNUM", "REFNUM", "SIC", "NAME", "EXTDNAME", "MEMO", "ACCTID"),
        *("BANKID", "CURRENCY", "ORIGCURRENCY", "CURSYM"),
    )
)
_STATEMENT_VALUES = ("ACCTID", "BANKID", "ACCTTYPE", "CURDEF", "DTSTART", "DTEND")
_STATUS_VALUES = ("CODE", "SEVERITY", "MESSAGE")


@dataclass
class OfxStatement:
    number: int
    kind: str
    made: str
    """The server's time, as written."""
    values: dict[str, str] = field(default_factory=dict)
    transactions: int = 0

    @property
    def account(self) -> str:
        return self.values.get("ACCTID", "")


@dataclass
class OfxRecord:
    line: int
    kind: str
    statement: OfxStatement
    values: dict[str, str] = field(default_factory=dict)


def ofx_records(pieces: Iterator[str], file: BankFile) -> Iterator[OfxRecord]:
    head, pieces = peek(pieces)
    is_one_line = "\n" not in head[head.upper().find(f"<{BOOKED}>") :].rstrip()
    return _Reader(file, is_one_line).records(pieces)


class _Reader:
    def __init__(self, file: BankFile, is_one_line: bool) -> None:
        self._file, self._is_one_line = file, is_one_line
        self._statement: OfxStatement | None = None
        self._statements = self._records = 0
        self._is_open = False
        self._made = ""
        self._status: dict[str, str] = {}
        self._error: tuple[str, int] | None = None

    def records(self, pieces: Iterator[str]) -> Iterator[OfxRecord]:
        record, line = None, 0
        for line, name, text in tags_of(pieces, self._file):
            if record and name not in _TRANSACTION_ENDS:
                self._take(record, line, name, text)
                continue
            if record:
                yield record
            record = self._open_record(line, name) if name in _TRANSACTIONS else None
            self._take_outer(line, name, text[:TEXT_CHARACTERS_MAX])
        if self._is_open or self._statement:
            raise self._refusal("the file is cut off before its </OFX>", line)
        if not self._statements:
            cause = "this OFX holds no statement of a bank account or a card"
            remedy = "Download the account's transactions."
            cause, line = self._error or (cause, 0)
            raise self._file.refusal(cause, line or None, remedy)

    def _open_record(self, line: int, kind: str) -> OfxRecord:
        if not self._statement:
            raise self._refusal("a transaction stands outside any statement", line)
        self._statement.transactions += 1
        self._records += 1
        return OfxRecord(self._records if self._is_one_line else line, kind, self._statement)

    def _take(self, record: OfxRecord, line: int, name: str, text: str) -> None:
        if name in _ONCE and name in record.values:
            raise self._refusal(f"a transaction has a second <{name}>", line)
        if name in _TRANSACTION_VALUES and not record.values.get(name):
            record.values[name] = text[:TEXT_CHARACTERS_MAX]

    def _take_outer(self, line: int, name: str, text: str) -> None:
        if name in ("OFX", "/OFX"):
            if name == "OFX" and self._is_open:
                raise self._refusal("a file is cut off before its </OFX>, and another begins", line)
            self._close_statement()
            self._is_open = name == "OFX"
        elif name.removeprefix("/") in _STATEMENTS:
            self._close_statement()
            if name in _STATEMENTS:
                self._statements += 1
                self._statement = OfxStatement(self._statements, name, self._made)
        elif name == "DTSERVER":
            self._made = text
        elif name in _STATUS_VALUES:
            self._status[name] = text
        elif name == "/STATUS":
            self._close_status(line)
        elif name == "LOANSTMTRS":
            cause = "this is the statement of a loan, which is not read"
            raise self._file.refusal(cause, line, "Download bank accounts and cards alone.")
        elif self._statement:
            self._take_account(self._statement, line, name, text)

    def _take_account(self, statement: OfxStatement, line: int, name: str, text: str) -> None:
        if name in _ONCE:
            raise self._refusal(f"a <{name}> stands outside any transaction", line)
        if name not in _STATEMENT_VALUES or not text:
            return
        is_other = statement.values.setdefault(name, text) != text
        if is_other and name == "ACCTID":
            raise self._refusal("a statement names a second account", line)

    def _close_status(self, line: int) -> None:
        get = self._status.get
        if get("SEVERITY", "").upper() == "ERROR":
            said = f", {get('MESSAGE', '')[:200]!r}" if get("MESSAGE") else ""
            cause = f"the bank answered with the error {get('CODE', '')[:9]}{said}"
            self._error = self._error or (cause, line)
            self._file.warn(cause, line, "An account's statement may be missing.")
        self._status = {}

    def _close_statement(self) -> None:
        if statement := self._statement:
            # Some servers give only a date, and a day's second download may hold more.
            get = statement.values.get
            self._file.identify(
                date_of(statement.made),
                *(statement.account[:KEY_CHARACTERS_MAX], statement.made[8:14]),
                *(get("DTSTART", "")[:8], get("DTEND", "")[:8], str(statement.transactions)),
            )
        self._statement = None

    def _refusal(self, cause: str, line: int) -> Exception:
        return self._file.refusal(cause, line, SEND_AGAIN)
