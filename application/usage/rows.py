"""The read model of usage transactions."""

from datetime import datetime
from typing import NamedTuple

from meterbook.application.journal.ports import ReadModel
from meterbook.domain.usage.transaction import UsageStatus, UsageTransaction
from meterbook.domain.values.period import Period

ENDED = (UsageStatus.DISCARDED, UsageStatus.SUBSEQUENT_CORRECTION)


class UsageRow(NamedTuple):
    id: str
    subscription: str
    status: str
    start: datetime
    end: datetime
    zone: str

    @property
    def period(self) -> Period:
        return Period(start=self.start, end=self.end)

    def overlaps(self, period: Period) -> bool:
        return self.start < period.end and period.start < self.end


def usage_row(transaction: UsageTransaction) -> UsageRow:
    state = transaction.state
    return UsageRow(
        transaction.id,
        state.subscription,
        state.status,
        state.period.start,
        state.period.end,
        state.zone,
    )


USAGE = ReadModel(
    "usage",
    UsageRow,
    UsageTransaction,
    lambda transaction, _: [usage_row(transaction)],
    indexes=[("subscription", "end"), ("status",)],
)
