"""Keeps billable charges equal to what their legs and records add up to.

Changes are noted first, and `settle` then prices and records each period that they touched.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, cast

from meterbook.application.batches.batch import Done
from meterbook.application.billing.charge_drafts import ChargeDraft, ChargeDrafts
from meterbook.application.billing.charge_pricing import ChargePricer, PricingError
from meterbook.application.billing.completion import withdraw
from meterbook.application.billing.period_prices import PeriodPrices
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.definitions.prices import StoredPrices
from meterbook.application.hooks import HostFeedHooks
from meterbook.domain.billing.charge import (
    BillableCharge,
    revised,
)
from meterbook.domain.billing.particulars import Basis
from meterbook.domain.billing.shares import Lot, Share
from meterbook.domain.errors import RefusedError
from meterbook.domain.feeds.cycle import SeriesFailure
from meterbook.domain.pricing.search import PriceCatalog

_RECALCULATED = "its charge was calculated again"


class Charging:
    """Works on a set of series, which it loads in a few calls."""

    def __init__(self, work: UnitOfWork, catalog: PriceCatalog, bases: Iterable[Basis]) -> None:
        bases = list(bases)
        self._work, self._prices = work, PeriodPrices(work, catalog, bases)
        self.series = {basis: self._prices.series[basis] for basis in bases}
        self._drafts = ChargeDrafts(work, self._prices.series)
        self._pricer = ChargePricer(self._prices, self._drafts, HostFeedHooks(work.hooks))
        self._reasons: dict[Basis, str] = {}
        """Of each series that has changed, why a charge of it may be left with nothing."""
        self.done = Done()

    def add(self, basis: Basis, shares: Mapping[Lot, Share]) -> None:
        """Into the series' last charge; or, if a bill has that, into one for the difference."""
        known = {share.lot for each in self.series[basis] for share in each.state.shares}
        if new := [share for lot, share in shares.items() if lot not in known]:
            draft = self._drafts.open(basis)
            draft.shares, draft.changed, draft.is_stale = [*draft.shares, *new], new, True
            self._drafts.grown.add(basis)
            self._reasons[basis] = _RECALCULATED

    def add_records(self, basis: Basis, share: Share, charge: str | None = None) -> str:
        """Into the open charge, or the unbilled one that is named. Give its id."""
        own = (each for each in self._drafts.of[basis] if each.key == charge)
        draft = next(own, None) or self._drafts.open(basis)
        draft.records.append(share)
        draft.is_stale = True
        self.reprice(basis)
        self._reasons[basis] = "its usage records were withdrawn"
        return draft.key

    def reprice(self, basis: Basis, **terms: Any) -> None:
        """Have its period priced again. `terms` may give a price_version and a tax_percent."""
        self._reasons.setdefault(basis, _RECALCULATED)
        self._drafts.met.setdefault(basis, {}).update(terms)

    def revise(
        self,
        basis: Basis,
        fresh: Callable[[Share], Share | None],
        reason: str,
        *,
        is_stale: bool = False,
    ) -> None:
        """`fresh` gives what is left of a share. `is_stale` rates every unbilled charge anew."""
        for draft in self._drafts.of[basis]:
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
        self._drafts.of[basis] = [
            each for each in self._drafts.of[basis] if each.charge is not charge
        ]
        self.revise(basis, lambda share: share, reason, is_stale=True)

    def settle(self) -> list[SeriesFailure]:
        """Record it all. A period that cannot be priced with its new legs stays as it was."""
        failures: list[SeriesFailure] = []
        for bases in self._periods():
            grown = [each for each in bases if each in self._drafts.grown]
            try:
                self._pricer.price(bases, is_strict=bool(grown))
            except PricingError as error:
                if not grown:
                    raise
                why = {"cause": error.cause, "reason": str(error)}
                failures += (SeriesFailure(basis=each, **why) for each in grown)
                continue
            for basis in bases:
                for draft in (each for each in self._drafts.of[basis] if each.is_stale):
                    self._record(draft)
        return failures

    def _periods(self) -> Iterator[list[Basis]]:
        found = defaultdict(list)
        for basis, drafts in self._drafts.of.items():
            if drafts or (basis in self._reasons and self.series[basis]):
                price = self._prices.price(basis.price, self._drafts.version(basis))
                found[self._prices.period_of(basis, price)].append(basis)
        return (each for each in found.values() if not self._reasons.keys().isdisjoint(each))

    def _record(self, draft: ChargeDraft) -> None:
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
            self._prices.series[draft.basis].append(work.add(new))
            self.done.outcomes["billable_charge created"] += 1
        elif draft.is_changed:
            self._withdraw_segments(charge, _RECALCULATED)
            charge.recalculate(work.by, dropped=draft.dropped, **moves, **draft.figures)
            self.done.outcomes["billable_charge recalculated"] += 1

    def _withdraw_segments(self, charge: BillableCharge, reason: str) -> None:
        for segment in self._drafts.segments.pop(charge.id, ()):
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
