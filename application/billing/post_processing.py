"""Puts minimums, maximums and discounts on pending bills.

What a period's price gives, less what other bills hold for that period, is its charge.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby
from operator import attrgetter

from meterbook.application.billing.completion import withdraw
from meterbook.application.billing.costs import Costs
from meterbook.application.billing.drafting import Again, Drafting
from meterbook.application.billing.post_periods import PeriodDue, PeriodFinder
from meterbook.application.billing.rating_ahead import RatingAhead
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.definitions.lookup import DEFINITIONS
from meterbook.application.ledger.books import Books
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
    days_within,
    pool_weights,
    pooled,
)
from meterbook.domain.pricing.price import PostProcessingPrice
from meterbook.domain.pricing.product import Product
from meterbook.domain.rating.contract import Line
from meterbook.domain.values.identity import derived_id
from meterbook.domain.values.money import split_money
from meterbook.domain.values.number import ZERO, plain
from meterbook.domain.values.period import Period
from meterbook.domain.values.tax import TaxRate
from meterbook.domain.values.value import changed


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
        self.periods = PeriodFinder(work, day)
        self._replacing: set[str] = set()
        self._again = Again.IF_CHANGED
        self.altered: list[tuple[str, Span]] = []
        """The accounts and periods that got another amount."""

    def replace(self, segments: Iterable[BillSegment], again: Again) -> None:
        """Have those of some frozen segments that are post-processing billed anew."""
        self._again = again
        frozen = [each for each in segments if each.state.status is SegmentStatus.FROZEN]
        for segment in (each for each in frozen if not each.state.calculation.is_usage):
            charge = self._work.get(BillableCharge, segment.state.calculation.source)
            if charge.state.particulars.post_processing:
                self._replacing.add(segment.id)
                self.periods.note(charge)

    def run(self, accounts: Collection[str], by_calendar: Collection[str] = ()) -> None:
        work, periods = self._work, self.periods
        if not (accounts and (mark := prices_mark(work))):
            return
        dues = periods.dues(accounts, by_calendar)
        self._books, self._own = periods.books, set(accounts)
        self._pooled = {each.account for each in dues if each.pool}
        if dues:
            self._costs = Costs(work, self._books, min(each.span[0] for each in dues))
        for _, some in groupby(sorted(dues, key=attrgetter("turn")), attrgetter("turn")):
            self._settle(list(some))
        keys = {bill.id for own in periods.pending.values() for bill, _ in own}
        bills = work.get_all(Bill, sorted(keys | {each.id for each in self._drafting.opened}))
        bills = [each for each in bills if each.state.status is BillStatus.PENDING]
        for bill in (each for each in bills if each.state.account in self._own):
            self._mark(bill, bill.state.account in by_calendar, mark)
        billed = {each.state.account for each in bills}
        for agreement, since in (each for each in periods.undated if each[0].account not in billed):
            work.config.define(changed(agreement, {"billed_from": since}))

    def _home(self, due: PeriodDue) -> Bill | None:
        """The last pending bill that has something of the period."""
        bills = [
            bill
            for bill, spans in self.periods.pending[due.account]
            if days_within(spans, due.span)
        ]
        return max(reversed(bills), key=self._work.is_new, default=None)

    def _mark(self, bill: Bill, by_calendar: bool, mark: int) -> None:
        known, is_new = (
            bill.state.post_processing,
            any(each is bill for each in self._drafting.opened),
        )
        through = self._day if by_calendar and is_new else known and known.through
        day = known.day if known and not is_new else self._day
        versions = versions_of(self._books[bill.state.account], mark)
        bill.note_post_processing(
            PostProcessing(day=day, through=through, versions=versions), self._work.by
        )

    def _settle(self, dues: Sequence[PeriodDue]) -> None:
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
            for (due, its), charge in zip(some, charges, strict=True):
                like = its.taxes(self._costs.of(due.account, False), self._costs.taxed_parts)
                is_taxed = any(each.taxes for each in like)
                self._charge(due, changed(charge, {"taxed_like": like}) if is_taxed else charge)

    def _particulars(
        self,
        due: PeriodDue,
        agreement: str,
        commitment: Commitment,
        quantities: Mapping[str, Decimal],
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

    def _charge(self, due: PeriodDue, wanted: Particulars | None) -> None:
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

    def _sorted(
        self, charges: Sequence[BillableCharge], home: Bill | None
    ) -> tuple[list[BillableCharge], list[BillSegment], dict[tuple[TaxRate, ...], Decimal]]:
        """Those that may change, the segments to bill anew, and what the rest hold by tax."""
        open_, replaced, held = (
            [],
            list[BillSegment](),
            defaultdict[tuple[TaxRate, ...], Decimal](Decimal),
        )
        for each in charges:
            segments = self._costs.segments(each)
            on = {one.state.bill for one in segments} - {None, home and home.id}
            if old := [one for one in segments if one.id in self._replacing]:
                replaced += (one for one in old if one.state.status is SegmentStatus.FROZEN)
            elif on:
                for part in self._costs.billed_parts(each):
                    held[part.taxes] += part.amount
            else:
                open_.append(each)
        return open_, replaced, {taxes: amount for taxes, amount in held.items() if amount}

    def _stands(
        self,
        open_: Sequence[BillableCharge],
        replaced: Sequence[BillSegment],
        wanted: Particulars,
        amount: Decimal | None,
        currency: str,
    ) -> bool:
        if replaced and (
            self._again is Again.REGARDLESS or any(map(self._drafting.would_alter, replaced))
        ):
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
        if any(_taxes_in(each) != _taxes_in(wanted) for each in known):
            return False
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
        drafts = self._costs.segments(charge)
        is_drafted = self._costs.on_bills(charge) is not None and not any(
            map(self._drafting.would_alter, drafts)
        )
        if its.account in self._own and not is_drafted:
            is_open = home and home.state.status is BillStatus.PENDING
            agreement = self._books[its.account].agreement(its.agreement)
            with self._drafting.onto(home if is_open else None):
                self._drafting.draft_charge(agreement, charge, instead_of=replaced)
            self._costs.note(charge, self._drafting.touched[-1])


def _nothing(like: Particulars) -> Particulars:
    return changed(like, {"rate": None, "form": f"${FEE} = 0;", "quantities": (), "lines": ()})


def _less(charge: Particulars, held: Mapping[tuple[TaxRate, ...], Decimal]) -> Particulars:
    name = f"{charge.description or charge.product}, as billed before"
    lines = (
        Line(name=name, amount=-amount, identifier=charge.product, source_line=0, taxes=taxes)
        for taxes, amount in held.items()
    )
    return changed(charge, {"lines": tuple(lines)})


def _taxes_in(charge: Particulars) -> list[tuple[tuple[TaxRate, ...], Decimal | None]]:
    """Amounts count only where they decide a proportion."""
    return [(e.taxes, e.amount if charge.taxed_like[1:] else None) for e in charge.taxed_like]
