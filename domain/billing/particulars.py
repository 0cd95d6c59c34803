"""What a billable charge says: as a person gave it, or as its shares of feeds add up."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal, localcontext
from functools import lru_cache
from operator import not_
from typing import Any, Literal, NamedTuple

from pydantic import Field

from meterbook.domain.billing.shares import Share, combined
from meterbook.domain.rating.contract import Line
from meterbook.domain.values.identity import Key, derived_id
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import ARITHMETIC, ZERO, Number
from meterbook.domain.values.period import Period
from meterbook.domain.values.quantity import Quantity
from meterbook.domain.values.tax import TaxedPart
from meterbook.domain.values.value import Value

RatingCriteria = Literal["AGTR", "RITA", "RITX", "none"]
"""Aggregate, then rate; rate each, then aggregate; rate each; leave the rating to billing."""


class Particulars(Value):
    account: str
    agreement: str
    product: Key
    description: str | None
    period: Period
    zone: str
    count: int
    amount: Number | None
    """None for one that billing is to rate, from its quantities."""
    quantities: tuple[Quantity, ...]
    rate: str | None
    """In place of its agreement's."""
    form: str | None = None
    """The rate form that a price's shorthand stands for."""
    earlier: tuple[Quantity, ...] = ()
    """Quantities that other charges hold. It costs what it adds to them."""
    lines: tuple[Line, ...] = ()
    """They pass through to the bill as they are."""
    post_processing: str | None = None
    """The price that made it."""
    tax_percent: Number = Field(default=ZERO, exclude_if=not_)
    """Of its usage records' type. Billing adds it."""
    taxed_like: tuple[TaxedPart, ...] = Field(default=(), exclude_if=not_)
    """Of post-processing: the taxes of what it counts, which it bears in the same proportions."""


PER_TAX_CHANGE = 100
_PER_VERSION = 10_000


def revision_of(returns: int, tax_changes: int, version: int) -> int:
    """Keeps apart the parts of a period: by how often its price has come back into force, by the
    changes of tax rates so far and, for records, which can be credited singly, by version."""
    return returns + PER_TAX_CHANGE * tax_changes + _PER_VERSION * (version - 1)


class Basis(NamedTuple):
    """What the legs of one series of charges have in common."""

    account: str
    agreement: str
    product: str
    parameters: str
    group: str
    price: str
    revision: int
    """For legs that are not aggregated, the price's version. For others, see `revision_of`."""
    aggregate: bool
    rating: RatingCriteria | Literal["records"]
    start: date
    end: date

    @property
    def series(self) -> str:
        return _series(self)

    @property
    def is_cumulative(self) -> bool:
        """Whether a charge's amount depends on the charges before it."""
        return self.aggregate and self.rating != "RITA"

    @property
    def is_of_records(self) -> bool:
        return self.rating == "records"

    @property
    def spell(self) -> tuple[str, int]:
        """One time under one price and one set of tax rates."""
        return self.price, self.revision % _PER_VERSION

    @property
    def usage(self) -> tuple[str, str, str, date, date]:
        """What fills the same tiers, whatever its price."""
        return self.product, self.parameters, self.group, self.start, self.end


@lru_cache(maxsize=16_384)
def _series(basis: Basis) -> str:
    return derived_id("H", basis.start, "\0".join(basis[:6]), *basis[6:])


class Item(Value):
    """The charge for one leg that is not aggregated."""

    id: str
    feed: str
    transaction: str
    leg: int
    day: date
    processing_date: date
    quantities: tuple[Quantity, ...]
    lines: tuple[Line, ...] | None
    """None if billing is to rate it."""


class Workings(Value):
    """What rate forms read, and were told, when they rated ahead of billing."""

    inputs: dict[str, int]
    answers: dict[str, Any]
    engine: str


class Terms(Value):
    """All that a charge for transactions records beside its shares."""

    description: str | None
    zone: str
    currency: str
    rate: str | None
    form: str | None
    earlier: dict[str, Number] = {}
    """The quantities of the series' earlier charges, whose tiers it carries on."""
    more: dict[str, Number] = {}
    """Quantities that a hook added."""
    lines: tuple[Line, ...] | None = None
    """Those that its quantities were rated to."""
    price_version: int | None = Field(default=None, exclude_if=not_)
    """Set where it was priced together with the other charges of its period."""
    pool: str | None = Field(default=None, exclude_if=not_)
    """The customer whose accounts share that price."""
    days: tuple[date, ...] = Field(default=(), exclude_if=not_)
    """For a charge that only holds a difference, the first and last day of its series' legs."""
    tax_percent: Number = Field(default=ZERO, exclude_if=not_)


def gathered(basis: Basis, shares: Sequence[Share], terms: Terms) -> Particulars:
    start, end, lines = basis.start, basis.end, lines_of(basis, shares, terms)
    if not basis.aggregate:
        start, end = min(e.first for e in shares), max(e.last for e in shares) + timedelta(days=1)
    whole = combined(shares, terms.earlier) | terms.more
    earlier = terms.earlier and terms.earlier | terms.more
    return Particulars(
        account=basis.account,
        agreement=basis.agreement,
        product=basis.product,
        description=terms.description,
        period=Period.of_days(start, end, terms.zone),
        zone=terms.zone,
        count=sum(each.count for each in shares),
        amount=amount_of(lines, terms.currency),
        quantities=as_quantities({n: v - earlier.get(n, ZERO) for n, v in whole.items()}),
        rate=terms.rate,
        form=terms.form,
        earlier=as_quantities(earlier),
        lines=lines if lines and basis.aggregate else (),
        tax_percent=terms.tax_percent,
    )


def lines_of(basis: Basis, shares: Sequence[Share], terms: Terms) -> tuple[Line, ...] | None:
    return _accumulated(shares, terms.currency) if basis.rating in ("RITA", "RITX") else terms.lines


def amount_of(lines: Iterable[Line] | None, currency: str) -> Decimal | None:
    with localcontext(ARITHMETIC):
        return (
            None if lines is None else round_money(sum((e.amount for e in lines), ZERO), currency)
        )


def as_quantities(values: Mapping[str, Decimal]) -> tuple[Quantity, ...]:
    return tuple(Quantity(name=name, value=value) for name, value in values.items())


def _accumulated(shares: Iterable[Share], currency: str) -> tuple[Line, ...]:
    """Pass-through lines: one for each revenue identifier, description and group."""
    found: dict[tuple[str, str], Line] = {}
    for line in (line for share in shares for line in share.lines):
        key = line.name, line.identifier or ""
        sums: dict[str, Decimal | None] = {"amount": round_money(line.amount, currency)}
        if known := found.get(key):
            sums = {
                "amount": round_money(known.amount + line.amount, currency),
                "quantity": (known.quantity or ZERO) + (line.quantity or ZERO),
                "rate": line.rate if known.rate == line.rate else None,
            }
        found[key] = line.model_copy(update=sums)
    return tuple(sorted(found.values(), key=lambda line: (line.source_line, line.name)))
