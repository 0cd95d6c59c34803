"""Puts minimums, maximums and discounts on pending bills.

A period is examined when it ends on its account's calendar, and again whenever a pending bill
touches it. What its price then gives, less what other bills hold for it, is its charge.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from itertools import groupby
from math import inf
from typing import NamedTuple

from meterbook.application.billing.completion import withdraw
from meterbook.application.billing.costs import Costs, span_of_period, span_of_segment
from meterbook.application.billing.drafting import Again, Drafting
from meterbook.application.billing.rating_ahead import RatingAhead
from meterbook.application.billing.rows import BILLS, CHARGES, BillRow
from meterbook.application.billing.unmetered import first_day
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.definitions.lookup import DEFINITIONS
from meterbook.application.definitions.prices import StoredPrices, accounts_of
from meterbook.application.ledger.books import Books, open_books
from meterbook.application.ports.store import Query, where
from meterbook.domain.billing.agreement import Account, ServiceAgreement
from meterbook.domain.billing.bill import Bill, BillStatus, PostProcessing
from meterbook.domain.billing.charge import IN_FORCE, BillableCharge, ChargeStatus
from meterbook.domain.billing.charge_rating import FEE
from meterbook.domain.billing.particulars import Particulars, as_quantities
from meterbook.domain.billing.segment import BillSegment, SegmentStatus
from meterbook.domain.definition import Configured
from meterbook.domain.pricing.post_processing import (
    Commitment,
    Span,
    commitments,
    days_within,
    is_active,
    pool_weights,
    pooled,
    prices_offered,
)
from meterbook.domain.pricing.price import PostProcessingPrice
from meterbook.domain.pricing.product import Product
from meterbook.domain.rating.contract import Line
from meterbook.domain.values.identity import derived_id
from meterbook.domain.values.money import split_money
from meterbook.domain.values.number import ZERO, plain
from meterbook.domain.values.period import Period
from meterbook.domain.values.value import changed

_DAY = timedelta(days=1)


class _Due(NamedTuple):
    account: str
    product: str
    span: Span
    commitment: Commitment | None
    """None if the period has been charged for, and no price asks that any more."""

    @property
    def turn(self) -> tuple[object, ...]:
        return (
            self.commitment.price.priority if self.commitment else -inf,
            self.span[1],
            self.product,
        )


def prices_mark(work: UnitOfWork) -> int:
    """It rises with any change to a post-processing price, and is 0 while there is none."""
    query = Query(DEFINITIONS, where(kind=PostProcessingPrice.KIND))
    return sum(row.version for row in work.store.select(query))


def versions_of(books: Books, mark: int) -> int:
    streams = (Account.stream(books.account.id), *map(ServiceAgreement.stream, books.agreements))
    return mark + sum(books.work.get(Configured, each).version for each in streams)


class PostProcessor:
    def __init__(
        self, work: UnitOfWork, drafting: Drafting, day: date, is_running: bool = False
    ) -> None:
        """For a running bill, no period waits for its services, and `day` may lie ahead."""
        self._work, self._drafting, self._day, self._is_running = work, drafting, day, is_running
        self._catalog = StoredPrices(work)
        self._books: dict[str, Books] = {}
        self._spans: dict[str, list[Span]] = defaultdict(list)
        self._pending: dict[str, list[tuple[Bill, list[Span]]]] = defaultdict(list)
        self._charged: dict[str, set[str]] = defaultdict(set)
        self._settled: dict[str, set[tuple[str, Span]]] = defaultdict(set)
        self._replacing: set[str] = set()
        self._again = Again.IF_CHANGED
        self._billed: dict[str, Span] = {}
        self._reopened = date.min
        self.altered: list[tuple[str, Span]] = []
        """The accounts and periods that got another amount."""

    def examine(self, account: str, span: Span) -> None:
        self._spans[account].append(span)

    def replace(self, segments: Iterable[BillSegment], again: Again) -> None:
        """Have those of some frozen segments that are post-processing billed anew."""
        self._again = again
        frozen = [each for each in segments if each.state.status is SegmentStatus.FROZEN]
        for segment in (each for each in frozen if not each.state.calculation.is_usage):
            charge = self._work.get(BillableCharge, segment.state.calculation.source)
            if charge.state.particulars.post_processing:
                self._replacing.add(segment.id)
                self.note(charge)

    def reopen(self, frozen: Iterable[BillSegment], since: date) -> None:
        """Examine the billed periods in which prices that have a start are in force."""
        self._reopened = since
        for each in frozen:
            account, (first, end) = each.state.account, span_of_segment(each)
            known = self._billed.get(account, (first, end))
            self._billed[account] = min(first, known[0]), max(end, known[1])

    def _reopen(self, account: str) -> None:
        books, (first, end) = self._books[account], self._billed[account]
        services = [books.agreements[key] for key in books.of_kind("service")]
        firsts = [first_day(self._work, each, ()) for each in services]
        first = min(filter(None, firsts), default=first)
        for price in prices_offered(self._catalog, books.account, [(min(first, end - _DAY), end)]):
            if price.start and (start := max(first, self._reopened, price.start.date())) < end:
                self.examine(account, (start, end))

    def run(self, accounts: Collection[str], by_calendar: Collection[str] = ()) -> None:
        work = self._work
        if not (accounts and (mark := prices_mark(work))):
            return
        self._books = open_books(work, sorted(accounts))
        self._catalog.preload(PostProcessingPrice, [each.account for each in self._books.values()])
        rows = work.select(BILLS, order=("start", "id"), account=accounts)
        self._find_spans([row.id for row in rows if row.status == BillStatus.PENDING], by_calendar)
        unknown = self._follow_calendars(rows, by_calendar)
        for account in self._billed:
            self._reopen(account)
        if dues := self._dues():
            self._costs = Costs(work, self._books, min(each.span[0] for each in dues))
            self._own = set(accounts)
            for _, some in groupby(sorted(dues, key=_pool_of), _pool_of):
                self._settle(list(some))
        bills = {*(bill.id for own in self._pending.values() for bill, _ in own)}
        billed = set()
        for bill in work.get_all(Bill, sorted(bills | {e.id for e in self._drafting.opened})):
            if (
                account := bill.state.account
            ) in accounts and bill.state.status is BillStatus.PENDING:
                self._mark(bill, account in by_calendar, mark)
                billed.add(account)
        for agreement, since in (each for each in unknown if each[0].account not in billed):
            work.config.define(changed(agreement, {"billed_from": since}))

    def _mark(self, bill: Bill, by_calendar: bool, mark: int) -> None:
        known, is_new = bill.state.post_processing, bill in self._drafting.opened
        through = self._day if by_calendar and is_new else known and known.through
        day = known.day if known and not is_new else self._day
        versions = versions_of(self._books[bill.state.account], mark)
        bill.note_post_processing(
            PostProcessing(day=day, through=through, versions=versions), self._work.by
        )

    def note(self, charge: BillableCharge) -> None:
        """Have its period examined."""
        its = charge.state.particulars
        self.examine(its.account, span_of_period(its.period, its.zone, False))
        if its.post_processing:
            self._charged[its.account].add(its.agreement)
            self._settled[its.account].add(
                (its.product, span_of_period(its.period, its.zone, True))
            )

    def _find_spans(self, pending: Sequence[str], by_calendar: Collection[str]) -> None:
        """Those of pending bills, and of what has left a bill."""
        work = self._work
        bills = work.get_all(Bill, pending)
        work.preload(key for each in bills for key in each.state.segments)
        for bill in bills:
            account, own = bill.state.account, work.get_all(BillSegment, bill.state.segments)
            self._pending[account].append((bill, list(map(span_of_segment, own))))
            self._spans[account] += map(span_of_segment, own)
            self._charged[account].update(each.state.agreement for each in own)
        for each in work.changed(BillSegment):
            if each.state.account in self._books and each.state.status is SegmentStatus.CANCELED:
                self.examine(each.state.account, span_of_segment(each))
        waiting = work.select(CHARGES, account=self._books.keys(), status=ChargeStatus.BILLABLE)
        undone = work.select(
            CHARGES, account=by_calendar, status=list(ChargeStatus), was_billed=True
        )
        for charge in work.get_all(BillableCharge, (row.id for row in (*waiting, *undone))):
            its = charge.state.particulars
            is_left = charge.state.was_billed and charge.state.status not in IN_FORCE
            if its.post_processing or is_left:
                self.note(charge)

    def _follow_calendars(
        self, bills: Sequence[BillRow], accounts: Collection[str]
    ) -> list[tuple[ServiceAgreement, date]]:
        """Give the agreements that have no first day, each with the one that it got."""
        reached: dict[str, date] = {}
        for row in bills:
            if row.settled and row.status != BillStatus.CANCELED:
                reached[row.account] = max(row.settled, reached.get(row.account, date.min))
        unknown = []
        for account in accounts:
            books, until = self._books[account], self._day + _DAY
            if account in reached:
                self.examine(account, (min(reached[account], self._day), until))
                continue
            met = min([self._day, *(first for first, _ in self._spans[account])])
            services = (books.agreements[key] for key in books.of_kind("service"))
            firsts = [(e, first_day(self._work, e, ())) for e in services if is_active(e)]
            span = min([met, *filter(None, (day for _, day in firsts))]), until
            if prices_offered(self._catalog, books.account, [span]):
                self.examine(account, span)
                unknown += [(each, met) for each, day in firsts if not day]
        return unknown

    def _dues(self) -> list[_Due]:
        """Of the accounts, and of all that share a pool with them."""
        found: dict[str, list[_Due]] = {}
        todo, seen = [key for key in self._books if self._spans[key]], set[tuple[str, Span]]()
        while todo:
            found |= {key: list(self._dues_of(key)) for key in todo}
            own = (each.commitment for key in todo for each in found[key])
            pools = {(e.price.customer or "", e.span) for e in own if e and e.price.pooled} - seen
            seen |= pools
            members = [(key, span) for pool, span in pools for key in accounts_of(self._work, pool)]
            for account, span in members:
                self.examine(account, span)
            todo = sorted({account for account, _ in members})
            if others := [key for key in todo if key not in self._books]:
                self._books |= open_books(self._work, others)
                self._catalog.preload(PostProcessingPrice, [self._books[k].account for k in others])
        self._pooled = {
            e.account
            for own in found.values()
            for e in own
            if e.commitment and e.commitment.price.pooled
        }
        return [each for own in found.values() for each in own]

    def _dues_of(self, account: str) -> Iterator[_Due]:
        books, spans = self._books[account], self._spans[account]
        gone = set(self._settled[account])
        on_bills = [span for _, own in self._pending[account] for span in own]
        for each in commitments(
            self._catalog, books.account, books.agreements.values(), spans, self._charged[account]
        ):
            was_settled = (each.price.product, each.span) in gone
            gone.discard((each.price.product, each.span))
            # A charge is billed from its last day on, and its period's minimum with it.
            is_ending = each.span[1] - _DAY == self._day and any(
                e[1] == each.span[1] for e in on_bills
            )
            if was_settled or is_ending or each.span[1] <= self._day:
                yield _Due(account, each.price.product, each.span, each)
        yield from (_Due(account, product, span, None) for product, span in sorted(gone))

    def _settle(self, dues: Sequence[_Due]) -> None:
        """One account's period, or a pool's."""
        own = [each.commitment for each in dues if each.commitment]
        if not own:
            self._charge(dues[0], None)
            return
        waits = not (own[0].price.applies_to or self._is_running)
        if waits and any(self._costs.lacks_service(each.account, each.span) for each in dues):
            return
        by_currency = defaultdict(list)
        for due, its in zip(dues, own, strict=True):
            by_currency[self._books[due.account].account.currency].append((due, its))
        for currency, some in by_currency.items():
            charged = [
                its.charged(self._costs.of(due.account, due.account in self._pooled), currency)
                for due, its in some
            ]
            whole = pooled([its for _, its in some])
            quantities = whole.quantities(
                sum((e[0] for e in charged), ZERO), sum(e[1] for e in charged)
            )
            charges = [
                self._particulars(due, its.agreement, whole, quantities) for due, its in some
            ]
            if some[1:]:
                charges = self._shared(
                    charges, pool_weights([e[0] for e in charged], [e[1] for e in some]), currency
                )
            for (due, _), charge in zip(some, charges, strict=True):
                self._charge(due, charge)

    def _particulars(
        self, due: _Due, agreement: str, commitment: Commitment, quantities: Mapping[str, Decimal]
    ) -> Particulars:
        zone = self._books[due.account].account.timezone or "UTC"
        return Particulars(
            account=due.account,
            agreement=agreement,
            product=due.product,
            description=self._work.config.get(Product, due.product).description,
            period=Period.of_days(*due.span, zone),
            zone=zone,
            count=1,
            amount=None,
            quantities=as_quantities(quantities),
            rate=commitment.price.rate,
            form=commitment.form,
            post_processing=commitment.price.id,
        )

    def _shared(
        self, charges: Sequence[Particulars], weights: Sequence[Decimal], currency: str
    ) -> list[Particulars]:
        """Each charge has the pool's quantities. If its rate fails, no account's bill is made."""
        amount = sum((each.amount for each in RatingAhead(self._work)(charges[0], currency)), ZERO)
        form = f'${FEE} = {{}}; REVENUE ${FEE} "{FEE}, pooled";'
        return [
            changed(each, {"rate": None, "form": form.format(plain(part))})
            for each, part in zip(charges, split_money(amount, weights, currency), strict=True)
        ]

    def _charge(self, due: _Due, wanted: Particulars | None) -> None:
        """Make the period's charges come to what is wanted, by one that no other bill holds."""
        costs, currency = self._costs, self._books[due.account].account.currency
        every = costs.post_processing(due.account, due.product, due.span)
        if any(e.state.status is ChargeStatus.CANCELED and not e.state.was_billed for e in every):
            return  # A person has waived it.
        home = self._home(due)
        open_, replaced, held = self._sorted([e for e in every if e.state.status in IN_FORCE], home)
        if not (wanted or (every and (open_ or replaced or held))):
            return
        wanted = _less(wanted or _nothing(every[-1].state.particulars), held)
        amount = costs.ahead(wanted, currency)
        if self._stands(open_, replaced, wanted, amount, currency):
            for each in open_:
                self._draft(each, home, self._replaced_by([each]))
            return
        replaced += self._replaced_by(open_)
        for each in open_:
            for draft in costs.segments(each):
                withdraw(self._work, draft, "it was calculated again")
            each.drop("it was calculated again", self._work.by)
        self.altered.append((due.account, due.span))
        if amount != 0 or replaced:
            stem = due.account, due.product, *due.span, "post-processing", len(every)
            new = BillableCharge.create(
                derived_id("H", due.span[0], *stem), wanted, currency, self._work.by
            )
            costs.note(self._work.add(new), None)
            self._draft(new, home, replaced)
        for each in every:
            costs.refresh(each)

    def _home(self, due: _Due) -> Bill | None:
        """The last pending bill that has something of the period."""
        bills = [bill for bill, spans in self._pending[due.account] if days_within(spans, due.span)]
        return max(reversed(bills), key=self._drafting.opened.__contains__, default=None)

    def _sorted(
        self, charges: Sequence[BillableCharge], home: Bill | None
    ) -> tuple[list[BillableCharge], list[BillSegment], Decimal]:
        """Those that may change, the segments to bill anew, and what the rest hold."""
        open_, replaced, held = [], list[BillSegment](), ZERO
        for each in charges:
            segments = self._costs.segments(each)
            on = {one.state.bill for one in segments} - {None, home and home.id}
            if old := [one for one in segments if one.id in self._replacing]:
                replaced += (one for one in old if one.state.status is SegmentStatus.FROZEN)
            elif on:
                held += self._costs.on_bills(each) or ZERO
            else:
                open_.append(each)
        return open_, replaced, held

    def _stands(
        self,
        open_: Sequence[BillableCharge],
        replaced: Sequence[BillSegment],
        wanted: Particulars,
        amount: Decimal | None,
        currency: str,
    ) -> bool:
        if replaced and self._again is Again.REGARDLESS:
            return False
        known = [
            *(e.state.particulars for e in open_),
            *(
                self._work.get(BillableCharge, e.state.calculation.source).state.particulars
                for e in replaced
            ),
        ]
        if amount is None:
            return known == [wanted]
        amounts = [
            self._costs.on_bills(e) or self._costs.ahead(e.state.particulars, currency)
            for e in open_
        ]
        amounts += (each.state.calculation.net for each in replaced)
        return None not in amounts and sum(filter(None, amounts), ZERO) == amount

    def _replaced_by(self, charges: Sequence[BillableCharge]) -> list[BillSegment]:
        drafts = (one for each in charges for one in self._costs.segments(each))
        return self._work.get_all(BillSegment, (key for e in drafts for key in e.state.replaces))

    def _draft(
        self, charge: BillableCharge, home: Bill | None, replaced: Sequence[BillSegment]
    ) -> None:
        """An account that is only here for its pool keeps the charge until it is billed."""
        its = charge.state.particulars
        if its.account in self._own and self._costs.on_bills(charge) is None:
            is_open = home and home.state.status is BillStatus.PENDING
            agreement = self._books[its.account].agreement(its.agreement)
            with self._drafting.onto(home if is_open else None):
                self._drafting.draft_charge(agreement, charge, instead_of=replaced)
            self._costs.note(charge, self._drafting.touched[-1])


def _pool_of(due: _Due) -> tuple[object, ...]:
    """It sorts dues into their turn, and is equal for those of one pool."""
    price = due.commitment and due.commitment.price
    return (
        *due.turn,
        due.span,
        ("pool", price.id) if price and price.pooled else ("own", due.account),
    )


def _nothing(like: Particulars) -> Particulars:
    return changed(like, {"rate": None, "form": f"${FEE} = 0;", "quantities": (), "lines": ()})


def _less(charge: Particulars, held: Decimal) -> Particulars:
    name = f"{charge.description or charge.product}, as billed before"
    line = Line(name=name, amount=-held, identifier=charge.product, source_line=0)
    return changed(charge, {"lines": (line,) if held else ()})
