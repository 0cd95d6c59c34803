"""What one send is asked to do, and which way each waiting document therefore takes."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal, get_args

from meterbook.application.billing.invoice import InvoiceFormat
from meterbook.application.billing.rows import BILLS
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ports.store import Query, where
from meterbook.application.sending.queueing import queue_issued, queue_named, withhold
from meterbook.application.sending.rows import IN_ORDER, SENDINGS, SendingRow, sending_row
from meterbook.domain.billing.agreement import Account
from meterbook.domain.billing.bill import BillStatus
from meterbook.domain.errors import DamageError
from meterbook.domain.notice import NoticeStatus, Way

THREADS_MAX = 32

Only = Literal["with-email", "without-email"]
Step = Callable[[Callable[[UnitOfWork], Any]], Any]


@dataclass(frozen=True)
class Order:
    bill: str | None
    credit_note: bool
    again: bool
    ways: Sequence[Way]
    format: InvoiceFormat
    only: Only | None
    since: date | None
    duplex: bool
    threads: int | None

    def faults(self) -> Iterator[str]:
        for name, given, kind in (
            ("way", self.ways, Way),
            ("format", [self.format], InvoiceFormat),
            ("choice of accounts", [self.only] if self.only else [], Only),
        ):
            for each in (each for each in given if each not in get_args(kind)):
                yield f"there is no {name} {each!r}. There are: {', '.join(get_args(kind))}"
        if not self.ways:
            yield "name a way to send by: mail, folder or print"
        if {"folder", "print"} <= set(self.ways):
            yield "what is not mailed goes into a folder or into a print file, and not into both"
        if set(self.ways) == {"print"} and self.format != "pdf":
            yield f"a print file is a PDF, and cannot be {self.format}"
        if self.duplex and "print" not in self.ways:
            yield "--duplex is for a print file"
        if self.bill is None and (self.again or self.credit_note):
            yield "--again and --credit-note need a bill"
        if self.bill is not None and (self.since or self.only):
            yield "--since and --only choose among all bills, so name none"
        if self.threads is not None and not 1 <= self.threads <= THREADS_MAX:
            yield f"the number of threads must be from 1 to {THREADS_MAX}"

    def format_of(self, way: Way) -> InvoiceFormat:
        return "pdf" if way == "print" else self.format

    def way_of(self, has_email: bool) -> Way | None:
        if has_email and "mail" in self.ways:
            return "mail"
        return next((each for each in self.ways if each != "mail"), None)


@dataclass
class Plan:
    ways: dict[Way | None, list[SendingRow]] = field(default_factory=lambda: defaultdict(list))
    """Under None, those that none of the order's ways can take."""
    withheld: list[SendingRow] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def plan(order: Order, change: Step, read: Step) -> Plan:
    """The steps are apart, so that no commit rests on the whole queue, which other runs change."""
    made = Plan()
    if (given := order.bill) is not None:
        named = order.credit_note, order.again
        row = change(lambda work: sending_row(queue_named(work, given, *named)))
        rows = [row] if row.status == NoticeStatus.QUEUED else []
        if row.status in (NoticeStatus.DELIVERED, NoticeStatus.DROPPED):
            made.warnings.append(f"{row.name} is already {row.status}. --again sends it anew.")
    else:
        if passed := change(lambda work: queue_issued(work, order.since)):
            made.warnings.append(
                f"Documents issued before {order.since} are not sent, unless by name or with an "
                f"earlier --since. There are {passed}."
            )
        canceled = read(_canceled)
        made.withheld = change(lambda work: withhold(work, canceled))
        rows = read(_waiting)
    with_email = read(lambda work: _with_email(work, {row.account for row in rows}))
    for row in rows:
        has_email = row.account in with_email
        if order.only in (None, "with-email" if has_email else "without-email"):
            made.ways[order.way_of(has_email)].append(row)
    return made


def _waiting(work: UnitOfWork) -> list[SendingRow]:
    return work.select(SENDINGS, order=IN_ORDER, status=NoticeStatus.QUEUED)


def _canceled(work: UnitOfWork) -> set[str]:
    tests = where(id={row.bill for row in _waiting(work)}, status=BillStatus.CANCELED)
    return {row.id for row in work.store.select(Query(BILLS, tests))}


def _with_email(work: UnitOfWork, keys: set[str]) -> set[str]:
    """An account that is damaged goes on as one without, and fails by itself when rendered."""
    try:
        return {each.id for each in work.config.get_all(Account, keys) if each.email}
    except DamageError:
        singles = ({key} for key in keys) if len(keys) > 1 else ()
        return {key for each in singles for key in _with_email(work, each)}
