"""Keeps billable charges equal to what their legs and records add up to.

Changes are noted first, and `settle` then prices each period that they touched. A period with one
plain series is priced charge by charge: each costs what it adds to those before it. In any other,
the last open charge of each series takes what the series owes, less what its other charges hold.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from functools import reduce
from typing import Any, cast, get_args

from meterbook.application.batches.batch import Done
from meterbook.application.billing.completion import withdraw
from meterbook.application.billing.period_prices import PeriodPrices, latest_version
from meterbook.application.billing.series import drafts_of
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.definitions.prices import StoredPrices
from meterbook.application.hooks import HostFeedHooks
from meterbook.domain.billing.charge import (
    IN_FORCE,
    BillableCharge,
    ChargeStatus,
    revised,
    with_records,
)
from meterbook.domain.billing.charge_rating import less
from meterbook.domain.billing.particulars import Basis, Terms, Workings, gathered
from meterbook.domain.billing.segment import SegmentStatus
from meterbook.domain.billing.shares import Lot, Share, added, combined
from meterbook.domain.errors import RefusedError
from meterbook.domain.feeds.cycle import SeriesFailure
from meterbook.domain.feeds.hook_points import ChargeHookPoint, ChargeQuestion, HookPoint
from meterbook.domain.feeds.transaction import Failure
from meterbook.domain.pricing.charges import carried_on, require_like_quantities
from meterbook.domain.pricing.period import Holding
from meterbook.domain.pricing.search import PriceCatalog
from meterbook.domain.rating.contract import Line
from meterbook.domain.rating.limits import AMOUNT_DIGITS_MAX
from meterbook.domain.values.number import ZERO
from meterbook.domain.values.value import changed

_RECALCULATED = "its charge was calculated again"


@dataclass
class _Draft:
    """A charge in force, or one that is about to be, with the changes that wait."""

    key: str
    basis: Basis
    charge: BillableCharge | None = None
    shares: Sequence[Share] = ()
    terms: Terms | None = None
    changed: Sequence[Share] = ()
    dropped: Sequence[Lot] = ()
    records: list[Share] = field(default_factory=list)
    is_stale: bool = False
    figures: dict[str, Any] = field(default_factory=dict)


class _FailureError(RefusedError):
    cause: Failure


@contextmanager
def _failing(cause: Failure) -> Iterator[None]:
    try:
        yield
    except RefusedError as error:
        failed = _FailureError(str(error))
        failed.cause = getattr(error, "cause", cause)
        raise failed from None


class Charging:
    """Works on a set of series, which it loads in a few calls."""

    def __init__(self, work: UnitOfWork, catalog: PriceCatalog, bases: Iterable[Basis]) -> None:
        bases = list(bases)
        self._work, self._hooks = work, HostFeedHooks(work.hooks)
        self._hooked = set(filter(self._hooks.has, get_args(ChargeHookPoint)))
        self.prices = PeriodPrices(work, catalog, bases)
        self.series = {basis: self.prices.series[basis] for basis in bases}
        self._segments = drafts_of(work, [e for own in self.prices.series.values() for e in own])
        self._drafts = {
            basis: [
                _Draft(each.id, basis, each, each.state.shares, each.state.terms)
                for each in own
                if each.state.status in IN_FORCE
            ]
            for basis, own in self.prices.series.items()
        }
        self._reasons: dict[Basis, str] = {}
        """Of each series that has changed, why a charge of it may be left with nothing."""
        self._grown: set[Basis] = set()
        self._met: dict[Basis, dict[str, Any]] = {}
        self._rated: dict[object, tuple[Line, ...]] = {}
        self.done = Done()

    def add(self, basis: Basis, shares: Mapping[Lot, Share]) -> None:
        """Into the series' last charge; or, if a bill has that, into one for the difference."""
        known = {share.lot for each in self.series[basis] for share in each.state.shares}
        if new := [share for lot, share in shares.items() if lot not in known]:
            draft = self._open(basis)
            draft.shares, draft.changed, draft.is_stale = [*draft.shares, *new], new, True
            self._grown.add(basis)
            self._reasons[basis] = _RECALCULATED

    def add_records(self, basis: Basis, share: Share, charge: str | None = None) -> str:
        """Into the open charge, or the unbilled one that is named. Give its id."""
        own = (each for each in self._drafts[basis] if each.key == charge)
        draft = next(own, None) or self._open(basis)
        draft.records.append(share)
        draft.is_stale = True
        self.reprice(basis)
        self._reasons[basis] = "its usage records were withdrawn"
        return draft.key

    def reprice(self, basis: Basis, **terms: Any) -> None:
        """Have its period priced again. `terms` may give a price_version and a tax_percent."""
        self._reasons.setdefault(basis, _RECALCULATED)
        self._met.setdefault(basis, {}).update(terms)

    def revise(
        self,
        basis: Basis,
        fresh: Callable[[Share], Share | None],
        reason: str,
        *,
        is_stale: bool = False,
    ) -> None:
        """`fresh` gives what is left of a share. `is_stale` rates every unbilled charge anew."""
        for draft in self._drafts[basis]:
            pairs = [(share, fresh(share)) for share in draft.shares]
            # A lot's legs can only leave, so its share is the same as long as their number is.
            draft.changed = [new for old, new in pairs if new and new.count != old.count]
            draft.dropped = [old.lot for old, new in pairs if not new]
            is_changed = bool(draft.changed or draft.dropped)
            if bill := draft.charge and draft.charge.state.bill:
                if is_changed:
                    raise RefusedError(f"the charge {draft.key} is on bill {bill}")
            elif is_changed or (is_stale and basis.is_cumulative):
                draft.shares = revised(draft.shares, draft.changed, draft.dropped)
                draft.is_stale = is_stale = True
        if is_stale:
            self._reasons[basis] = reason

    def waive(self, charge: BillableCharge, reason: str) -> None:
        """Cancel a charge. What it held fills no tier."""
        basis = cast("Basis", charge.state.basis)
        self._withdraw_segments(charge, reason)
        charge.cancel(reason, self._work.by)
        self._drafts[basis] = [each for each in self._drafts[basis] if each.charge is not charge]
        self.revise(basis, lambda share: share, reason, is_stale=True)

    def settle(self) -> list[SeriesFailure]:
        """Record it all. A period that cannot be priced with its new legs stays as it was."""
        failures: list[SeriesFailure] = []
        for bases in self._periods():
            grown = [each for each in bases if each in self._grown]
            try:
                self._price(bases, is_strict=bool(grown))
            except _FailureError as error:
                if not grown:
                    raise
                why = {"cause": error.cause, "reason": str(error)}
                failures += (SeriesFailure(basis=each, **why) for each in grown)
                continue
            for basis in bases:
                for draft in (each for each in self._drafts[basis] if each.is_stale):
                    self._record(draft)
        return failures

    def _open(self, basis: Basis) -> _Draft:
        drafts = self._drafts[basis]
        if not (drafts and self._is_open(drafts[-1])):
            drafts.append(_Draft(f"{basis.series}-{len(self.prices.series[basis]) + 1}", basis))
        return drafts[-1]

    def _is_open(self, draft: _Draft) -> bool:
        """One that a pending bill holds takes no more, so that bill stays as it was looked over."""
        if not draft.charge:
            return True
        segments = self._segments.get(draft.key, ())
        is_pending = any(each.state.status is SegmentStatus.FREEZABLE for each in segments)
        is_last = draft.charge is self.prices.series[draft.basis][-1]
        return is_last and draft.charge.state.status is ChargeStatus.BILLABLE and not is_pending

    def _version(self, basis: Basis) -> int:
        """Canceled charges count where no other is left."""
        drafts = self._drafts[basis]
        states = [
            e.state for e in self.prices.series[basis] if e.state.status in IN_FORCE or not drafts
        ]
        shares = [s for each in states for s in each.shares]
        shares += (s for each in drafts for s in (*each.shares, *each.records))
        met = self._met.get(basis, {}).get("price_version", 0)
        return max(met, latest_version(shares, (each.terms for each in states if each.terms)))

    def _periods(self) -> Iterator[list[Basis]]:
        found = defaultdict(list)
        for basis, drafts in self._drafts.items():
            if drafts or (basis in self._reasons and self.series[basis]):
                price = self.prices.price(basis.price, self._version(basis))
                found[self.prices.period_of(basis, price)].append(basis)
        return (each for each in found.values() if not self._reasons.keys().isdisjoint(each))

    def _price(self, bases: Sequence[Basis], is_strict: bool) -> None:
        self.prices.rater.take_workings()
        for draft in (each for basis in bases for each in self._drafts[basis] if each.records):
            draft.records = [added(draft.records)]
            draft.shares = with_records(draft.shares, draft.records[0])
        if bases[0].is_cumulative and not self._is_plain(bases):
            try:
                return self._price_together([each for each in bases if self._drafts[each]])
            except _FailureError:
                # A form that warns or has effects can only be rated by billing.
                members = (s.members for e in bases for one in self._drafts[e] for s in one.shares)
                if is_strict and (any(e.rating != "none" for e in bases) or any(members)):
                    raise
        before: list[Share] = []
        drafts = [each for basis in bases for each in self._drafts[basis]]
        if bases[1:]:
            drafts.sort(
                key=lambda e: (e.is_stale, min((s.first for s in e.shares), default=date.max))
            )
        for draft in drafts:
            if draft.is_stale and draft.shares:
                self._price_alone(draft, before, is_strict, is_one_of_many=bool(bases[1:]))
            elif draft.is_stale:
                draft.figures = {}
            before += draft.shares
        return None

    def _is_plain(self, bases: Sequence[Basis]) -> bool:
        basis = bases[0]
        if (
            bases[1:]
            or basis.is_of_records
            or self.prices.price(basis.price, self._version(basis)).pooled
        ):
            return False
        drafts = self._drafts[basis]
        has_members = any(share.members for each in drafts for share in each.shares)
        return not (has_members or any(e.terms and e.terms.price_version for e in drafts))

    def _price_alone(
        self, draft: _Draft, before: Sequence[Share], is_strict: bool, is_one_of_many: bool
    ) -> None:
        basis, shares, version = draft.basis, draft.shares, latest_version(draft.shares, ())
        terms = carried_on(self.prices.terms(basis, version), basis, before)
        if is_one_of_many:
            terms = changed(terms, {"price_version": version})
        elif is_strict and basis.is_cumulative and (before or shares[1:]):
            with _failing("no_quantity_rule"):
                require_like_quantities(terms, shares)
        terms = self._prepared(draft, terms)
        # If legs have only left, billing tries again, and opens a To Do if the rate still fails.
        with _failing("rating_failed") if is_strict else suppress(RefusedError):
            terms = self._with_lines(basis, shares, terms)
        self._figure(draft, terms, self.prices.rater.take_workings())

    def _with_lines(self, basis: Basis, shares: Sequence[Share], terms: Terms) -> Terms:
        if basis.rating != "AGTR":
            amount = sum((line.amount for each in shares for line in each.lines), ZERO)
            if amount and amount.adjusted() >= AMOUNT_DIGITS_MAX:
                raise RefusedError(f"its legs come to {amount:.3E}, which is too large to bill")
            return terms
        # Shorthand reads one quantity and nothing else, so many charges come to the same.
        form, key = terms.form, None
        if form and not (terms.earlier or terms.more):
            read = [each for each in combined(shares).items() if each[0] in form]
            key = form, terms.description, basis.product, terms.currency, *read
        if not (lines := key and self._rated.get(key)):
            lines = self._rated[key] = tuple(self.prices.lines(basis, shares, terms))
        return changed(terms, {"lines": lines})

    def _price_together(self, bases: Sequence[Basis]) -> None:
        if not bases:
            return
        holdings, terms = {}, {}
        for basis in bases:
            holdings[basis], terms[basis] = self._holding(basis)
        found: list[tuple[_Draft, Terms]] = []
        with _failing("rating_failed"):
            owed = self.prices.owed(list(holdings.values()))
            for basis in bases:
                for draft, lines in self._balanced(basis, holdings, owed[basis]):
                    found.append((draft, changed(terms[basis], {"lines": tuple(lines)})))
        workings = self.prices.rater.take_workings()
        for draft, own in found:
            is_void = not (draft.shares or sum(each.amount for each in own.lines or ()))
            draft.is_stale, draft.figures = True, {}
            if not is_void:
                self._figure(draft, own, workings)

    def _holding(self, basis: Basis) -> tuple[Holding, Terms]:
        drafts, version = self._drafts[basis], self._version(basis)
        last = next((each.terms for each in reversed(drafts) if each.terms), None)
        kept = {"more": last.more, "tax_percent": last.tax_percent} if last else {}
        met = kept | self._met.get(basis, {}) | {"price_version": version}
        terms, shares = (
            changed(self.prices.terms(basis, version), met),
            [s for e in drafts for s in e.shares],
        )
        if basis in self._grown:
            with _failing("no_quantity_rule"):
                require_like_quantities(terms, shares)
        if drafts[-1].is_stale and drafts[-1].shares:
            terms = self._prepared(drafts[-1], changed(terms, {"more": {}}))
        return Holding(basis, self.prices.price(basis.price, version), shares, terms.more), terms

    def _balanced(
        self, basis: Basis, holdings: Mapping[Basis, Holding], owed: list[Line]
    ) -> Iterator[tuple[_Draft, Sequence[Line]]]:
        """New lines for a series' stale charges, and for the one that takes the balance."""
        drafts = self._drafts[basis]
        free = [each for each in drafts if each.is_stale or self._is_open(each)]
        taker = free[-1] if free else self._open(basis)
        held: list[Sequence[Line]] = []
        for turn, draft in enumerate(drafts):
            if draft is taker:
                continue
            if not draft.is_stale:
                held.append(self.prices.lines(basis, draft.shares, cast("Terms", draft.terms)))
            elif draft.shares:
                so_far = holdings[basis]._replace(
                    shares=[s for e in drafts[: turn + 1] for s in e.shares]
                )
                lines = self.prices.owed(list({**holdings, basis: so_far}.values()))[basis]
                held.append(reduce(less, held, lines))
                yield draft, held[-1]
            else:
                yield draft, ()
        yield taker, reduce(less, held, owed)

    def _prepared(self, draft: _Draft, terms: Terms) -> Terms:
        if draft.basis.rating in ("AGTR", "records") and "before_charge_rating" in self._hooked:
            with _failing("hook_failed"):
                more = self._ask("before_charge_rating", draft, terms) or {}
                if known := more.keys() & combined(draft.shares, terms.earlier).keys():
                    raise RefusedError(f"the hook gave {min(known)}, which the charge has already")
            return changed(terms, {"more": more})
        return terms

    def _figure(self, draft: _Draft, terms: Terms, workings: Workings | None) -> None:
        draft.figures = {"terms": terms, "workings": workings if terms.lines is not None else None}
        if "after_charge" in self._hooked and self._is_changed(draft):
            with _failing("hook_failed"):
                draft.figures["characteristics"] = self._ask("after_charge", draft, terms)

    def _is_changed(self, draft: _Draft) -> bool:
        has_moved = (
            draft.changed
            or draft.dropped
            or any(e.portions or not e.adds_nothing for e in draft.records)
        )
        return bool(has_moved) or draft.figures["terms"] != draft.terms

    def _ask(self, point: HookPoint, draft: _Draft, terms: Terms) -> Any:
        basis, charge = draft.basis, gathered(draft.basis, draft.shares, terms)
        question = ChargeQuestion(
            id=draft.key,
            account=basis.account,
            product=basis.product,
            parameters=json.loads(basis.parameters),
            count=charge.count,
            quantities={each.name: each.value for each in charge.quantities},
            amount=charge.amount,
        )
        return self._hooks.ask(point, self.prices.catalog.holder(basis.account).division, question)

    def _record(self, draft: _Draft) -> None:
        work, charge = self._work, draft.charge
        moves = {"changed": draft.changed, "records": next(iter(draft.records), None)}
        if not draft.figures:
            if charge:
                reason = self._reasons.get(draft.basis, _RECALCULATED)
                self._withdraw_segments(charge, reason)
                charge.drop(reason, work.by)
                self.done.outcomes[f"billable_charge {charge.state.status}"] += 1
        elif not charge:
            new = BillableCharge.gather(draft.key, draft.basis, work.by, **moves, **draft.figures)
            self.prices.series[draft.basis].append(work.add(new))
            self.done.outcomes["billable_charge created"] += 1
        elif self._is_changed(draft):
            self._withdraw_segments(charge, _RECALCULATED)
            charge.recalculate(work.by, dropped=draft.dropped, **moves, **draft.figures)
            self.done.outcomes["billable_charge recalculated"] += 1

    def _withdraw_segments(self, charge: BillableCharge, reason: str) -> None:
        for segment in self._segments.pop(charge.id, ()):
            withdraw(self._work, segment, reason)


def price_by_period(work: UnitOfWork, charges: Iterable[BillableCharge]) -> list[BillableCharge]:
    """Version 0.1.0 priced each price's part of a period by itself. Price those among some
    charges together, and give the charges that this makes for the differences."""
    periods = defaultdict(set)
    for state in (each.state for each in charges):
        basis = state.basis
        if basis and basis.is_cumulative and state.terms and not state.terms.price_version:
            periods[basis.agreement, basis.usage].add(basis)
    if not (bases := [basis for own in periods.values() if len(own) > 1 for basis in own]):
        return []
    charging = Charging(work, StoredPrices(work), bases)
    for basis in bases:
        charging.reprice(basis)
    before = {each.id for own in charging.series.values() for each in own}
    charging.settle()
    return [each for own in charging.series.values() for each in own if each.id not in before]
