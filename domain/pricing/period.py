"""The price of a whole period, and what each series of charges owes of it.

A period's legs and records may fall under several prices, and under a pooled price they belong
to several accounts. They are laid out in stretches, one for each price in the order of time. A
stretch costs what its units add to those before it, at its own price, so tiers and allowances
carry on. The fixed part, the minimum and the maximum count once, from the first price that has one.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby, pairwise, product
from typing import NamedTuple

from meterbook.domain.billing.charge_rating import FEE, less
from meterbook.domain.billing.particulars import Basis
from meterbook.domain.billing.shares import RunningQuantities, Share
from meterbook.domain.pricing.price import Price
from meterbook.domain.rating.contract import Line
from meterbook.domain.values.money import split_money
from meterbook.domain.values.number import ZERO
from meterbook.domain.values.value import changed

Quantities = Mapping[str, Decimal]
QuantityRater = Callable[[Price, Basis, Quantities], Sequence[Line]]
"""Rates quantities for the period and the agreement of a basis, or raises RefusedError."""


class Holding(NamedTuple):
    """What the charges of one series hold at one version of its price."""

    basis: Basis
    price: Price
    version: int
    shares: Sequence[Share]
    more: Quantities = {}
    """Quantities that a hook added."""

    @property
    def key(self) -> tuple[Basis, int]:
        return self.basis, self.version


class PeriodPrice:
    def __init__(self, holdings: Sequence[Holding], rate: QuantityRater) -> None:
        self._holdings, self._rate = list(holdings), rate
        self._lay_out()

    def _lay_out(self) -> None:
        began: dict[tuple[str, int], date] = {}
        for each in self._holdings:
            days = (share.first for share in each.shares)
            began[each.basis.spell] = min([began.get(each.basis.spell, date.max), *days])
        self._holdings.sort(
            key=lambda e: (began[e.basis.spell], _spell(e), e.basis.is_of_records, e.basis)
        )
        pieces = groupby(self._holdings, lambda e: _spell(e) if e.price.pooled else e.key)
        self._stretches = [list(own) for _, own in pieces]
        self._turns = {e.key: n for n, own in enumerate(self._stretches) for e in own}
        self._so_far = [
            RunningQuantities(s for own in self._stretches[: n + 1] for e in own for s in e.shares)
            for n in range(len(self._stretches))
        ]
        self._added: dict[tuple[Basis, int], list[Share]] = {}

    def add(self, holding: Holding) -> None:
        """More shares, for `total`."""
        self._added.setdefault(holding.key, []).extend(holding.shares)
        if (turn := self._turns.get(holding.key)) is None:
            self._holdings = [
                each._replace(shares=[*each.shares, *self._added.get(each.key, ())])
                for each in (*self._holdings, holding._replace(shares=()))
            ]
            self._lay_out()
            return
        for running, share in product(self._so_far[turn:], holding.shares):
            running.add(share)

    @property
    def total(self) -> Decimal:
        return _total(line for _, lines in self._priced() for line in lines)

    def owed(self, title: str, currency: str) -> dict[Basis, list[Line]]:
        """`title` is the product's."""
        found: dict[Basis, list[Line]] = {each.basis: [] for each in self._holdings}
        for own, lines in self._priced():
            parts = _shared(own, lines, title, currency) if own[1:] else {own[0].basis: lines}
            for basis, its in parts.items():
                found[basis] += its
        return found

    def _priced(self) -> list[tuple[list[Holding], list[Line]]]:
        """A stretch whose records were all withdrawn is left out."""
        counts = pairwise([0, *(each.count for each in self._so_far)])
        used = [
            (own, {**running.quantities, **own[0].more})
            for own, running, (before, after) in zip(
                self._stretches, self._so_far, counts, strict=True
            )
            if after != before
        ]
        steps = [(own[0], quantities) for own, quantities in used]
        is_shorthand = all(each.price.has_shorthand for each, _ in steps)
        lines = self._by_parts(steps) if steps[1:] and is_shorthand else self._by_forms(steps)
        return [(own, its) for (own, _), its in zip(used, lines, strict=True)]

    def _by_forms(self, steps: Sequence[tuple[Holding, Quantities]]) -> list[list[Line]]:
        befores = [None, *(quantities for _, quantities in steps)]
        return [
            self._adds(each.price, each.basis, quantities, before)
            for (each, quantities), before in zip(steps, befores, strict=False)
        ]

    def _adds(
        self, price: Price, basis: Basis, now: Quantities, before: Quantities | None
    ) -> list[Line]:
        lines = self._rate(price, basis, now)
        if before is None:
            return list(lines)
        return less(lines, self._rate(price, basis, {**dict.fromkeys(now, ZERO), **before}))

    def _by_parts(self, steps: Sequence[tuple[Holding, Quantities]]) -> list[list[Line]]:
        """Shorthand can be taken apart, which volume tiers and bounds need."""
        whole, prices = steps[-1][1], [each.price for each, _ in steps]
        units = [
            (e._replace(price=e.price.units_alone(whole.get(e.price.priced_quantity, ZERO))), own)
            for e, own in steps
        ]
        befores = [None, *(quantities for _, quantities in steps)]
        found = [
            self._adds(each.price, each.basis, own, before) if each.price.prices_units else []
            for (each, own), before in zip(units, befores, strict=False)
        ]
        if (
            turn := next((n for n, e in enumerate(prices) if e.fixed is not None), None)
        ) is not None:
            found[turn] += self._flat(steps[turn][0], prices[turn].fixed, "fixed part")
        cost = _total(line for lines in found for line in lines)
        low = next((each.minimum for each in prices if each.minimum is not None), cost)
        high = next((each.maximum for each in prices if each.maximum is not None), None)
        bound = max(cost, low) if high is None else min(max(cost, low), high)
        if bound != cost:
            found[-1] += self._flat(
                steps[-1][0], bound - cost, "minimum" if bound > cost else "maximum"
            )
        return found

    def _flat(self, holding: Holding, amount: Decimal | None, what: str) -> list[Line]:
        nothing = dict.fromkeys(("each", "percent", "package", "minimum", "maximum"))
        price = changed(holding.price, {**nothing, "tiers": (), "fixed": amount})
        lines = self._rate(price, holding.basis, {})
        is_named = what != "fixed part" or holding.price.prices_units
        return [changed(e, {"name": f"{e.name} {what}"}) if is_named else e for e in lines]


