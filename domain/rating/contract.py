"""What a rate form is given, and what it gives back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from meterbook.domain.metering.series import Series
from meterbook.domain.values.number import Number
from meterbook.domain.values.period import Period
from meterbook.domain.values.quantity import Quantity
from meterbook.domain.values.value import Value

HISTORY_PERIODS_MAX = 36
BILL_TOTAL = "BILL_TOTAL"
"""The name under which history holds what an earlier period was charged."""


@dataclass(frozen=True)
class PastPeriod:
    """An earlier bill period. One that was never billed has no values."""

    period: Period | None
    values: Mapping[str, Decimal]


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
    inputs: tuple[Quantity, ...] = ()
    """The determinants, past values and curve figures that it was worked out from."""


class Rating(Value):
    """A finished run of a rate form. The lines add up to the total."""

    lines: tuple[Line, ...]
    total: Number
    warnings: tuple[str, ...] = ()
    """What WARN said. It holds the bill."""
