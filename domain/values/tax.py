"""Tax on printed lines. Each rate's tax is worked out on all its lines, and rounded once.

A line names the taxes that it bears. Tax that prices include is taken out of the lines first, and
tax that is added goes on what is left, so no tax is ever charged on another. A rate's tax is then
shared among its lines, to the cent, so that any of them can be posted or reversed by itself.
"""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from operator import not_
from typing import Literal, Protocol

from pydantic import Field

from meterbook.domain.values.identity import attribute_name
from meterbook.domain.values.money import minor_unit
from meterbook.domain.values.number import ARITHMETIC, ZERO, Number, plain, trimmed
from meterbook.domain.values.value import Value

TaxCategory = Literal[
    "standard", "zero", "exempt", "reverse_charge", "intra_community", "export", "outside_scope"
]


class TaxRate(Value):
    name: str
    percent: Number
    included: bool = False
    category: TaxCategory = "standard"
    wording: str | None = None
    """Why none is charged, as the invoice must say it."""
    code: str | None = None
    """Its distribution code, if that is not the usual one."""

    is_stated: bool = Field(default=False, exclude_if=not_)
    """It came as a line with usage records, and is posted as that line."""

    @property
    def ledger_code(self) -> str:
        return self.code or f"TAX_{attribute_name(self.name).upper()}"

    @property
    def label(self) -> str:
        return f"{self.name} {plain(trimmed(self.percent))}%"


class TaxAmount(Value):
    rate: TaxRate
    taxable: Number
    """Without any tax."""
    amount: Number

    def negated(self) -> "TaxAmount":
        return TaxAmount(rate=self.rate, taxable=ZERO - self.taxable, amount=ZERO - self.amount)


class TaxedPart(Value):
    """How much of some lines bears one set of taxes."""

    taxes: tuple[TaxRate, ...]
    amount: Number
    is_stated: bool = False
    """Usage records brought that tax, which is theirs alone."""


class Taxable(Protocol):
    @property
    def amount(self) -> Decimal: ...

    @property
    def taxes(self) -> Sequence[TaxRate]: ...


def tax_by_line(lines: Sequence[Taxable], currency: str) -> list[list[TaxAmount]]:
    places: dict[TaxRate, list[int]] = {}
    for turn, line in enumerate(lines):
        for rate in line.taxes:
            places.setdefault(rate, []).append(turn)
    nets = [line.amount for line in lines]
    shares: dict[TaxRate, list[Decimal]] = {}
    for rate, own in sorted(places.items(), key=lambda pair: not pair[0].included):
        bases = (_without_tax(lines[n]) if rate.included else Fraction(nets[n]) for n in own)
        shares[rate] = _rounded([each * Fraction(rate.percent) / 100 for each in bases], currency)
        for turn, share in zip(own, shares[rate], strict=True):
            nets[turn] -= share if rate.included else 0
    found: list[list[TaxAmount]] = [[] for _ in lines]
    for rate, own in places.items():
        for turn, share in zip(own, shares[rate], strict=True):
            found[turn].append(TaxAmount(rate=rate, taxable=nets[turn], amount=share))
    return found


def by_rate(amounts: Iterable[TaxAmount]) -> tuple[TaxAmount, ...]:
    found: dict[TaxRate, TaxAmount] = {}
    for each in amounts:
        if known := found.get(each.rate):
            taxable, amount = known.taxable + each.taxable, known.amount + each.amount
            each = TaxAmount(rate=each.rate, taxable=taxable, amount=amount)
        found[each.rate] = each
    return tuple(found.values())


def taxes_on(lines: Sequence[Taxable], currency: str) -> tuple[TaxAmount, ...]:
    if not any(each.taxes for each in lines):
        return ()
    return by_rate(each for own in tax_by_line(lines, currency) for each in own)


def added_tax(amounts: Iterable[TaxAmount]) -> Decimal:
    return sum((each.amount for each in amounts if not each.rate.included), ZERO)


def _without_tax(line: Taxable) -> Fraction:
    included = sum(Fraction(each.percent) for each in line.taxes if each.included)
    return Fraction(line.amount) * 100 / (100 + included)


def _rounded(exact: Sequence[Fraction], currency: str) -> list[Decimal]:
    """They add up to their sum, rounded half away from zero. Those furthest off make up for it."""
    unit = minor_unit(currency)
    units = [each / Fraction(unit) for each in exact]
    parts = list(map(_nearest, units))
    lacking = _nearest(sum(units, Fraction(0))) - sum(parts)
    step = 1 if lacking > 0 else -1
    for turn in sorted(range(len(parts)), key=lambda n: step * (parts[n] - units[n]))[
        : abs(lacking)
    ]:
        parts[turn] += step
    return [ARITHMETIC.multiply(each, unit) for each in parts]


def _nearest(number: Fraction) -> int:
    size = int(abs(number) + Fraction(1, 2))
    return -size if number < 0 else size
