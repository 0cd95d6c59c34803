"""The usage record: one use of a partner's service, on its way to a bill."""

from collections.abc import Sequence
from datetime import date, datetime
from enum import StrEnum
from operator import not_
from typing import Any, ClassVar, Self

from pydantic import Field

from meterbook.domain.aggregate import Cause, Event, Step
from meterbook.domain.billing.particulars import Basis, Workings
from meterbook.domain.billing.shares import Share
from meterbook.domain.errors import RefusedError
from meterbook.domain.rating.contract import Line
from meterbook.domain.records import v4
from meterbook.domain.records.parts import Json, each_of, time_of
from meterbook.domain.records.ratings import RATINGS, amounts_in, completed
from meterbook.domain.records.resource import (
    DELETED,
    Amending,
    Created,
    Resource,
    ResourceState,
    with_changes,
)
from meterbook.domain.todo import Concern
from meterbook.domain.values.number import ZERO, Number
from meterbook.domain.values.tax import TaxRate
from meterbook.domain.values.value import Value

_PRICED_BY = {
    "usageDate",
    "usageType",
    "usageSpecification",
    "usageCharacteristic",
    "relatedParty",
    RATINGS,
}


class RecordStatus(StrEnum):
    RECEIVED = "received"
    REJECTED = "rejected"
    RECYCLED = "recycled"
    GUIDED = "guided"
    RATED = "rated"
    RERATED = "rerated"
    """Marked to be rated again."""
    BILLED = "billed"
    DELETED = DELETED


_S = RecordStatus
_UNRATED = (_S.RECEIVED, _S.RECYCLED, _S.GUIDED, _S.RERATED)


class Payer(Value):
    """Whom a record is charged to, for what, and on which local day."""

    account: str
    agreement: str
    product: str
    description: str | None
    currency: str
    zone: str
    day: date
    since: date | None = Field(default=None, exclude_if=not_)
    """The last change of tax rates in its month, up to that day."""
    is_exempt: bool = Field(default=False, exclude_if=not_)
    """From all tax, and so from its type's."""


class PriceUse(Value):
    """The price of its product that a record came under."""

    price: str
    day: date
    """Its processing date."""
    is_ignored: bool = False
    basis: Basis | None = None
    share: Share | None = None
    """These two are set where it is priced with the rest of its period."""


class Pricing(Value):
    payer: Payer
    lines: tuple[Line, ...]
    """Not rounded to the currency: that is done once, on the bill."""
    workings: Workings
    use: PriceUse | None = Field(default=None, exclude_if=not_)
    tax_percent: Number = Field(default=ZERO, exclude_if=not_)
    taxes: tuple[tuple[TaxRate, ...], ...] = Field(default=(), exclude_if=not_)
    """Those that each line bore when it was rated. The bill works them out for itself."""


class Portion(Value):
    """What a record has put into one charge."""

    charge: str
    payer: Payer
    lines: tuple[Line, ...]
    share: Share | None = Field(default=None, exclude_if=not_)
    """Quantities, in place of lines, where the charge is priced by its period."""


class Received(Created):
    NAME = "received"
    status: RecordStatus
    is_billed_elsewhere: bool


class Described(Amending):
    NAME = "described"


class Corrected(Amending):
    NAME = "corrected"
    is_rated_here: bool
    pricing: None = None


class Rejected(Event):
    NAME = "rejected"
    reason: str | None = None
    pricing: None = None


class Bounced(Rejected):
    """It was rated, and cannot be charged."""

    NAME = "bounced"


class Waived(Rejected):
    NAME = "waived"
    is_waived: bool = True


class Recycled(Event):
    NAME = "recycled"
    reason: None = None
    is_waived: bool = False


class Guided(Event):
    NAME = "guided"
    account: str | None = None


class Rated(Amending):
    NAME = "rated"

    def changes(self, state: Any) -> dict[str, Any]:
        return super().changes(state) | ({"is_rated_here": True} if self.amended else {})


