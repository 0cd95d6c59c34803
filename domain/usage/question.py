"""What a host's hook is told."""

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from typing import Self

from meterbook.domain.values.period import Period
from meterbook.domain.values.quantity import Quantity
from meterbook.domain.values.value import Value
from meterbook.domain.values.zone import local


class UsageQuestion(Value):
    subscription: str
    start: datetime
    end: datetime
    determinants: dict[str, Decimal]
    """Those that have been worked out so far."""

    @classmethod
    def about(
        cls, subscription: str, period: Period, zone: str, known: Iterable[Quantity] = ()
    ) -> Self:
        return cls(
            subscription=subscription,
            start=local(period.start, zone),
            end=local(period.end, zone),
            determinants={each.name: each.value for each in known},
        )
