"""What some accounts are charged from a day on, as post-processing prices count it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from itertools import islice

from meterbook.application.billing.rating_ahead import RatingAhead
from meterbook.application.billing.rows import CHARGES, SEGMENTS, SegmentRow, segment_row
from meterbook.application.billing.unmetered import is_unmetered
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ledger.books import Books
from meterbook.application.ports.store import Condition
from meterbook.application.usage.rows import USAGE
from meterbook.domain.billing.charge import IN_FORCE, BillableCharge, ChargeStatus
from meterbook.domain.billing.particulars import Particulars
from meterbook.domain.billing.segment import BillSegment, SegmentStatus
from meterbook.domain.billing.taxing import taxed_parts
from meterbook.domain.errors import RefusedError
from meterbook.domain.pricing.post_processing import Cost, Span, days_within, is_active, span_of
from meterbook.domain.pricing.price import PostProcessingPrice
from meterbook.domain.rating.determinants import TAX
from meterbook.domain.usage.subscription import UsageSubscription
from meterbook.domain.usage.transaction import OPEN
from meterbook.domain.values.number import ZERO
from meterbook.domain.values.period import Period
from meterbook.domain.values.tax import TaxedPart
from meterbook.domain.values.zone import midnight

_DAY = timedelta(days=1)
_STANDING = (SegmentStatus.FREEZABLE, SegmentStatus.FROZEN)


def span_of_period(period: Period, zone: str, is_service: bool) -> Span:
    first, last = period.dates(zone)
    return first if is_service else last, last + _DAY


class Costs:
    def __init__(self, work: UnitOfWork, books: Mapping[str, Books], since: date) -> None:
        self._work, self._books = work, books
        agreements = [key for each in books.values() for key in each.agreements]
        later: Condition = ("end", ">", midnight(since - _DAY, "UTC"))
        self._segments: dict[str, list[SegmentRow]] = defaultdict(list)
        self._services: dict[str, list[SegmentRow]] = defaultdict(list)
        for row in work.select(SEGMENTS, later, agreement=agreements):
            if row.status != SegmentStatus.CANCELED:
                (
                    self._services[row.agreement] if row.is_usage else self._segments[row.source]
                ).append(row)
        self._charges: dict[str, list[BillableCharge]] = defaultdict(list)
        rows = work.select(
            CHARGES, ("end", ">", since), account=books.keys(), status=list(ChargeStatus)
        )
        for each in work.get_all(BillableCharge, (row.id for row in rows)):
            self._charges[each.state.particulars.account].append(each)

    def of(self, account: str, counts_unbilled: bool) -> Iterator[Cost]:
        """Those that are on a bill, complete or pending; and if asked, those that wait for one."""
        for key in self._books[account].agreements:
            for row in (row for row in self._services[key] if row.status in _STANDING):
                span = span_of_period(row.period, row.zone, True)
                yield Cost(key, None, span, row.net, segment=row.id)
        for charge in (e for e in self._charges[account] if e.state.status in IN_FORCE):
            its, amount = charge.state.particulars, self.on_bills(charge)
            if (
                amount is None
                and (counts_unbilled or its.post_processing)
                and not charge.state.bill
            ):
                amount = self.ahead(its, charge.state.currency)
            if amount is not None:
                price = its.post_processing and self._work.config.get(
                    PostProcessingPrice, its.post_processing
                )
                span = span_of_period(its.period, its.zone, False)
                legs, rank = (0, price.rank) if price else (its.count, None)
                own = (row.id for row in self._segments[charge.id] if row.status in _STANDING)
                yield Cost(its.agreement, its.product, span, amount, legs, rank, next(own, None))

    def taxed_parts(self, segment: str) -> Iterator[TaxedPart]:
        state = self._work.get(BillSegment, segment).state
        return taxed_parts(state.calculation, state.currency)

    def billed_parts(self, charge: BillableCharge) -> list[TaxedPart]:
        rows = (row for row in self._segments[charge.id] if row.status in _STANDING)
        return [part for row in islice(rows, 1) for part in self.taxed_parts(row.id)]

    def on_bills(self, charge: BillableCharge) -> Decimal | None:
        return next((row.net for row in self._segments[charge.id] if row.status in _STANDING), None)

    def ahead(self, charge: Particulars, currency: str) -> Decimal | None:
        """None if only billing can rate it."""
        with suppress(RefusedError):
            lines = RatingAhead(self._work)(charge, currency)
            return sum((each.amount for each in lines if each.identifier != TAX), ZERO)
        return None

    def segments(self, charge: BillableCharge) -> list[BillSegment]:
        found = self._work.get_all(BillSegment, (row.id for row in self._segments[charge.id]))
        return [each for each in found if each.state.status is not SegmentStatus.CANCELED]

    def post_processing(self, account: str, product: str, span: Span) -> list[BillableCharge]:
        """Those of any status that settle a product's period."""
        return [
            each
            for each in self._charges[account]
            if (its := each.state.particulars).post_processing and its.product == product
            if span_of_period(its.period, its.zone, True) == span
        ]

    def note(self, charge: BillableCharge, segment: BillSegment | None) -> None:
        """A charge that is new or has a new segment, in place of any others."""
        if charge not in (own := self._charges[charge.state.particulars.account]):
            own.append(charge)
        self._segments[charge.id] = [segment_row(segment)] if segment else []

    def refresh(self, charge: BillableCharge) -> None:
        self._segments[charge.id] = list(map(segment_row, self.segments(charge)))

    def lacks_service(self, account: str, span: Span) -> bool:
        """Whether a service of the account is not yet billed to the end of a period."""
        books = self._books[account]
        for each in filter(is_active, books.agreements.values()):
            first, end = span_of(each)
            first, end = max(first, each.billed_from or first), min(end, span[1])
            if key := each.subscription:
                stop = self._work.config.get(UsageSubscription, key).end
                end = min(end, stop.date()) if stop else end
            if max(first, span[0]) < end and (key or is_unmetered(self._work, each)):
                rows = (row for row in self._services[each.id] if row.status in _STANDING)
                if not any(span_of_period(e.period, e.zone, True)[1] >= end for e in rows):
                    return True
                if key and self._has_a_gap(each.id, key, (max(first, span[0]), end)):
                    return True
        return False

    def _has_a_gap(self, agreement: str, subscription: str, span: Span) -> bool:
        """Whether usage for some days is still being worked out, or cannot be rated."""
        rows = self._services[agreement]
        billed = [span_of_period(e.period, e.zone, True) for e in rows if e.status in _STANDING]
        if days_within(billed, span) == (span[1] - span[0]).days:
            return False
        usage = self._work.select(USAGE, subscription=subscription, billable=True, status=OPEN)
        others = [span_of_period(e.period, e.zone, True) for e in rows]
        others += (span_of_period(e.period, e.zone, True) for e in usage)
        return days_within([*billed, *others], span) > days_within(billed, span)


def span_of_segment(segment: BillSegment) -> Span:
    return span_of_period(segment.period, segment.state.zone, segment.state.calculation.is_usage)
