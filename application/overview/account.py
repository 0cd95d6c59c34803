"""An account's services, and its budgets against what was really used."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from meterbook.application.billing.rows import SEGMENTS
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ledger.books import books_of
from meterbook.application.ledger.rows import BUDGETS
from meterbook.domain.billing.agreement import Account, ServiceAgreement
from meterbook.domain.billing.budget import Budget
from meterbook.domain.billing.segment import POSTED, BillSegment
from meterbook.domain.metering.site import ServicePoint
from meterbook.domain.rating.rate import Rate
from meterbook.domain.usage.subscription import UsageSubscription
from meterbook.domain.values.money import round_money
from meterbook.domain.values.period import add_months

MONTHS_MAX = 24


class Service(NamedTuple):
    agreement: ServiceAgreement
    kind: str
    rate: str | None
    meters: list[str]


class Month(NamedTuple):
    first: date
    budgeted: Decimal
    """The scheduled payments that fell due in it."""
    cost: Decimal
    """What the covered agreements' periods that ended in it were billed at."""


@dataclass(frozen=True)
class AccountOverview:
    account: Account
    services: dict[str, Service]
    budgets: dict[str, list[Month]]


def account_overview(work: UnitOfWork, key: str) -> AccountOverview:
    books = books_of(work, key)
    services = {
        each.id: Service(
            each,
            books.type_of(each.id).description or each.type.replace("_", " "),
            work.config.get(Rate, each.rates[-1].rate).title if each.rates else None,
            _meters(work, each.subscription) if each.subscription else [],
        )
        for each in books.agreements.values()
    }
    budgets = work.get_all(Budget, (row.id for row in work.select(BUDGETS, account=key)))
    months = {each.plan.agreement: _months(work, each, books.account.currency) for each in budgets}
    return AccountOverview(books.account, services, months)


def _meters(work: UnitOfWork, subscription: str) -> list[str]:
    links = work.config.get(UsageSubscription, subscription).service_points
    points = work.config.get_all(ServicePoint, [each.service_point for each in links])
    return list(dict.fromkeys(each.device for point in points for each in point.installs))


def _months(work: UnitOfWork, budget: Budget, currency: str) -> list[Month]:
    plan, stopped = budget.plan, budget.state.stopped or date.max
    due = {add_months(plan.first_due, n).replace(day=1) for n in range(budget.state.payments_due)}
    rows = work.select(SEGMENTS, agreement=plan.covers, status=POSTED)
    costs: dict[date, Decimal] = defaultdict(Decimal)
    for each in work.get_all(BillSegment, (row.id for row in rows)):
        last = each.period.dates(each.state.zone)[1]
        if plan.first_due.replace(day=1) <= last <= stopped:
            costs[last.replace(day=1)] += each.state.gross
    return [
        Month(
            first,
            *(round_money(each, currency) for each in (plan.amount * (first in due), costs[first])),
        )
        for first in sorted(due | costs.keys())[-MONTHS_MAX:]
    ]