class Charged(Event):
    NAME = "charged"
    pricing: Pricing | None
    portions: tuple[Portion, ...]


class Restated(Amending):
    """Its part of its period's price has changed."""

    NAME = "restated"

    pricing: Pricing


class Rerated(Event):
    NAME = "rerated"
    pricing: None = None


class Billed(Event):
    NAME = "billed"
    was_billed: bool = True


class BilledElsewhere(Event):
    NAME = "billed_elsewhere"
    is_billed_elsewhere: bool = True
    pricing: None = None


class Unbilled(Event):
    NAME = "unbilled"


class RecordDeleted(Event):
    NAME = "deleted"
    pricing: None = None


class RecordState(ResourceState):
    status: RecordStatus
    is_billed_elsewhere: bool
    is_rated_here: bool = False
    """Otherwise any amounts that it has are its sender's, and stand."""
    was_billed: bool = False
    """By us, at any time."""
    is_waived: bool = False
    reason: str | None = None
    pricing: Pricing | None = None
    portions: tuple[Portion, ...] = ()

    @property
    def usage(self) -> v4.Usage:
        return v4.Usage.model_validate(v4.usage(self.attributes))

    @property
    def moment(self) -> datetime:
        given = self.attributes.get("usageDate")
        return time_of(given) if given else self.received

    @property
    def is_billed_here(self) -> bool:
        return self.status is _S.BILLED and not self.is_billed_elsewhere

    @property
    def is_waiting(self) -> bool:
        return self.status in _UNRATED or (self.status is _S.RATED and not self.pricing)

    @property
    def is_withdrawn(self) -> bool:
        """A caller has rejected it, so nothing is owed for it."""
        return self.status is _S.REJECTED and not self.reason

    @property
    def shown(self) -> Json:
        return _marked(self.attributes, True) if self.is_billed_here else self.attributes


