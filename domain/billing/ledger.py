"""An account's ledger: every financial transaction, and the balances that they add up to."""

from decimal import Decimal
from typing import Any, ClassVar, Self

from meterbook.domain.aggregate import Aggregate, Cause, Event, Step
from meterbook.domain.billing.segment import BillSegment
from meterbook.domain.errors import RefusedError
from meterbook.domain.values.number import ZERO, Number
from meterbook.domain.values.period import Period
from meterbook.domain.values.value import Value


class Balance(Value):
    current: Number = ZERO
    """What the customer has been asked to pay."""
    payoff: Number = ZERO
    """What the customer really owes."""


class Billed(Value):
    segment: str
    agreement: str
    period: Period


class LedgerOpened(Event):
    NAME = "opened"
    account: str
    currency: str


class Posted(Event):
    NAME = "posted"
    billed: Billed
    amount: Number
    reverses: bool

    def changes(self, state: Any) -> dict[str, Any]:
        before = state.balances.get(self.billed.agreement, Balance())
        after = Balance(current=before.current + self.amount, payoff=before.payoff + self.amount)
        others = tuple(each for each in state.billed if each.segment != self.billed.segment)
        return {
            "balances": {**state.balances, self.billed.agreement: after},
            "billed": others if self.reverses else (*others, self.billed),
        }


class LedgerState(Value):
    account: str
    currency: str
    balances: dict[str, Balance] = {}  # noqa: RUF012
    billed: tuple[Billed, ...] = ()


class Ledger(Aggregate[LedgerState]):
    KIND = "ledger"
    STATE = LedgerState
    LIFECYCLE: ClassVar = {LedgerOpened: Step(), Posted: Step()}

    @classmethod
    def stream(cls, account: str) -> str:
        return f"{cls.KIND}:{account}"

    @classmethod
    def open(cls, account: str, currency: str, by: Cause) -> Self:
        return cls._create(
            cls.stream(account), LedgerOpened, by, account=account, currency=currency
        )

    def post(self, segment: BillSegment, by: Cause) -> None:
        for billed in self.state.billed:
            if billed.agreement == segment.state.agreement and billed.period.overlaps(
                segment.period
            ):
                raise RefusedError(f"bill segment {billed.segment} has billed this period already")
        self._post(segment, segment.state.calculation.total, False, by)

    def reverse(self, segment: BillSegment, by: Cause) -> None:
        self._post(segment, -segment.state.calculation.total, True, by)

    def _post(self, segment: BillSegment, amount: Decimal, reverses: bool, by: Cause) -> None:
        billed = Billed(
            segment=segment.id, agreement=segment.state.agreement, period=segment.period
        )
        self._record(Posted, by, billed=billed, amount=amount, reverses=reverses)