def _spell(holding: Holding) -> tuple[str, int, int]:
    return *holding.basis.spell, holding.version


def _total(lines: Iterable[Line]) -> Decimal:
    return sum((each.amount for each in lines), ZERO)


def _shared(
    pool: Sequence[Holding], lines: Sequence[Line], title: str, currency: str
) -> dict[Basis, list[Line]]:
    """By the priced quantity. Shorthand is shared as one sum, so that no account is a cent off."""
    price, own = pool[0].price, [RunningQuantities(each.shares) for each in pool]
    weights = [abs(each.quantities.get(price.priced_quantity, ZERO)) for each in own]
    is_weighed = any(weights)
    weights = weights if is_weighed else [Decimal(each.count) for each in own]
    if price.has_shorthand:
        lines = [Line(name=title, identifier=f"${FEE}", amount=_total(lines), source_line=1)]
    found: dict[Basis, list[Line]] = {each.basis: [] for each in pool}
    for line in lines:
        parts = split_money(line.amount, weights, currency)
        for each, weight, amount in zip(pool, weights, parts, strict=True):
            figures = {"name": f"{line.name}, pooled", "rate": None, "amount": amount}
            quantity = weight if is_weighed and price.has_shorthand else None
            found[each.basis].append(changed(line, figures | {"quantity": quantity}))
    return found
