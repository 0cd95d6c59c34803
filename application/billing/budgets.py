"""Budgets, for users."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from meterbook.application.billing.rows import SEGMENTS
from meterbook.application.commands.paging import Listing
from meterbook.application.commands.runner import CommandRunner
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ledger import credits
from meterbook.application.ledger.accounts import AccountView, Amount, account_view
from meterbook.application.ledger.books import Books, books_of, open_books
from meterbook.application.ledger.rows import BUDGETS
from meterbook.domain.billing.agreement import Account
from meterbook.domain.billing.bill import BudgetStanding
from meterbook.domain.billing.budget import Budget, Plan, recommended
from meterbook.domain.billing.segment import POSTED, BillSegment
from meterbook.domain.errors import InputError, NotFoundError, RefusedError
from meterbook.domain.values.money import money
from meterbook.domain.values.number import ZERO, Number
from meterbook.domain.values.value import Value

_YEAR = timedelta(days=360)
"""A period counts if it ends within this of the last one, which takes in twelve monthly ones."""


class BudgetView(BudgetStanding):
    account: str
    status: str
    covers: tuple[str, ...]
    first_due: date
    stopped: date | None


class BudgetOutcome(BudgetView):
    balances: AccountView


class BudgetList(Listing):
    budgets: tuple[BudgetView, ...]


class Recommendation(Value):
    account: str
    covers: tuple[str, ...]
    amount: Number
    currency: str


class BudgetService:
    def __init__(self, commands: CommandRunner) -> None:
        self._commands = commands

    def recommend(self, account: str, *, covers: Sequence[str] = ()) -> Recommendation:
        """A monthly amount, from the last year's bills."""

        def recommend(work: UnitOfWork) -> Recommendation:
            books = books_of(work, account)
            covered = (key for each in books.budgets for key in each.plan.covers)
            keys = tuple(dict.fromkeys(covers or _coverable(books) or covered))
            amount = _recommended(books, keys)
            return Recommendation(
                account=account, covers=keys, amount=amount, currency=books.account.currency
            )

        return self._commands.read(recommend)

    def enroll(
        self,
        account: str,
        *,
        amount: Amount | None = None,
        covers: Sequence[str] = (),
        monitored: bool = True,
        first_due: date | None = None,
        agreement: str | None = None,
    ) -> BudgetOutcome:
        """By default it covers all that it can, at the recommended amount, from today."""
        first = self._commands.business_date(first_due)

        def enroll(work: UnitOfWork) -> BudgetOutcome:
            books = books_of(work, account)
            keys = _to_cover(books, covers)
            level = (
                _recommended(books, keys)
                if amount is None
                else money(amount, books.account.currency)
            )
            if level <= 0:
                raise InputError("a budget's amount must be more than 0")
            own = _budget_agreement(books, agreement, monitored)
            if not monitored:
                books.overpayment()
            plan = Plan(
                agreement=own,
                account=account,
                monitored=monitored,
                covers=keys,
                amount=level,
                first_due=first,
            )
            return _outcome(books, work.add(Budget.enroll(plan, work.by)))

        return self._commands.run("budgets enroll", enroll)

    def stop(self, budget: str, *, business_date: date | None = None) -> BudgetOutcome:
        """Stop a budget, given by its agreement or by its account, and true up."""
        day = self._commands.business_date(business_date)

        def stop(work: UnitOfWork) -> BudgetOutcome:
            found = _find(work, budget)
            books = books_of(work, found.plan.account)
            credits.stop(books, found, day)
            return _outcome(books, found)

        return self._commands.run("budgets stop", stop)

    def list(
        self, *, account: str | None = None, limit: int | None = None, cursor: str | None = None
    ) -> BudgetList:
        def read(work: UnitOfWork) -> BudgetList:
            owner = account and work.config.get(Account, account).id
            rows, following = self._commands.page(BUDGETS, limit, cursor, account=owner)
            books = open_books(work, {row.account for row in rows})
            found = work.get_all(Budget, (row.id for row in rows))
            return BudgetList(
                budgets=tuple(_view(books[each.plan.account], each) for each in found),
                next=following,
            )

        return self._commands.read(read)


def _find(work: UnitOfWork, key: str) -> Budget:
    if found := work.find(Budget, Budget.stream(key)):
        return found
    rows = work.select(BUDGETS, account=key, status="active")
    if len(rows) > 1:
        raise RefusedError(f"account {key} has several budgets. Name one by its agreement.")
    if not rows:
        raise NotFoundError(f"{key!r} is neither a budget nor an account that has one")
    return work.get(Budget, rows[0].id)


def _obstacle(books: Books, key: str) -> str | None:
    kind = books.type_of(key)
    if kind.kind != "service" or not kind.eligible_for_budget:
        return f"its type, {kind.id}, is not eligible for budgets"
    if budget := books.budget_covering(key):
        return f"the budget {budget.plan.agreement} covers it already"
    return "it has a recurring charge" if books.agreement(key).recurring_charge else None


def _coverable(books: Books) -> list[str]:
    return [key for key in books.agreements if not _obstacle(books, key)]


def _to_cover(books: Books, given: Sequence[str]) -> tuple[str, ...]:
    keys = tuple(dict.fromkeys(given or _coverable(books)))
    faults = [
        f"{key}: {why}"
        for key in keys or books.of_kind("service")
        if (why := _obstacle(books, key))
    ]
    if faults or not keys:
        raise RefusedError(
            f"a budget cannot cover {'; '.join(faults) or 'an account with no service'}"
        )
    return keys


def _budget_agreement(books: Books, given: str | None, monitored: bool) -> str:
    """One that is configured for the purpose and has had no budget, or else a new one."""
    kind = "monitored_budget" if monitored else "unmonitored_budget"
    unused = [key for key in books.of_kind(kind) if not books.work.find(Budget, Budget.stream(key))]
    if unused and given in (None, *unused):
        return given or unused[0]
    return books.add_agreement(kind, "BUDGET", given)


def _recommended(books: Books, keys: Sequence[str]) -> Decimal:
    work, history = books.work, []
    for key in map(books.service, keys):
        rows = work.select(SEGMENTS, agreement=key, is_usage=True, status=POSTED)
        if rows:
            since = max(row.end for row in rows) - _YEAR
            segments = work.get_all(BillSegment, (row.id for row in rows if row.end > since))
            history.append([(s.state.gross, s.period.month_share(s.state.zone)) for s in segments])
        elif books.agreement(key).subscription:
            raise RefusedError(f"{key} has no bills to recommend an amount from. Give the amount.")
    if not history:
        raise RefusedError(f"account {books.account.id} has no usage billed. Give the amount.")
    deferred = sum((each.payoff - each.current for each in books.balances(keys).values()), ZERO)
    return recommended(history, deferred, books.account.currency)


def _view(books: Books, budget: Budget) -> BudgetView:
    plan = budget.plan
    return BudgetView(
        **dict(credits.standing(books, budget)),
        account=plan.account,
        status=budget.state.status,
        covers=plan.covers,
        first_due=plan.first_due,
        stopped=budget.state.stopped,
    )


def _outcome(books: Books, budget: Budget) -> BudgetOutcome:
    return BudgetOutcome(
        **dict(_view(books, budget)), balances=account_view(books.work, books.account.id)
    )
