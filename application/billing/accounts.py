"""Accounts and their balances, for users."""

from meterbook.application.configuration.lookup import DEFINITIONS, referring
from meterbook.application.journal.journal import Journal
from meterbook.application.journal.work import Work
from meterbook.domain.billing.agreement import Account, ServiceAgreement
from meterbook.domain.billing.ledger import Balance, Ledger
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import ZERO, Number
from meterbook.domain.values.value import Value


class AgreementBalance(Value):
    id: str
    current: Number
    payoff: Number


class AccountView(AgreementBalance):
    currency: str
    agreements: tuple[AgreementBalance, ...]


class AccountList(Value):
    accounts: tuple[AccountView, ...]


class AccountsService:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def show(self, account: str) -> AccountView:
        return self._journal.read(lambda work: _views(work, (account,)))[0]

    def list(self) -> AccountList:
        keys = tuple(row.key for row in self._journal.select(DEFINITIONS, kind=Account.KIND))
        return AccountList(accounts=self._journal.read(lambda work: _views(work, keys)))


def _views(work: Work, keys: tuple[str, ...]) -> tuple[AccountView, ...]:
    work.preload(map(Ledger.stream, keys))
    agreements = referring(work, ServiceAgreement, Account, keys)
    views = []
    for account in work.definitions(Account, keys):
        ledger = work.find(Ledger, Ledger.stream(account.id))
        balances = {each.id: Balance() for each in agreements[account.id]}
        balances |= ledger.state.balances if ledger else {}
        found = tuple(
            AgreementBalance(
                id=key,
                current=round_money(each.current, account.currency),
                payoff=round_money(each.payoff, account.currency),
            )
            for key, each in balances.items()
        )
        views.append(
            AccountView(
                id=account.id,
                currency=account.currency,
                current=round_money(sum((each.current for each in found), ZERO), account.currency),
                payoff=round_money(sum((each.payoff for each in found), ZERO), account.currency),
                agreements=found,
            )
        )
    return tuple(views)
