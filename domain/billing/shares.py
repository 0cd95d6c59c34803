"""What legs and usage records bring to a charge, and the quantities that they come to."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from operator import not_

from pydantic import Field

from meterbook.domain.rating.contract import Line
from meterbook.domain.values.number import ARITHMETIC, ZERO, Number, trimmed
from meterbook.domain.values.value import Value, changed

Lot = tuple[str, str]
"""A feed, and the aggregation cycle that took some of its transactions."""
OF_RECORDS: Lot = ("", "")
"""All the usage records in a charge are one share."""

_COMBINE: Mapping[str, Callable[[list[Decimal]], Decimal]] = {
    "": lambda values: sum(values, ZERO),
    "distinct": lambda values: sum(values, ZERO),  # Of legs that are each a charge of their own.
    "max": max,
    "min": min,
}


class Share(Value):
    """What one lot's legs bring to a charge."""

    feed: str
    cycle: str
    price_version: int
    count: int
    first: date
    last: date
    quantities: dict[str, Number]
    """A name may begin with `max:` or `min:`. Any other is a sum."""
    lines: tuple[Line, ...] = ()
    items: str | None = None
    """For legs that are not aggregated, the blob in which each is a charge of its own."""
    members: dict[str, dict[str, int]] = Field(default={}, exclude_if=not_)
    """For a `distinct:` quantity, how often each value came. Records keep their `max:` and `min:`
    here too, so that one which is withdrawn can be subtracted."""
    portions: int = Field(default=0, exclude_if=not_)
    """Of usage records: how many add to it or, if they were billed and withdrawn, take from it."""

    @property
    def lot(self) -> Lot:
        return self.feed, self.cycle

    @property
    def adds_nothing(self) -> bool:
        return not (self.count or any(self.members.values()) or any(self.quantities.values()))

    def negated(self) -> "Share":
        members = {key: {v: -n for v, n in own.items()} for key, own in self.members.items()}
        quantities = {key: ZERO - value for key, value in self.quantities.items()}
        counts = {"count": -self.count, "portions": -self.portions}
        return changed(self, {**counts, "quantities": quantities, "members": members})


def added(shares: Sequence[Share]) -> Share:
    """The sum of some shares of usage records."""
    quantities: dict[str, Decimal] = {}
    members: dict[str, Counter[str]] = {}
    for share in shares:
        for key, value in share.quantities.items():
            quantities[key] = ARITHMETIC.add(quantities.get(key, ZERO), value)
        for key, own in share.members.items():
            members.setdefault(key, Counter()).update(own)
    figures = {
        "price_version": max(each.price_version for each in shares),
        "count": sum(each.count for each in shares),
        "portions": sum(each.portions for each in shares),
        "first": min(each.first for each in shares),
        "last": max(each.last for each in shares),
        "quantities": {key: trimmed(value) for key, value in quantities.items()},
        "members": {key: {v: n for v, n in own.items() if n} for key, own in members.items()},
    }
    return changed(shares[0], figures)


class RunningQuantities:
    """The quantities of more and more shares. Adding one does not go over the others."""

    def __init__(self, shares: Iterable[Share] = ()) -> None:
        self.count = 0
        self._figures: dict[str, Decimal] = {}
        self._members: dict[str, dict[str, int]] = {}
        self._extremes: dict[str, Decimal] = {}
        for each in shares:
            self.add(each)

    def add(self, share: Share) -> None:
        self.count += share.count
        for key, value in share.quantities.items():
            _fold(self._figures, key, value)
        for key, own in share.members.items():
            known = self._members.setdefault(key, {})
            for text, times in own.items():
                if total := known.pop(text, 0) + times:
                    known[text] = total
                if total <= 0:
                    self._extremes.pop(key, None)
                elif key in self._extremes:
                    _fold(self._extremes, key, Decimal(text))

    @property
    def quantities(self) -> dict[str, Decimal]:
        figures = dict(self._figures)
        for key, own in self._members.items():
            if key.startswith("distinct:"):
                figures[key] = Decimal(len(own))
            elif key in self._extremes or self._find_extreme(key):
                _fold(figures, key, self._extremes[key])
        return dict(sorted((key.rpartition(":")[2], value) for key, value in figures.items()))

    def _find_extreme(self, key: str) -> bool:
        for text in (text for text, times in self._members[key].items() if times > 0):
            _fold(self._extremes, key, Decimal(text))
        return key in self._extremes


def _fold(figures: dict[str, Decimal], key: str, value: Decimal) -> None:
    if key in figures:
        value = _COMBINE[key.rpartition(":")[0]]([figures[key], value])
    figures[key] = value


def combined(
    shares: Sequence[Share], earlier: Mapping[str, Decimal] | None = None
) -> dict[str, Decimal]:
    if any(each.members for each in shares):
        return RunningQuantities(shares).quantities
    if len(shares) == 1 and not earlier and ":" not in "".join(shares[0].quantities):
        return shares[0].quantities
    values = {name: [value] for name, value in (earlier or {}).items()}
    functions: dict[str, str] = {}
    for share in shares:
        for key, value in share.quantities.items():
            function, _, name = key.rpartition(":")
            values.setdefault(name, []).append(value)
            functions[name] = function
    return {name: _COMBINE[functions.get(name, "")](values[name]) for name in sorted(values)}