class UsageRecord(Resource[RecordState]):
    KIND = "usage_record"
    NAME = "usage"
    STATE = RecordState
    STATUSES = RecordStatus
    LIFECYCLE: ClassVar = {
        Received: Step(),
        Described: Step(),
        Corrected: Step(),
        Rejected: Step(_UNRATED, _S.REJECTED),
        Recycled: Step([_S.REJECTED], _S.RECYCLED),
        Guided: Step([_S.RECEIVED, _S.RECYCLED], _S.GUIDED),
        Rated: Step([_S.GUIDED, _S.RERATED, _S.RATED], _S.RATED),
        Bounced: Step([_S.RATED], _S.REJECTED),
        Waived: Step([_S.RATED], _S.REJECTED),
        Charged: Step(),
        Restated: Step([_S.RATED, _S.BILLED]),
        Rerated: Step([_S.RATED, _S.BILLED], _S.RERATED),
        Billed: Step([_S.RATED], _S.BILLED),
        BilledElsewhere: Step([_S.RATED], _S.BILLED),
        Unbilled: Step([_S.BILLED], _S.RATED),
        RecordDeleted: Step([*_UNRATED, _S.REJECTED, _S.RATED], _S.DELETED),
    }
    MOVES: ClassVar = {
        _S.REJECTED: Rejected,
        _S.RECYCLED: Recycled,
        _S.GUIDED: Guided,
        _S.RATED: Rated,
        _S.RERATED: Rerated,
        _S.BILLED: BilledElsewhere,
    }

    @classmethod
    def create(cls, status: StrEnum | None, by: Cause, **fields: Any) -> Self:
        if status in (_S.RATED, _S.BILLED):
            fields["attributes"] = fields["attributes"] | completed(fields["attributes"])
        return cls._start(
            cls.stream(fields["key"]),
            Received,
            by,
            status=status or _S.RECEIVED,
            is_billed_elsewhere=status is _S.BILLED,
            **fields,
        )

    def revise(self, amended: Json, status: StrEnum, by: Cause) -> None:
        """A change to what its price rests on has it rated again."""
        state, amended = self.state, self._without_echoes(amended)
        is_repriced = bool(_PRICED_BY & amended.keys())
        self._require_open(status, is_repriced)
        is_rated_here = state.is_rated_here and RATINGS not in amended
        has_no_amounts = is_rated_here or not amended.get(RATINGS, True)
        if has_no_amounts and is_repriced and status is state.status is _S.RATED:
            status = _S.RERATED
        is_reached = status is state.status or status in self._onward()
        if status in (_S.RATED, _S.BILLED) and is_reached:
            whole = with_changes(state.attributes, amended)
            if (ratings := completed(whole))[RATINGS] != whole[RATINGS]:
                amended = amended | ratings
        if _PRICED_BY & amended.keys():
            self._record(Corrected, by, amended=amended, is_rated_here=is_rated_here)
        elif amended:
            self._record(Described, by, amended=amended)
        self._move(status, by)

    def _without_echoes(self, amended: Json) -> Json:
        """A client that sends back what we told it has set no price, and billed nothing."""
        state = self.state
        if not amended.get(RATINGS):
            return amended
        if state.was_billed:
            amended = _marked(amended, False)
        is_ours = state.is_rated_here and amounts_in(amended) == amounts_in(state.attributes)
        if is_ours or amended[RATINGS] == state.attributes.get(RATINGS):
            return {name: value for name, value in amended.items() if name != RATINGS}
        return amended

    def _require_open(self, status: StrEnum, is_repriced: bool) -> None:
        state = self.state
        if state.is_billed_elsewhere and status != state.status:
            raise RefusedError(f"usage {state.key} was billed elsewhere. That is final.")
        if state.is_billed_here and status == state.status and is_repriced:
            raise RefusedError(
                f"usage {state.key} is billed. To correct it, set its status to rerated as well."
            )
        if state.was_billed and status is _S.BILLED and status != state.status:
            raise RefusedError(
                f"usage {state.key} is {state.status}, and only a bill of ours can bill it again"
            )

    def delete(self, by: Cause) -> None:
        if self.state.status is _S.BILLED:
            raise RefusedError(f"usage {self.state.key} is billed, so it cannot be deleted")
        self._record(RecordDeleted, by)

    def reject(self, reason: str, by: Cause) -> None:
        self._record(Rejected if self.allows(Rejected) else Bounced, by, reason=reason)

    def rate(self, account: str, ratings: Json | None, by: Cause) -> None:
        """Without `ratings`, those that it came with stand."""
        if self.allows(Guided):
            self._record(Guided, by, account=account)
        if not ratings and (own := completed(self.state.attributes)) != {
            RATINGS: self.state.attributes[RATINGS]
        }:
            self._record(Corrected, by, amended=own, is_rated_here=False)
        if ratings or self.state.status is not _S.RATED:
            self._record(Rated, by, amended=ratings or {})

    def charge(self, pricing: Pricing | None, portions: Sequence[Portion], by: Cause) -> None:
        if (pricing, tuple(portions)) != (self.state.pricing, self.state.portions):
            self._record(Charged, by, pricing=pricing, portions=portions)

    def restate(self, pricing: Pricing, ratings: Json, by: Cause) -> None:
        if pricing != self.state.pricing:
            self._record(Restated, by, pricing=pricing, amended=ratings)

    def waive(self, reason: str, by: Cause) -> None:
        if self.allows(Waived):
            self._record(Waived, by, reason=reason)

    def follow_bills(self, is_on_bills: bool, by: Cause) -> None:
        if is_on_bills and self.state.pricing and self.allows(Billed):
            self._record(Billed, by)
        elif self.state.is_billed_here and not is_on_bills:
            self._record(Unbilled, by)

    @property
    def concern(self) -> Concern | None:
        state = self.state
        if state.status is _S.REJECTED and state.reason and not state.is_waived:
            return Concern(type="usage_record_rejected", message=state.reason)
        return None


def _marked(attributes: Json, is_billed: bool) -> Json:
    return each_of(attributes, RATINGS, lambda each: each | {"isBilled": is_billed})
