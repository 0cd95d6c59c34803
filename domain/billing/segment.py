"""The bill segment: what one agreement is charged for one period."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from enum import StrEnum
from operator import not_
from typing import Any, ClassVar, Literal, Self

from pydantic import Field

from meterbook.domain.aggregate import Aggregate, Cause, Event, Step
from meterbook.domain.billing.calendar import Due
from meterbook.domain.billing.financial import FinancialTransaction
from meterbook.domain.errors import RefusedError
from meterbook.domain.rating.contract import Line, Rating
from meterbook.domain.rating.determinants import TAX
from meterbook.domain.rating.effects import Effect, Monetary
from meterbook.domain.todo import Concern
from meterbook.domain.usage.result import ScalarDetail
from meterbook.domain.values.identity import derived_id
from meterbook.domain.values.number import ZERO
from meterbook.domain.values.period import Period
from meterbook.domain.values.quantity import Quantity
from meterbook.domain.values.tax import TaxAmount
from meterbook.domain.values.value import Value, changed


class RatedPart(Value):
    """The time under one version of one rate, or one transaction that is not aggregated."""

    period: Period
    rate: str | None
    """None for a charge that names none."""
    rating: Rating
    item: str | None = None
    """For a transaction that is charged by itself, that charge."""


def with_lines(part: RatedPart, lines: Sequence[Line]) -> RatedPart:
    figures = {"lines": tuple(lines), "total": sum((each.amount for each in lines), ZERO)}
    return changed(part, {"rating": changed(part.rating, figures)})


class Calculation(Value):
    """A segment's figures, with all that is needed to work them out again."""

    source: str
    """A usage transaction or a billable charge. A service without a meter has none."""
    is_usage: bool
    """Whether it is for a period of service, and not for a charge."""
    period: Period
    determinants: tuple[Quantity, ...]
    parts: tuple[RatedPart, ...]
    error: str | None
    history: tuple[str | None, ...]
    """The earlier segments that the rate form could read, newest first. See `history.py`."""
    inputs: dict[str, int]
    """The version of every aggregate that was read."""
    answers: dict[str, Any]
    """What the rate forms were told by queries and by the host."""
    engine: str
    whole: Period | None = Field(default=None, exclude_if=not_)
    """The calendar period, where the agreement has only a part of it."""
    history_depth: int = Field(default=0, exclude_if=not_)
    is_final: bool = Field(default=False, exclude_if=not_)
    supplies: tuple[str, ...] = Field(default=(), exclude_if=not_)
    """The service points."""
    reads: tuple[ScalarDetail, ...] = Field(default=(), exclude_if=not_)
    """Where the usage was cut, the reads behind each part."""
    notes: tuple[str, ...] = Field(default=(), exclude_if=not_)
    """What the bill must say of how it was shared."""
    doubts: tuple[str, ...] = Field(default=(), exclude_if=not_)
    """They hold the bill, as a rate form's warnings do."""

    @property
    def usage(self) -> str | None:
        return self.source if self.is_usage and self.source else None

    @property
    def due(self) -> Due:
        return Due(self.source, self.period, self.whole or self.period, self.is_final)

    @property
    def effects(self) -> list[Effect]:
        """Where the rate changes, each part moves its share of money. All else is done once."""
        if len(self.parts) == 1:
            return list(self.parts[0].rating.effects)
        found: dict[tuple[str, int], Effect] = {}
        for part in self.parts:
            turns: Counter[str] = Counter()
            for each in part.rating.effects:
                key = each.uid if isinstance(each, Monetary) else each.model_dump_json()
                turns[key] += 1
                found[key, turns[key]] = each
        return list(found.values())

    @property
    def total(self) -> Decimal:
        return sum((part.rating.total for part in self.parts), ZERO)

    @property
    def net(self) -> Decimal:
        return sum((each.amount for each in self.lines if each.identifier != TAX), ZERO)

    @property
    def lines(self) -> list[Line]:
        return [line for part in self.parts for line in part.rating.lines]

    @property
    def saved(self) -> list[Quantity]:
        return [quantity for part in self.parts for quantity in part.rating.saved]

    @property
    def estimated(self) -> bool:
        return any(each.estimated for each in self.determinants)

    @property
    def warnings(self) -> list[str]:
        said = (text for part in self.parts for text in part.rating.warnings)
        return list(dict.fromkeys((*said, *self.doubts)))

    def bills_like(self, other: "Calculation") -> bool:
        """Whether a customer would see the same on the bill, and the same would follow from it."""
        return self._printed() == other._printed()

    def _printed(self) -> tuple[object, ...]:
        lines = [
            (part.period, line.name, line.quantity, line.unit, line.rate, line.amount, line.taxes)
            for part in self.parts
            for line in part.rating.lines
        ]
        return self.period, self.estimated, self.error, lines, self.effects


