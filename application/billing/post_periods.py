"""Finds the periods whose minimums and discounts are to be worked out.

A period is examined when it ends on its account's calendar, and again whenever a pending bill
touches it, or something leaves a bill.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date, timedelta
from math import inf
from typing import NamedTuple

from meterbook.application.billing.costs import span_of_period, span_of_segment
from meterbook.application.billing.rows import BILLS, CHARGES, BillRow
from meterbook.application.billing.unmetered import first_day
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.definitions.prices import StoredPrices, accounts_of
from meterbook.application.ledger.books import Books, open_books
from meterbook.domain.billing.agreement import ServiceAgreement
from meterbook.domain.billing.bill import Bill, BillStatus
from meterbook.domain.billing.charge import IN_FORCE, BillableCharge, ChargeStatus
from meterbook.domain.billing.segment import BillSegment, SegmentStatus
from meterbook.domain.definition import Configured
from meterbook.domain.pricing.post_processing import (
    Commitment,
    Span,
    commitments,
    is_active,
    prices_offered,
)
from meterbook.domain.pricing.price import PostProcessingPrice

_DAY = timedelta(days=1)


class PeriodDue(NamedTuple):
    account: str
    product: str
    span: Span
    commitment: Commitment | None
    """None if the period has been charged for, and no price asks that any more."""

    @property
    def pool(self) -> str | None:
        price = self.commitment.price if self.commitment else None
        return price.id if price and price.pooled else None

    @property
    def turn(self) -> tuple[object, ...]:
        """Dues are settled in this order. It is equal for those of one pool."""
        priority = self.commitment.price.rank if self.commitment else -inf
        return (
            priority,
            self.span[1],
            self.product,
            self.span,
            self.pool or "",
            "" if self.pool else self.account,
        )


class PeriodFinder:
    def __init__(self, work: UnitOfWork, day: date) -> None:
        self._work, self._day, self._catalog = work, day, StoredPrices(work)
        self.books: dict[str, Books] = {}
        self.pending: dict[str, list[tuple[Bill, list[Span]]]] = defaultdict(list)
        """Each account's pending bills, with the days that they charge for."""
        self.undated: list[tuple[ServiceAgreement, date]] = []
        """The agreements that have no first day, each with the one that it got."""
        self._spans: dict[str, list[Span]] = defaultdict(list)
        self._charged: dict[str, set[str]] = defaultdict(set)
        self._settled: dict[str, set[tuple[str, Span]]] = defaultdict(set)
        self._billed: dict[str, Span] = {}
        self._reopened = date.min
        self._quiet: dict[str, date] = {}

    def examine(self, account: str, span: Span) -> None:
        self._spans[account].append(span)

    def note(self, charge: BillableCharge) -> None:
        """Have its period examined."""
        its = charge.state.particulars
        self.examine(its.account, span_of_period(its.period, its.zone, False))
        if its.post_processing:
            self._charged[its.account].add(its.agreement)
            self._settled[its.account].add(
                (its.product, span_of_period(its.period, its.zone, True))
            )

    def reopen(self, frozen: Iterable[BillSegment], since: date) -> None:
        """Examine the billed periods in which prices that have a start are in force."""
        self._reopened = since
        for each in frozen:
            account, (first, end) = each.state.account, span_of_segment(each)
            known = self._billed.get(account, (first, end))
            self._billed[account] = min(first, known[0]), max(end, known[1])

    def dues(self, accounts: Collection[str], by_calendar: Collection[str]) -> list[PeriodDue]:
        self.books = open_books(self._work, sorted(accounts))
        self._catalog.preload(PostProcessingPrice, [each.account for each in self.books.values()])
        rows = self._work.select(BILLS, order=("start", "id"), account=accounts)
        self._find_spans([row.id for row in rows if row.status == BillStatus.PENDING], by_calendar)
        self._follow_calendars(rows, by_calendar)
        for account in self._billed:
            self._reopen(account)
        dues = self._with_pools()
        loud = {e.account for e in dues if e.span[1] > self._quiet.get(e.account, date.min)}
        return [each for each in dues if each.account in loud]

    def _reopen(self, account: str) -> None:
        books, (first, end) = self.books[account], self._billed[account]
        services = [books.agreements[key] for key in books.of_kind("service")]
        firsts = [first_day(self._work, each, ()) for each in services]
        first = min(filter(None, firsts), default=first)
        for price in prices_offered(self._catalog, books.account, [(min(first, end - _DAY), end)]):
            if price.start and (start := max(first, self._reopened, price.start.date())) < end:
                self.examine(account, (start, end))

    def _find_spans(self, pending: Sequence[str], by_calendar: Collection[str]) -> None:
        """Those of pending bills, and of what has left a bill."""
        work = self._work
        bills = work.get_all(Bill, pending)
        work.preload(key for each in bills for key in each.state.segments)
        for bill in bills:
            account, own = bill.state.account, work.get_all(BillSegment, bill.state.segments)
            self.pending[account].append((bill, list(map(span_of_segment, own))))
            self._spans[account] += map(span_of_segment, own)
            self._charged[account].update(each.state.agreement for each in own)
        for each in work.changed(BillSegment):
            if each.state.account in self.books and each.state.status is SegmentStatus.CANCELED:
                self.examine(each.state.account, span_of_segment(each))
        waiting = work.select(CHARGES, account=self.books.keys(), status=ChargeStatus.BILLABLE)
        undone = work.select(
            CHARGES, account=by_calendar, status=list(ChargeStatus), was_billed=True
        )
        for charge in work.get_all(BillableCharge, (row.id for row in (*waiting, *undone))):
            its = charge.state.particulars
            is_left = charge.state.was_billed and charge.state.status not in IN_FORCE
            if its.post_processing or is_left:
                self.note(charge)

    def _follow_calendars(self, bills: Sequence[BillRow], accounts: Collection[str]) -> None:
        reached: dict[str, date] = {}
        for row in bills:
            if row.settled and row.status != BillStatus.CANCELED:
                reached[row.account] = max(row.settled, reached.get(row.account, date.min))
        for account in accounts:
            books, until = self.books[account], self._day + _DAY
            if account in reached:
                span = min(reached[account], self._day), until
                if not self._spans[account]:
                    self._keep_quiet(books, span)
                self.examine(account, span)
                continue
            met = min([self._day, *(first for first, _ in self._spans[account])])
            services = (books.agreements[key] for key in books.of_kind("service"))
            firsts = [(e, first_day(self._work, e, ())) for e in services if is_active(e)]
            span = min([met, *filter(None, (day for _, day in firsts))]), until
            if prices_offered(self._catalog, books.account, [span]):
                self.examine(account, span)
                self.undated += [(each, met) for each, day in firsts if not day]

    def _keep_quiet(self, books: Books, span: Span) -> None:
        """Under version 0.1.0, an idle period waited for the next bill. Those from before an
        upgrade still do, so that upgrading bills nothing."""
        work = self._work
        own = [books.agreements[key] for key in books.of_kind("service")]
        states = (work.get(Configured, each.stream(each.id)).state for each in own)
        is_old = own and all(each.began_in_format_1 for each in states)
        if is_old and prices_offered(self._catalog, books.account, [span]):
            days = list(filter(None, (first_day(work, each, ()) for each in own)))
            self._quiet[books.account.id] = min(days, default=self._day)
            self.undated += [] if days else [(each, self._day) for each in own]

    def _with_pools(self) -> list[PeriodDue]:
        """Of the accounts, and of all that share a pool with them."""
        found: dict[str, list[PeriodDue]] = {}
        todo, seen = [key for key in self.books if self._spans[key]], set[tuple[str, Span]]()
        while todo:
            found |= {key: list(self._dues_of(key)) for key in todo}
            own = (each.commitment for key in todo for each in found[key])
            pools = {(e.price.customer or "", e.span) for e in own if e and e.price.pooled} - seen
            seen |= pools
            members = [(key, span) for pool, span in pools for key in accounts_of(self._work, pool)]
            for account, span in members:
                self.examine(account, span)
            todo = sorted({account for account, _ in members})
            if others := [key for key in todo if key not in self.books]:
                self.books |= open_books(self._work, others)
                self._catalog.preload(PostProcessingPrice, [self.books[k].account for k in others])
        return [each for own in found.values() for each in own]

    def _dues_of(self, account: str) -> Iterator[PeriodDue]:
        books, spans = self.books[account], self._spans[account]
        gone = set(self._settled[account])
        on_bills = [span for _, own in self.pending[account] for span in own]
        for each in commitments(
            self._catalog, books.account, books.agreements.values(), spans, self._charged[account]
        ):
            was_settled = (each.price.product, each.span) in gone
            gone.discard((each.price.product, each.span))
            # A charge is billed from its last day on, and its period's minimum with it.
            is_ending = each.span[1] - _DAY == self._day and any(
                e[1] == each.span[1] for e in on_bills
            )
            end = each.span[1] if each.price.pooled else max(end for _, end in each.served)
            if was_settled or is_ending or end <= self._day:
                yield PeriodDue(account, each.price.product, each.span, each)
        yield from (PeriodDue(account, product, span, None) for product, span in sorted(gone))
