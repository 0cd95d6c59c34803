"""Creates, calculates and corrects the usage transactions of a set of subscriptions."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from meterbook.application.configuration.lookup import referring
from meterbook.application.journal.inputs import Recording
from meterbook.application.journal.work import Work
from meterbook.application.usage.rows import ENDED, USAGE, UsageRow, usage_row
from meterbook.domain.metering.readings import MeterReadings
from meterbook.domain.metering.site import Device, ServicePoint
from meterbook.domain.usage.processor import calculate
from meterbook.domain.usage.result import UsageResult
from meterbook.domain.usage.subscription import UsageSubscription
from meterbook.domain.usage.transaction import UsageStatus, UsageTransaction
from meterbook.domain.values.effective import uncovered
from meterbook.domain.values.period import Period


def zone_of(work: Work, subscription: UsageSubscription) -> str:
    return work.definition(ServicePoint, subscription.service_points[0].service_point).timezone


def subscriptions_of(work: Work, meters: Collection[str]) -> dict[str, list[UsageSubscription]]:
    """For each meter, the subscriptions to the service points that it is or was installed at."""
    points = referring(work, ServicePoint, Device, meters)
    keys = {point.id for each in points.values() for point in each}
    subscriptions = referring(work, UsageSubscription, ServicePoint, keys)
    return {
        meter: list({s.id: s for point in each for s in subscriptions[point.id]}.values())
        for meter, each in points.items()
    }


class Processing:
    """Loads what the subscriptions need for a window of time in a few calls, then works on them."""

    def __init__(self, work: Work, subscriptions: Collection[str], window: Period) -> None:
        self._work = work
        self._rows: dict[str, dict[str, UsageRow]] = defaultdict(dict)
        for row in work.select(
            USAGE,
            ("end", ">", window.start),
            ("start", "<", window.end),
            order=("start", "id"),
            subscription=subscriptions,
        ):
            self._rows[row.subscription][row.id] = row
        self._preload(work.definitions(UsageSubscription, subscriptions), window)

    def _preload(self, subscriptions: Iterable[UsageSubscription], window: Period) -> None:
        work = self._work
        keys = {link.service_point for each in subscriptions for link in each.service_points}
        meters = {
            i.device for point in work.definitions(ServicePoint, keys) for i in point.installs
        }
        streams = list(map(MeterReadings.stream, meters))
        standing = [row.id for each in self._rows for row in self.standing(each, window)]
        work.preload([*streams, *map(Device.stream, meters), *standing])
        found = filter(None, (work.find(MeterReadings, stream) for stream in streams))
        work.preload_series(
            u.blob for each in found for u in each.state.uploads if u.period.overlaps(window)
        )

    def standing(self, subscription: str, period: Period) -> list[UsageRow]:
        """The transactions in a period that have not been discarded or corrected."""
        rows = self._rows[subscription].values()
        return [row for row in rows if row.overlaps(period) and row.status not in ENDED]

    def create(
        self, subscription: str, period: Period, replaces: str | None = None
    ) -> UsageTransaction:
        work = self._work
        zone = zone_of(work, work.definition(UsageSubscription, subscription))
        twins = [
            row
            for row in self._rows[subscription].values()
            if (row.start, row.end) == (period.start, period.end)
        ]
        transaction = work.add(
            UsageTransaction.request(subscription, period, zone, len(twins), replaces, work.by)
        )
        transaction.calculate(self._calculated(transaction), work.by)
        return self._noted(transaction)

    def cover(self, subscription: str, period: Period) -> list[UsageTransaction]:
        """See that up-to-date transactions cover a period, and give them."""
        rows = self.standing(subscription, period)
        found = [self._work.get(UsageTransaction, row.id) for row in rows]
        if (
            len(found) == 1
            and found[0].state.period != period
            and period.covers(found[0].state.period)
        ):
            return [self.replace(found[0], period, "more of the period has been measured")]
        rest = uncovered(period, (each.state.period for each in found))
        return [*map(self.refresh, found), *(self.create(subscription, part) for part in rest)]

    def refresh(self, transaction: UsageTransaction) -> UsageTransaction:
        """The transaction that stands for this one, given today's readings."""
        recorded = transaction.state.result
        if recorded is None or (result := self._calculated(transaction)).agrees_with(recorded):
            return transaction
        if transaction.state.status is UsageStatus.SENT:
            return self.replace(transaction, transaction.state.period, "its inputs have changed")
        transaction.calculate(result, self._work.by)
        return self._noted(transaction)

    def replace(
        self, transaction: UsageTransaction, period: Period, reason: str
    ) -> UsageTransaction:
        if transaction.state.status is UsageStatus.SENT:
            transaction.correct(reason, self._work.by)
        else:
            transaction.discard(reason, self._work.by)
        return self.create(self._noted(transaction).state.subscription, period, transaction.id)

    def _calculated(self, transaction: UsageTransaction) -> UsageResult:
        state = transaction.state
        return calculate(Recording(self._work), state.subscription, state.period, state.zone)

    def _noted(self, transaction: UsageTransaction) -> UsageTransaction:
        self._rows[transaction.state.subscription][transaction.id] = usage_row(transaction)
        return transaction


def correct_sent_usage(work: Work, changed: Mapping[str, Period]) -> list[UsageTransaction]:
    """Replace each sent transaction that meters' new readings change, and give the new ones."""
    subscriptions = subscriptions_of(work, changed)
    reached = [(s.id, changed[meter]) for meter, each in subscriptions.items() for s in each]
    if not reached:
        return []
    processing = Processing(work, {key for key, _ in reached}, Period.spanning(changed.values()))
    corrected = []
    for subscription, period in reached:
        for row in processing.standing(subscription, period):
            sent = work.get(UsageTransaction, row.id)
            if row.status == UsageStatus.SENT and not work.is_new(sent):
                corrected += [new for new in [processing.refresh(sent)] if new is not sent]
    return corrected