class SegmentStatus(StrEnum):
    ERROR = "error"
    FREEZABLE = "freezable"
    FROZEN = "frozen"
    PENDING_CANCEL = "pending_cancel"
    CANCELED = "canceled"


DRAFT = (SegmentStatus.ERROR, SegmentStatus.FREEZABLE)
POSTED = (SegmentStatus.FROZEN, SegmentStatus.PENDING_CANCEL)


CurrentRule = Literal["bill_amount", "zero", "recurring_charge"]
"""What a segment adds to the current balance. It always adds its total to the payoff balance."""


class Generated(Event):
    NAME = "generated"
    account: str
    agreement: str
    currency: str
    zone: str
    calculation: Calculation
    replaces: tuple[str, ...]
    bill: str | None


class Failed(Generated):
    NAME = "failed"


class Frozen(Event):
    NAME = "frozen"
    transaction: FinancialTransaction
    rule: CurrentRule


class Confirmed(Event):
    """Corrected usage gave the same lines, so the segment stands, now on the corrected inputs."""

    NAME = "confirmed"
    calculation: Calculation


class CancelRequested(Event):
    NAME = "cancel_requested"
    reason: str


class CancelUndone(Event):
    NAME = "cancel_undone"
    reason: None = None


class Canceled(Event):
    NAME = "canceled"


class Withdrawn(Event):
    NAME = "withdrawn"
    reason: str


class SegmentState(Value):
    status: SegmentStatus
    account: str
    agreement: str
    currency: str
    zone: str
    calculation: Calculation
    replaces: tuple[str, ...]
    """The frozen segments that are canceled when this one freezes."""
    bill: str | None
    transaction: FinancialTransaction | None = None
    rule: CurrentRule | None = None
    reason: str | None = None

    @property
    def period(self) -> Period:
        return self.calculation.period

    @property
    def taxes(self) -> tuple[TaxAmount, ...]:
        return self.transaction.taxes if self.transaction else ()

    @property
    def gross(self) -> Decimal:
        """With its share of its bill's tax, once it is frozen."""
        return self.transaction.payoff if self.transaction else self.calculation.total


class BillSegment(Aggregate[SegmentState]):
    """Its figures never change: another calculation is another segment."""

    KIND = "bill_segment"
    STATE = SegmentState
    LIFECYCLE: ClassVar = {
        Generated: Step(None, SegmentStatus.FREEZABLE),
        Failed: Step(None, SegmentStatus.ERROR),
        Withdrawn: Step(DRAFT, SegmentStatus.CANCELED),
        Frozen: Step([SegmentStatus.FREEZABLE], SegmentStatus.FROZEN),
        Confirmed: Step([SegmentStatus.FROZEN]),
        CancelRequested: Step([SegmentStatus.FROZEN], SegmentStatus.PENDING_CANCEL),
        CancelUndone: Step([SegmentStatus.PENDING_CANCEL], SegmentStatus.FROZEN),
        Canceled: Step([SegmentStatus.PENDING_CANCEL], SegmentStatus.CANCELED),
    }

    @classmethod
    def generate(
        cls,
        calculation: Calculation,
        revision: int,
        by: Cause,
        *,
        account: str,
        agreement: str,
        currency: str,
        zone: str,
        replaces: tuple[str, ...],
        bill: str | None,
    ) -> Self:
        return cls._start(
            derived_id("S", calculation.period.dates(zone)[0], agreement, revision),
            Failed if calculation.error else Generated,
            by,
            account=account,
            agreement=agreement,
            currency=currency,
            zone=zone,
            calculation=calculation,
            replaces=replaces,
            bill=bill,
        )

    @property
    def period(self) -> Period:
        return self.state.calculation.period

    def withdraw(self, reason: str, by: Cause) -> None:
        self._record(Withdrawn, by, reason=reason)

    def freeze(self, transaction: FinancialTransaction, rule: CurrentRule, by: Cause) -> None:
        self._record(Frozen, by, transaction=transaction, rule=rule)

    def confirm(self, calculation: Calculation, by: Cause) -> None:
        if not calculation.bills_like(self.state.calculation):
            raise RefusedError(f"the lines of bill segment {self.id} cannot change")
        self._record(Confirmed, by, calculation=calculation)

    def request_cancel(self, reason: str, by: Cause) -> None:
        self._record(CancelRequested, by, reason=reason)

    def undo_cancel(self, by: Cause) -> None:
        self._record(CancelUndone, by)

    def cancel(self, by: Cause) -> None:
        self._record(Canceled, by)

    @property
    def concern(self) -> Concern | None:
        calculation = self.state.calculation
        if self.state.status is SegmentStatus.ERROR:
            return Concern(type="bill_segment_error", message=calculation.error or "")
        if self.state.status is SegmentStatus.FREEZABLE and calculation.warnings:
            return Concern(type="bill_held", message="; ".join(calculation.warnings))
        return None
