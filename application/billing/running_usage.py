"""Works out the usage that has been measured and not yet requested, for a running bill."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from itertools import count, pairwise, takewhile

from meterbook.application.billing.standstill import stand_still
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.usage.calculating import advance
from meterbook.application.usage.calendar_periods import whole_of
from meterbook.application.usage.measured import measured_at
from meterbook.application.usage.processing import Processing, zone_of
from meterbook.application.usage.rows import USAGE
from meterbook.domain.billing.agreement import ServiceAgreement
from meterbook.domain.billing.calendar import moves_of
from meterbook.domain.metering.cycle import MeasurementCycle
from meterbook.domain.metering.site import ServicePoint
from meterbook.domain.pricing.post_processing import is_active
from meterbook.domain.usage.request import Options, UsageRequest
from meterbook.domain.usage.subscription import UsageSubscription
from meterbook.domain.usage.transaction import ENDED, OPEN, UsageStatus, UsageTransaction
from meterbook.domain.values.period import Period, add_months
from meterbook.domain.values.zone import midnight

_AHEAD = timedelta(days=370)


def usage_so_far(
    work: UnitOfWork, agreements: Iterable[ServiceAgreement], day: date
) -> list[UsageTransaction]:
    """It is sent without waiting for a batch or for approval, so `work` must be dropped."""
    found, today = [], work.today
    by_subscription = defaultdict(list)
    for agreement in filter(is_active, agreements):
        by_subscription[agreement.subscription].append(agreement)
    for subscription in work.config.get_all(UsageSubscription, list(filter(None, by_subscription))):
        zone = zone_of(work, subscription)
        rows = work.select(USAGE, subscription=subscription.id, billable=True)
        rows = [row for row in rows if row.status not in ENDED]
        found += work.get_all(UsageTransaction, (row.id for row in rows if row.status in OPEN))
        since = max((row.end for row in rows), default=None)
        until = work.by.at if day == today else midnight(day, zone)
        for period in _periods(work, subscription, by_subscription[subscription.id], since, until):
            last = max(day, period.end.date() + timedelta(days=1))
            request = UsageRequest(
                subscription=subscription.id, zone=zone, period=period, options=Options()
            )
            request = request.model_copy(update={"whole": whole_of(work, subscription, request)})
            found.append(Processing(work, [subscription.id], period, last).create(request))
    for each in found:
        if each.state.status is UsageStatus.CALCULATION_DEFERRED:
            advance(work, each, day)
        if each.state.status is UsageStatus.APPROVAL_IN_PROGRESS:
            each.approve(work.by)
    return found


def _periods(
    work: UnitOfWork,
    subscription: UsageSubscription,
    agreements: Sequence[ServiceAgreement],
    since: datetime | None,
    until: datetime,
) -> Iterator[Period]:
    """By the point's cycle; or else by the month, from the last usage or on the calendar.

    The one that is under way runs to its end, with nothing more used.
    """
    zone, keys = zone_of(work, subscription), [e.service_point for e in subscription.service_points]
    points = work.config.get_all(ServicePoint, keys)
    spans = [span for each in points for _, span in measured_at(work, each)]
    if not (measured := spans and subscription.served(Period.spanning(spans), zone)):
        return
    supplied = list(filter(None, (each.within(measured, zone) for each in agreements)))
    if not (left := supplied and Period.spanning(supplied).clip(since, until)):
        return
    first, last = left.dates(zone)
    cycles = [(work.config.get(MeasurementCycle, e.cycle), e.route) for e in points[0].cycles]
    days = {
        end
        for cycle, route in cycles
        for _, end in cycle.steps(route or cycle.routes[0], last + _AHEAD)
    }
    if not cycles:
        anchor = (
            first
            if since and not _follows_a_move(since, agreements, zone)
            else first.replace(day=1)
        )
        days = set(
            takewhile(lambda each: each <= last + _AHEAD, (add_months(anchor, n) for n in count(1)))
        )
    edges = sorted(midnight(each, zone) for each in days)
    end = next((each for each in edges if each >= left.end), left.end)
    rest = subscription.served(Period(start=left.start, end=end), zone)
    own = filter(None, (rest and each.within(rest, zone) for each in agreements))
    end = max([left.end, *(each.end for each in own)])
    if end > left.end and not stand_still(work, points, Period(start=left.end, end=end)):
        end = left.end
    cuts = [each for each in edges if left.start < each < left.end]
    yield from (Period(start=a, end=b) for a, b in pairwise([left.start, *cuts, end]))


def _follows_a_move(since: datetime, agreements: Sequence[ServiceAgreement], zone: str) -> bool:
    return since in moves_of(agreements, zone)
