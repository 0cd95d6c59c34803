"""How a credit is shared among an account's agreements."""

from collections.abc import Mapping
from decimal import Decimal

from meterbook.domain.billing.ledger import Balance
from meterbook.domain.values.money import split_money
from meterbook.domain.values.number import ZERO


def by_priority(
    credit: Decimal, balances: Mapping[str, Balance], priorities: Mapping[str, int]
) -> dict[str, Decimal]:
    """Pay current debts by their agreement's priority, then oldest first. Some may be left over."""
    debts = [(key, debt) for key, balance in balances.items() for debt in balance.debts]
    debts.sort(key=lambda each: (priorities[each[0]], each[1].since, each[0]))
    shares: dict[str, Decimal] = {}
    for key, debt in debts:
        if part := min(debt.amount, credit):
            shares[key] = shares.get(key, ZERO) + part
            credit -= part
    return shares


def by_payoff(
    credit: Decimal, balances: Mapping[str, Balance], currency: str
) -> dict[str, Decimal]:
    """Share a monitored budget's credit in proportion to what each covered agreement has used.

    Under such a budget, usage adds nothing to the current balance. So a current debt is ad hoc,
    and takes no share: the customer has been asked to pay it apart.
    """
    owed = {key: each.payoff - max(each.current, ZERO) for key, each in sorted(balances.items())}
    owed = {key: amount for key, amount in owed.items() if amount > 0}
    amount = min(credit, sum(owed.values(), ZERO))
    if amount <= 0:
        return {}
    parts = split_money(amount, list(owed.values()), currency)
    return {key: part for key, part in zip(owed, parts, strict=True) if part}
