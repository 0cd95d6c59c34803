"""Prices the changed charges of one period.

A period with one plain series is priced charge by charge: each costs what it adds to those before
it. In any other, the last open charge of each series takes what the series owes of the period's
price, less what its other charges hold.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from functools import reduce
from typing import Any, cast, get_args

from meterbook.application.billing.charge_drafts import ChargeDraft, ChargeDrafts
from meterbook.application.billing.period_prices import PeriodPrices, latest_version
from meterbook.domain.billing.charge import (
    with_records,
)
from meterbook.domain.billing.charge_rating import less
from meterbook.domain.billing.particulars import Basis, Terms, Workings, gathered
from meterbook.domain.billing.shares import Share, added, combined
from meterbook.domain.errors import RefusedError
from meterbook.domain.feeds.hook_points import ChargeHookPoint, ChargeQuestion, FeedHooks, HookPoint
from meterbook.domain.feeds.transaction import Failure
from meterbook.domain.pricing.charges import carried_on, require_like_quantities
from meterbook.domain.pricing.period import Holding
from meterbook.domain.rating.contract import Line
from meterbook.domain.rating.limits import AMOUNT_DIGITS_MAX
from meterbook.domain.values.number import ZERO
from meterbook.domain.values.value import changed


class PricingError(RefusedError):
    cause: Failure


@contextmanager
def _failing(cause: Failure) -> Iterator[None]:
    try:
        yield
    except RefusedError as error:
        failed = PricingError(str(error))
        failed.cause = getattr(error, "cause", cause)
        raise failed from None


class ChargePricer:
    def __init__(self, prices: PeriodPrices, drafts: ChargeDrafts, hooks: FeedHooks) -> None:
        self._prices, self._drafts, self._hooks = prices, drafts, hooks
        self._hooked = set(filter(hooks.has, get_args(ChargeHookPoint)))
        self._rated: dict[object, tuple[Line, ...]] = {}

    def price(self, bases: Sequence[Basis], is_strict: bool) -> None:
        self._prices.rater.take_workings()
        for draft in (each for basis in bases for each in self._drafts.of[basis] if each.records):
            draft.records = [added(draft.records)]
            draft.shares = with_records(draft.shares, draft.records[0])
        if bases[0].is_cumulative and not self._is_plain(bases):
            try:
                return self._price_together([each for each in bases if self._drafts.of[each]])
            except PricingError:
                # A form that warns or has effects can only be rated by billing.
                members = (
                    s.members for e in bases for one in self._drafts.of[e] for s in one.shares
                )
                if is_strict and (any(e.rating != "none" for e in bases) or any(members)):
                    raise
        before: list[Share] = []
        drafts = [each for basis in bases for each in self._drafts.of[basis]]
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
            or self._prices.price(basis.price, self._drafts.version(basis)).pooled
        ):
            return False
        drafts = self._drafts.of[basis]
        has_members = any(share.members for each in drafts for share in each.shares)
        return not (has_members or any(e.terms and e.terms.price_version for e in drafts))

    def _price_alone(
        self, draft: ChargeDraft, before: Sequence[Share], is_strict: bool, is_one_of_many: bool
    ) -> None:
        basis, shares, version = draft.basis, draft.shares, latest_version(draft.shares, ())
        terms = carried_on(self._prices.terms(basis, version), basis, before)
        if is_one_of_many:
            terms = changed(terms, {"price_version": version})
        elif is_strict and basis.is_cumulative and (before or shares[1:]):
            with _failing("no_quantity_rule"):
                require_like_quantities(terms, shares)
        terms = self._prepared(draft, terms)
        # If legs have only left, billing tries again, and opens a To Do if the rate still fails.
        with _failing("rating_failed") if is_strict else suppress(RefusedError):
            terms = self._with_lines(basis, shares, terms)
        self._figure(draft, terms, self._prices.rater.take_workings())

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
            lines = self._rated[key] = tuple(self._prices.lines(basis, shares, terms))
        return changed(terms, {"lines": lines})

    def _price_together(self, bases: Sequence[Basis]) -> None:
        if not bases:
            return
        latest: dict[str, int] = {}
        for each in (each for each in bases if not each.is_of_records):
            latest[each.price] = max(latest.get(each.price, 0), self._drafts.version(each))
        terms = {basis: self._terms(basis, latest) for basis in bases}
        holdings = {e: self._held(e, self._drafts.of[e], terms[e]) for e in bases}
        found: list[tuple[ChargeDraft, Terms]] = []
        with _failing("rating_failed"):
            owed = self._prices.owed([each for own in holdings.values() for each in own])
            for basis in bases:
                for draft, lines in self._balanced(basis, terms[basis], holdings, owed[basis]):
                    days = () if draft.shares else _days_of(holdings[basis])
                    own = {"lines": tuple(lines), "days": days}
                    found.append((draft, changed(terms[basis], own)))
        workings = self._prices.rater.take_workings()
        for draft, its in found:
            is_void = not (draft.shares or sum(each.amount for each in its.lines or ()))
            draft.is_stale, draft.figures = True, {}
            if not is_void:
                self._figure(draft, its, workings)

    def _terms(self, basis: Basis, latest: Mapping[str, int]) -> Terms:
        """Legs go by the latest version of their price that the period has met."""
        drafts = self._drafts.of[basis]
        version = self._drafts.version(basis) if basis.is_of_records else latest[basis.price]
        last = next((each.terms for each in reversed(drafts) if each.terms), None)
        kept = {"more": last.more, "tax_percent": last.tax_percent} if last else {}
        met = kept | self._drafts.met.get(basis, {}) | {"price_version": version}
        terms, shares = (
            changed(self._prices.terms(basis, version), met),
            [s for e in drafts for s in e.shares],
        )
        if basis in self._drafts.grown:
            with _failing("no_quantity_rule"):
                require_like_quantities(terms, shares)
        if drafts[-1].is_stale and drafts[-1].shares:
            terms = self._prepared(drafts[-1], changed(terms, {"more": {}}))
        return terms

    def _held(self, basis: Basis, drafts: Sequence[ChargeDraft], terms: Terms) -> list[Holding]:
        """A charge that a bill has keeps its version."""

        def version(draft: ChargeDraft) -> int:
            if draft.terms and not (draft.is_stale or self._drafts.is_open(draft)):
                return latest_version(draft.shares, [draft.terms])
            return terms.price_version or 0

        return self._prices.held(basis, ((version(e), e.shares) for e in drafts), terms)

    def _balanced(
        self, basis: Basis, terms: Terms, holdings: Mapping[Basis, list[Holding]], owed: list[Line]
    ) -> Iterator[tuple[ChargeDraft, Sequence[Line]]]:
        """New lines for a series' stale charges, and for the one that takes the balance."""
        drafts = self._drafts.of[basis]
        free = [each for each in drafts if each.is_stale or self._drafts.is_open(each)]
        taker = free[-1] if free else self._drafts.open(basis)
        held: list[Sequence[Line]] = []
        for turn, draft in enumerate(drafts):
            if draft is taker:
                continue
            if not draft.is_stale:
                held.append(self._prices.lines(basis, draft.shares, cast("Terms", draft.terms)))
            elif draft.shares:
                so_far = {**holdings, basis: self._held(basis, drafts[: turn + 1], terms)}
                lines = self._prices.owed([e for own in so_far.values() for e in own])[basis]
                held.append(reduce(less, held, lines))
                yield draft, held[-1]
            else:
                yield draft, ()
        yield taker, reduce(less, held, owed)

    def _prepared(self, draft: ChargeDraft, terms: Terms) -> Terms:
        if draft.basis.rating in ("AGTR", "records") and "before_charge_rating" in self._hooked:
            with _failing("hook_failed"):
                more = self._ask("before_charge_rating", draft, terms) or {}
                if known := more.keys() & combined(draft.shares, terms.earlier).keys():
                    raise RefusedError(f"the hook gave {min(known)}, which the charge has already")
            return changed(terms, {"more": more})
        return terms

    def _figure(self, draft: ChargeDraft, terms: Terms, workings: Workings | None) -> None:
        draft.figures = {"terms": terms, "workings": workings if terms.lines is not None else None}
        if "after_charge" in self._hooked and draft.is_changed:
            with _failing("hook_failed"):
                draft.figures["characteristics"] = self._ask("after_charge", draft, terms)

    def _ask(self, point: HookPoint, draft: ChargeDraft, terms: Terms) -> Any:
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
        return self._hooks.ask(point, self._prices.catalog.holder(basis.account).division, question)


def _days_of(holdings: Sequence[Holding]) -> tuple[date, ...]:
    days = [day for each in holdings for s in each.shares for day in (s.first, s.last)]
    return (min(days), max(days)) if days else ()
