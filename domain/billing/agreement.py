"""Master data: who pays, and for what."""

from collections.abc import Iterator
from datetime import datetime
from typing import Annotated, Self

from meterbook.domain.billing.rate import Rate
from meterbook.domain.definition import Definition, Reference
from meterbook.domain.usage.subscription import UsageSubscription
from meterbook.domain.values.effective import Effective, Succession, overwritten
from meterbook.domain.values.identity import Key
from meterbook.domain.values.money import Currency
from meterbook.domain.values.value import listed


class Account(Definition):
    KIND = "account"

    name: str | None = None
    address: str | None = None
    currency: Currency = "USD"


class RateAssignment(Effective):
    rate: Key


class ServiceAgreement(Definition, Effective):
    """One service on an account, with balances of its own."""

    KIND = "service_agreement"

    account: Key
    subscription: Key | None = None
    rates: Annotated[Succession[RateAssignment], listed("rate")] = ()

    def references(self) -> Iterator[Reference]:
        yield Account, self.account
        if self.subscription:
            yield UsageSubscription, self.subscription
        yield from ((Rate, assignment.rate) for assignment in self.rates)

    def with_rate(self, rate: str, start: datetime, end: datetime | None) -> Self:
        """Put a rate in force for a time. Before and after it, the rates stay as they were."""
        rates = overwritten(self.rates, RateAssignment(rate=rate, start=start, end=end))
        return self.model_copy(update={"rates": rates})
