"""The billable charge: something to bill that is not metered usage."""

from collections.abc import Sequence
from datetime import date
from enum import StrEnum
from functools import lru_cache
from typing import Any, ClassVar, Literal, NamedTuple, Self

from meterbook.domain.aggregate import Aggregate, Cause, Event, Step
from meterbook.domain.rating.contract import Line
from meterbook.domain.values.identity import Key, derived_id
from meterbook.domain.values.number import Number
from meterbook.domain.values.period import Period
from meterbook.domain.values.quantity import Quantity
from meterbook.domain.values.value import Value

RatingCriteria = Literal["AGTR", "RITA", "RITX", "none"]
"""Aggregate, then rate; rate each, then aggregate; rate each; leave the rating to billing."""


class ChargeStatus(StrEnum):
    BILLABLE = "billable"
    BILLED = "billed"
    CANCELED = "canceled"
    DELETED = "deleted"
    """It lost its transactions before any complete bill held it."""


IN_FORCE = (ChargeStatus.BILLABLE, ChargeStatus.BILLED)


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
    """The price for which a bill's completion made it."""


class Basis(NamedTuple):
    """What the legs of one series of charges have in common."""

    account: str
    agreement: str
    product: str
    parameters: str
    group: str
    price: str
    revision: int
    """The price's version, for legs that are not aggregated."""
    aggregate: bool
    rating: RatingCriteria
    start: date
    end: date

    @property
    def series(self) -> str:
        return _series(self)

    @property
    def is_cumulative(self) -> bool:
        """Whether a charge's amount depends on the charges before it."""
        return self.aggregate and self.rating != "RITA"


@lru_cache(maxsize=16_384)
def _series(basis: Basis) -> str:
    return derived_id("H", basis.start, "\0".join(basis[:6]), *basis[6:])


Lot = tuple[str, str]
"""A feed, and the aggregation cycle that took some of its transactions."""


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

    @property
    def lot(self) -> Lot:
        return self.feed, self.cycle


class Item(Value):
    """The charge for one leg that is not aggregated."""

    id: str
    feed: str
    transaction: str
    leg: int
    day: date
    quantities: tuple[Quantity, ...]
    lines: tuple[Line, ...] | None
    """None if billing is to rate it."""


class Workings(Value):
    """What rate forms read, and were told, when they rated ahead of billing."""

    inputs: dict[str, int]
    answers: dict[str, Any]
    engine: str


class ChargeCreated(Event):
    NAME = "created"
    particulars: Particulars


class ChargeRecalculated(Event):
    NAME = "recalculated"
    particulars: Particulars
    changed: tuple[Share, ...]
    dropped: tuple[Lot, ...] = ()
    characteristics: dict[str, str] = {}  # noqa: RUF012
    workings: Workings | None = None

    def changes(self, state: Any) -> dict[str, Any]:
        shares = revised(state.shares if state else (), self.changed, self.dropped)
        return super().changes(state) | {"shares": shares}


class ChargeGathered(ChargeRecalculated):
    NAME = "gathered"
    basis: Basis


class ChargeBilled(Event):
    NAME = "billed"
    bill: str
    billed_amount: Number


class ChargeReopened(Event):
    NAME = "reopened"
    bill: None = None
    billed_amount: None = None
    was_billed: bool = True


class ChargeCanceled(Event):
    NAME = "canceled"
    reason: str


class ChargeDeleted(ChargeCanceled):
    NAME = "deleted"


class ChargeState(Value):
    status: ChargeStatus
    particulars: Particulars
    bill: str | None = None
    billed_amount: Number | None = None
    was_billed: bool = False
    reason: str | None = None
    basis: Basis | None = None
    """Only a charge for a feed's transactions has this, and the fields below."""
    shares: tuple[Share, ...] = ()
    characteristics: dict[str, str] = {}  # noqa: RUF012
    workings: Workings | None = None

    @property
    def period(self) -> Period:
        return self.particulars.period

    @property
    def zone(self) -> str:
        return self.particulars.zone

    @property
    def is_itemized(self) -> bool:
        return self.basis is not None and not self.basis.aggregate


class BillableCharge(Aggregate[ChargeState]):
    KIND = "billable_charge"
    STATE = ChargeState
    LIFECYCLE: ClassVar = {
        ChargeCreated: Step(None, ChargeStatus.BILLABLE),
        ChargeGathered: Step(None, ChargeStatus.BILLABLE),
        ChargeRecalculated: Step([ChargeStatus.BILLABLE]),
        ChargeBilled: Step([ChargeStatus.BILLABLE], ChargeStatus.BILLED),
        ChargeReopened: Step([ChargeStatus.BILLED], ChargeStatus.BILLABLE),
        ChargeCanceled: Step([ChargeStatus.BILLABLE], ChargeStatus.CANCELED),
        ChargeDeleted: Step([ChargeStatus.BILLABLE], ChargeStatus.DELETED),
    }

    @classmethod
    def create(cls, charge_id: str, particulars: Particulars, by: Cause) -> Self:
        return cls._create(charge_id, ChargeCreated, by, particulars=particulars)

    @classmethod
    def gather(cls, charge_id: str, basis: Basis, by: Cause, **figures: Any) -> Self:
        return cls._create(charge_id, ChargeGathered, by, basis=basis, **figures)

    def recalculate(self, by: Cause, **figures: Any) -> None:
        self._record(ChargeRecalculated, by, **figures)

    def bill(self, bill: str, amount: Number, by: Cause) -> None:
        self._record(ChargeBilled, by, bill=bill, billed_amount=amount)

    def reopen(self, by: Cause) -> None:
        self._record(ChargeReopened, by)

    def cancel(self, reason: str, by: Cause) -> None:
        self._record(ChargeCanceled, by, reason=reason)

    def drop(self, reason: str, by: Cause) -> None:
        """One that a customer has seen on a bill is canceled. Any other is deleted."""
        self._record(ChargeCanceled if self.state.was_billed else ChargeDeleted, by, reason=reason)


def revised(
    shares: Sequence[Share], changed: Sequence[Share], dropped: Sequence[Lot]
) -> tuple[Share, ...]:
    by_lot = {each.lot: each for each in (*shares, *changed)}
    return tuple(each for lot, each in by_lot.items() if lot not in dropped)
