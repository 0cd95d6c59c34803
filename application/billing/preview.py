"""The running bill: the real billing run, in a unit of work that is then dropped."""

import datetime
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from meterbook.application.batches.batch import BatchCall
from meterbook.application.billing.batches import BILLING, bill_accounts
from meterbook.application.billing.charge_sources import Uncharged, uncharged
from meterbook.application.billing.rows import BILLS
from meterbook.application.billing.running_usage import usage_so_far
from meterbook.application.billing.views import BillLine, bill_view
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ledger.books import Books, open_books
from meterbook.application.results import Issue, issues_of
from meterbook.domain.billing.bill import Bill, BillStatus
from meterbook.domain.billing.calendar import periods_of
from meterbook.domain.billing.cycle import BillCycle
from meterbook.domain.billing.segment import BillSegment
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import ZERO, Number
from meterbook.domain.values.value import Value


class RunningBill(Value):
    """What an account has run up since its last complete bill."""

    account: str
    currency: str
    date: datetime.date
    bill_date: datetime.date
    """That of its next regular bill. Fees and minimums that fall due by then are included."""
    lines: tuple[BillLine, ...]
    total: Number
    corrections: Number
    """What earlier bills are credited, where some lines bill their periods again."""
    credit_left: Number | None
    """Its credit less this bill. None unless it is in credit, or has a threshold on that."""
    estimated: bool
    issues: tuple[Issue, ...]
    """What is missing from it."""
    warnings: tuple[str, ...]


def running_bills(work: UnitOfWork, keys: Sequence[str], day: datetime.date) -> list[RunningBill]:
    """`work` is changed, and must be dropped."""
    books = open_books(work, keys)
    issued = {
        row.account: row.issued
        for row in work.select(BILLS, order=("issued",), account=keys, status=BillStatus.COMPLETE)
    }
    dates = {key: _bill_date(each, day, issued.get(key)) for key, each in books.items()}
    issues: dict[str | None, list[Issue]] = defaultdict(list)
    for key, each in books.items():
        issues[key] += issues_of(usage_so_far(work, each.agreements.values(), day), key)
    for bill_date in sorted(set(dates.values())):
        call = BatchCall(BILLING.code, 0, bill_date, {"hold": "yes", "account": ""})
        some = [key for key in keys if dates[key] == bill_date]
        for issue in bill_accounts(work, call, some, running_on=day)[0].issues:
            issues[issue.account].append(issue)
    bills = defaultdict(list)
    rows = work.select(BILLS, order=("start", "id"), account=keys, status=BillStatus.PENDING)
    for bill in work.get_all(Bill, (row.id for row in rows)):
        bills[bill.state.account].append(bill)
    since = {key: min([day, *(e.state.period.start.date() for e in bills[key])]) for key in keys}
    for issue in uncharged(work, since, day):
        issues[issue.account].append(issue)
    waiting = (each.waiting(work) for each in work.catalog.offers(Uncharged))
    warnings = tuple(f"{text}, and any of this account's are left out" for text in waiting if text)
    return [
        RunningBill(
            **_figures(books[key], bills[key]),
            date=day,
            bill_date=dates[key],
            issues=[each for each in dict.fromkeys(issues[key]) if each.type != "bill_held"],
            warnings=(
                *warnings,
                *(each.message for each in issues[key] if each.type == "bill_held"),
            ),
        )
        for key in keys
    ]


def _bill_date(books: Books, day: datetime.date, issued: datetime.date | None) -> datetime.date:
    key = books.account.bill_cycle
    cycle = books.work.config.get(BillCycle, key) if key else None
    window = cycle.window(day) if cycle else day if day.day == 1 else None
    if window and not (issued and issued >= window):
        return day
    now = periods_of(cycle, day, day, "UTC")
    return now[0].end.date() if now else day


def _figures(books: Books, bills: Sequence[Bill]) -> dict[str, Any]:
    work, account = books.work, books.account
    views, nothing = [bill_view(work, each) for each in bills], round_money(ZERO, account.currency)
    segments = work.get_all(BillSegment, (key for each in bills for key in each.state.segments))
    replaced = work.get_all(BillSegment, (key for each in segments for key in each.state.replaces))
    total = sum((each.total for each in views), nothing)
    corrections = nothing - sum(each.state.gross for each in replaced)
    credit = nothing - payoff_of(books)
    is_prepaid = credit > 0 or (account.thresholds and account.thresholds.credit)
    return {
        "account": account.id,
        "currency": account.currency,
        "lines": [line for each in views for line in each.lines],
        "total": total,
        "corrections": corrections,
        "credit_left": credit - total - corrections if is_prepaid else None,
        "estimated": any(each.estimated for each in views),
    }


def payoff_of(books: Books) -> Decimal:
    return sum((each.payoff for each in books.balances(books.agreements).values()), ZERO)
