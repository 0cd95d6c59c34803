"""What a usage calculation gives."""

from enum import StrEnum
from typing import Literal

from meterbook.domain.metering.channel import Direction
from meterbook.domain.values.number import Number
from meterbook.domain.values.period import Period
from meterbook.domain.values.quantity import Quantity
from meterbook.domain.values.value import Value

Function = Literal["sum", "max"]


class Severity(StrEnum):
    INFORMATION = "information"
    ISSUE = "issue"
    """The transaction goes to issue detected, once the other rules have run."""
    TERMINATE = "terminate"
    """Likewise, and no further rule runs."""


class UsageException(Value):
    severity: Severity
    rule: str | None = None
    message: str


class Source(Value):
    """One side of one channel, for the time that it counted."""

    meter: str
    channel: str
    direction: Direction
    period: Period
    uploads: tuple[int, ...]
    """The numbers of the uploads whose readings were in force."""


class ServiceQuantity(Quantity):
    function: Function = "sum"
    """How the quantities of several periods make that of the whole."""
    sources: tuple[int, ...] = ()
    """Indexes into the period's sources."""
    has_curve: bool = False
    """Whether the sum of the sources is the curve behind it, which a rate form may load."""


class UsagePeriod(Value):
    period: Period
    group: str
    quantities: tuple[ServiceQuantity, ...]
    unavailable: dict[str, str]
    """Determinants that could not be worked out, each with the reason."""
    sources: tuple[Source, ...]


class UsageResult(Value):
    periods: tuple[UsagePeriod, ...]
    exceptions: tuple[UsageException, ...]
    inputs: dict[str, int]
    """The version of every aggregate that was read."""
    engine: str

    @property
    def issues(self) -> list[str]:
        return [each.message for each in self.exceptions if each.severity != Severity.INFORMATION]

    def agrees_with(self, other: "UsageResult") -> bool:
        """Whether the same readings gave the same figures, whatever else has changed."""
        return (self.periods, self.exceptions) == (other.periods, other.exceptions)


def combined(periods: tuple[UsagePeriod, ...]) -> tuple[list[Quantity], dict[str, str]]:
    """The determinants of several periods taken as one, and those that any of them lacks."""
    unavailable = {name: why for each in periods for name, why in each.unavailable.items()}
    by_name: dict[str, list[ServiceQuantity]] = {}
    for quantity in (quantity for each in periods for quantity in each.quantities):
        by_name.setdefault(quantity.name, []).append(quantity)
    return [
        _whole(parts) for name, parts in by_name.items() if name not in unavailable
    ], unavailable


def _whole(parts: list[ServiceQuantity]) -> Quantity:
    top = max(parts, key=lambda part: part.value)
    value: Number = (
        top.value if top.function == "max" else sum(p.value for p in parts[1:]) + parts[0].value
    )
    estimated = any(part.estimated for part in parts)
    return Quantity(name=top.name, value=value, unit=top.unit, at=top.at, estimated=estimated)
