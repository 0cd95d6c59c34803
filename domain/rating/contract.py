"""What a rate form is given, and what it gives back."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from operator import not_

import numpy as np
from pydantic import Field

from meterbook.domain.errors import Fault, MeterbookError
from meterbook.domain.metering.series import Series
from meterbook.domain.rating.context import RatingContext
from meterbook.domain.rating.effects import Effect
from meterbook.domain.values.number import ONE, ZERO, Number
from meterbook.domain.values.period import Period
from meterbook.domain.values.quantity import Quantity
from meterbook.domain.values.tax import TaxRate
from meterbook.domain.values.value import Value
from meterbook.domain.values.zone import local_seconds

HISTORY_PERIODS_MAX = 1200
NO_AVERAGE = "a season's average, of which no period is known"
BILL_TOTAL = "BILL_TOTAL"
"""The name under which history holds what an earlier period was charged."""


@dataclass(frozen=True)
class PastPeriod:
    """An earlier bill period. One that was never billed has no values."""

    period: Period | None
    values: Mapping[str, Decimal]
    peak_times: Mapping[str, datetime] = field(default_factory=dict)
    """When each peak among the values was set, where that is known."""
    is_awaited: bool = False
    """It is still to be billed, so a form that reads its history must wait."""


@dataclass(frozen=True)
class Spread:
    """Rates a part of a calendar period on what was measured in it.

    The form sees the whole period's length, the whole segment's peaks, and sums as they would be if
    the whole had been like the part. Its lines are then scaled back. So each unit costs its own
    price, while tiers, demand and fixed charges are prorated, however the form words them.
    """

    billed: Period
    """That of the bill segment, whose dates the form sees."""
    whole: Period
    sums: Collection[str]
    """The determinants that add up over time."""


class CannotSpreadError(Exception):
    """The form reads single intervals, whose sum nobody can scale for it."""


@dataclass
class RunFindings:
    """What a run shows of a form, beside its result."""

    price_changes: set[datetime] = field(default_factory=set)
    """Where a prorated factor that it read changes."""
    saved_sums: set[str] = field(default_factory=set)
    """Which of its saved values come from sums, as a credit bank does."""
    adds_up_usage: bool = False
    """Whether it totals earlier periods' usage, as a yearly allowance does."""
    stated_total: Decimal = ZERO
    """Under ROUNDING "TOTAL", the unrounded total of its part and of those before it."""


@dataclass(frozen=True)
class RatingInputs:
    period: Period
    zone: str
    currency: str
    determinants: Sequence[Quantity] = ()
    unavailable: Mapping[str, str] = field(default_factory=dict)
    """Determinants that could not be worked out, each with the reason. Using one is an error."""
    history: Sequence[PastPeriod] = ()
    """Newest first: index 0 is the period just before this one."""
    curve: Callable[[str], Series | None] = lambda _name: None
    """The period's readings behind a determinant such as KWH."""
    settings: Mapping[str, str] = field(default_factory=dict)
    """Values that are text or dates, such as RATE_CODE."""
    part: Period | None = None
    """The part of the period in which the rate is in force, unless that is all of it."""
    context: RatingContext = field(default_factory=RatingContext)
    rate: str | None = None
    """The id of the rate."""
    riders: Mapping[str, str] = field(default_factory=dict)
    """The forms that came with it."""
    is_end_given: bool = False
    """Whether a person chose the period's end, as in a trial."""
    rounded_to: Decimal | None = None
    """In place of the currency's minor unit, for lines that are added up before they are billed."""
    spread: Spread | None = None
    bill_share: Decimal | None = None
    """The agreement's share of the calendar period."""
    is_final: bool | None = None
    """Whether the agreement ends with this period."""
    stated_before: Decimal = ZERO
    """The `stated_total` of the period's earlier parts, so that the period is rounded once."""
    findings: RunFindings = field(default_factory=RunFindings)

    @property
    def billed(self) -> Period:
        return self.spread.billed if self.spread else self.period

    @property
    def effective(self) -> Period:
        return self.part or self.period

    @property
    def share(self) -> Decimal:
        """The part's share of the period, by local time."""
        if self.spread:
            return share_of(self.period, self.spread.whole, self.zone)
        return self.rates_share

    @property
    def rates_share(self) -> Decimal:
        return ONE if self.part is None else share_of(self.part, self.period, self.zone)


def share_of(part: Period, whole: Period, zone: str) -> Decimal:
    if part == whole:
        return ONE
    start, end, first, last = local_seconds(
        np.array([*part.seconds, *whole.seconds]), zone
    ).tolist()
    return Decimal(end - start) / Decimal(last - first)


class RiderLine(Value):
    form: str
    text: str


class Line(Value):
    """One line of a bill, with what is needed to explain it."""

    name: str
    quantity: Number | None = None
    unit: str | None = None
    rate: Number | None = None
    amount: Number
    identifier: str | None = None
    """The revenue identifier that the line went into, such as `$ENERGY`."""
    source_line: int
    """The line of the rate form that made it."""
    rider: RiderLine | None = None
    """Set where that line is in a form that was included or called, or ran ahead of billing."""
    inputs: tuple[Quantity, ...] = ()
    """The determinants, past values and curve figures that it was worked out from."""
    taxes: tuple[TaxRate, ...] = Field(default=(), exclude_if=not_)
    """Those that it bears. Their amounts are worked out for the whole bill."""
    section: str | None = Field(default=None, exclude_if=not_)
    """The heading under which an invoice prints it, with a subtotal."""


class ReportRow(Value):
    """A value that the form put in its calculation report."""

    statement: str
    """LABEL, DETERMINANT, REPORT, UNBILLED or SAVE."""
    label: str
    identifier: str
    value: str | None = None
    columns: dict[str, str] = {}
    """For a stem, each component's value under its label."""


class Rating(Value):
    """A finished run of a rate form. The lines add up to the total."""

    lines: tuple[Line, ...]
    total: Number
    warnings: tuple[str, ...] = ()
    """What WARN said. It holds the bill."""
    saved: tuple[Quantity, ...] = ()
    """What SAVE recorded. In later periods' history, these stand over the measured values."""
    effects: tuple[Effect, ...] = ()
    title: str | None = None
    report: tuple[ReportRow, ...] = ()


class TraceStep(Value):
    """One assignment, as it happened."""

    source_line: int
    rider: str | None = None
    identifier: str
    value: str | None


class Trial(Value):
    """A run with its workings, for the author of a form."""

    rating: Rating
    values: dict[str, str]
    """Every scalar by its upper-case name, unrounded."""
    trace: tuple[TraceStep, ...] = ()
    """The first 10,000 assignments."""


class RatingError(MeterbookError):
    """A form stopped on these inputs: it ran into an error, or it said ABORT."""

    def __init__(self, form: str, line: int, cause: str, aborted: bool = False) -> None:
        super().__init__(form, line, cause, aborted)
        self.form, self.line, self.cause, self.aborted = form, line, cause, aborted

    def __str__(self) -> str:
        return str(Fault(self.cause, self.form, self.line))
