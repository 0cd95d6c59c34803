"""Financial transactions: what each does to the two balances, and to the general ledger."""

import datetime
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from operator import not_
from typing import Literal, Self

from pydantic import Field

from meterbook.domain.errors import RefusedError
from meterbook.domain.values.number import ZERO, Number
from meterbook.domain.values.tax import TaxAmount
from meterbook.domain.values.value import Value

Kind = Literal["charge", "payment", "adjustment", "transfer", "refund", "budget_due", "true_up"]

CASH, ADJUSTMENT, TRANSFER, ROUNDING = "CASH", "ADJUSTMENT", "TRANSFER", "ROUNDING"
"""Distribution codes. TRANSFER is a clearing code, which the two sides of a transfer leave at 0."""


class LedgerLine(Value):
    code: str
    amount: Number
    """A debit is positive, a credit negative."""


class Debt(Value):
    """What is still to pay of one transaction's current amount."""

    source: str
    since: datetime.date
    amount: Number


class FinancialTransaction(Value):
    kind: Kind
    agreement: str
    date: datetime.date
    source: str
    """The id of the segment, entry, budget or bill that gave rise to it."""
    description: str
    current: Number
    """What it adds to the amount that the customer is asked to pay."""
    payoff: Number
    """What it adds to the amount really owed. Only this reaches the general ledger."""
    lines: tuple[LedgerLine, ...] = ()
    """The first is the agreement's receivable."""
    debts: tuple[Debt, ...] = ()
    """Those that a credit settled, and that its reversal brings back at their old age."""
    is_reversal: bool = False
    taxes: tuple[TaxAmount, ...] = Field(default=(), exclude_if=not_)

    @property
    def is_balanced(self) -> bool:
        receivable = self.lines[0].amount if self.lines else ZERO
        return receivable == self.payoff and not sum(line.amount for line in self.lines)

    def require_posted_by(self, day: datetime.date) -> None:
        """A journal that ended between the two days would hold a reversal of nothing."""
        if day < self.date:
            raise RefusedError(f"it was posted on {self.date}, so it cannot be canceled on {day}")

    def reversed(self, day: datetime.date, reason: str) -> Self:
        return self.model_copy(
            update={
                "date": day,
                "description": f"Canceled: {self.description}" + (f" ({reason})" if reason else ""),
                "current": -self.current,
                "payoff": -self.payoff,
                "lines": tuple(
                    LedgerLine(code=each.code, amount=-each.amount) for each in self.lines
                ),
                "is_reversal": True,
                "taxes": tuple(each.negated() for each in self.taxes),
            }
        )


def ledger_lines(receivable: str, against: Iterable[tuple[str, Decimal]]) -> tuple[LedgerLine, ...]:
    """Debit the receivable with what the other codes are credited."""
    credits: dict[str, Decimal] = defaultdict(Decimal)
    for code, amount in against:
        credits[code] += amount
    others = [LedgerLine(code=code, amount=-amount) for code, amount in credits.items() if amount]
    total = sum(credits.values(), ZERO)
    return (LedgerLine(code=receivable, amount=total), *others) if others else ()
